package opencrate

import (
	"cmp"
	"context"
	"encoding/json"
	"strings"

	"github.com/fieldgraph/fieldgraph/graph"
	"github.com/fieldgraph/fieldgraph/graph/exec"
	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/platform/access"
	"github.com/fieldgraph/fieldgraph/internal/platform/errs"
	"github.com/fieldgraph/fieldgraph/rest"
)

func (a *api) nodeRoutes() []rest.Route {
	return []rest.Route{
		{Method: get, Pattern: "/api/nodes", Handler: rest.JSON(a.listNodes), Summary: "List assets and points by name"},
		{
			Method: post, Pattern: "/api/nodes", Handler: rest.JSON(a.createNode),
			Summary: "Create an asset or a point", Admit: rest.Needing(access.AssetsWrite, access.PointsManage),
		},
		{Method: get, Pattern: "/api/nodes/by-tag/{tag...}", Handler: rest.JSON(a.findNodesByTag), Summary: "Find the nodes that have a tag"},
		{Method: get, Pattern: "/api/nodes/{id...}", Handler: rest.JSON(a.getNode), Summary: "Get a node"},
		{
			Method: put, Pattern: "/api/nodes/{id...}", Handler: rest.JSON(a.updateNode),
			Summary: "Change or move a node", Admit: rest.Needing(access.AssetsWrite, access.PointsManage),
		},
		{
			Method: del, Pattern: "/api/nodes/{id...}", Handler: rest.JSON(a.deleteNode),
			Summary: "Delete a node; its children stay", Admit: rest.Needing(access.AssetsDelete, access.PointsManage),
		},
		{Method: get, Pattern: "/api/nodes/{id...}/children", Handler: rest.JSON(a.listNodeChildren), Summary: "List a node's children"},
		{Method: get, Pattern: "/api/nodes/{id...}/hierarchy", Handler: rest.JSON(a.listNodeHierarchy), Summary: "List a node and all beneath it"},
	}
}

type nodeInput struct {
	ID string `path:"id" doc:"The key of an asset or a point. Its slashes may be raw or %2F."`
}

// lookUpNode returns nil if there is none. A sample can create a point with the key of an asset, and
// then the asset is meant.
func (a *api) lookUpNode(ctx context.Context, id string) (*exec.TreeNode, error) {
	asset, err := a.graph.Query().Asset(ctx, id)
	if err != nil {
		return nil, err
	}
	if asset != nil {
		return graph.TreeNodeOf(asset, nil), nil
	}
	found, err := a.graph.Query().Point(ctx, id)
	if found == nil {
		return nil, err
	}
	return graph.TreeNodeOf(nil, found), nil
}

func (a *api) findNode(ctx context.Context, id string) (*exec.TreeNode, error) {
	found, err := a.lookUpNode(ctx, id)
	if err == nil && found == nil {
		return nil, errs.New(errs.NotFound, "there is no node with the id %.100q", id)
	}
	return found, err
}

func (a *api) getNode(ctx context.Context, in nodeInput) (node, error) {
	found, err := a.findNode(ctx, in.ID)
	if err != nil {
		return node{}, err
	}
	return a.nodeOf(ctx, found)
}

// topOfTree is a key that no node may have.
const topOfTree = "__root__"

type nodeQuery struct {
	pageParams
	NodeType string  `query:"node_type" doc:"site, space, equip, point or virtual_point."`
	Type     string  `query:"type" doc:"In place of node_type."`
	ParentID *string `query:"parent_id" doc:"Only the children of this node; __root__ gives the top of the tree."`
	Parent   *string `query:"parent" doc:"In place of parent_id."`
	Tag      string  `query:"tag" doc:"Only nodes that have a tag of this name, or this name=value."`
}

func (a *api) listNodes(ctx context.Context, in nodeQuery) (list page[node], err error) {
	list = newPage[node](in.pageParams, a.graph.MaxPage())
	query := model.TreeQuery{ParentKey: parentKeyOf(cmp.Or(in.ParentID, in.Parent)), Filter: nodeTagFilter(in.Tag)}
	if nodeType := cmp.Or(in.NodeType, in.Type); nodeType != "" {
		kind, err := nodeKindOf(nodeType)
		if err != nil {
			return list, err
		}
		query.Kind = &kind
	}
	found, err := a.graph.Query().Tree(ctx, query.Kind, query.ParentKey, nil, query.Filter, &list.Limit, &list.Offset)
	if err != nil {
		return list, err
	}
	list.Items, err = a.nodesOf(ctx, found.Nodes)
	list.finish(found.TotalCount, list.Offset+len(list.Items) < found.TotalCount)
	return list, err
}

// parentKeyOf gives the top of the tree its empty key.
func parentKeyOf(id *string) *string {
	if model.Or(id, "") == topOfTree {
		return new("")
	}
	return id
}

// nodeTagFilter writes name, or name=value, as a tag expression.
func nodeTagFilter(tag string) *string {
	if tag == "" {
		return nil
	}
	parts := strings.SplitN(tag, "=", 2)
	for i, part := range parts {
		quoted, _ := json.Marshal(part) // Any string can be.
		parts[i] = string(quoted)
	}
	return new(strings.Join(parts, " == "))
}

// allNodes is for the routes that answer with a bare array. They refuse to give a part for the whole.
func (a *api) allNodes(ctx context.Context, query model.TreeQuery, before ...*exec.TreeNode) ([]node, error) {
	found, err := a.graph.Query().Tree(ctx, nil, query.ParentKey, query.Under, query.Filter, new(model.MaxTreeNodes), nil)
	if err != nil {
		return nil, err
	}
	if found.TotalCount > len(found.Nodes) {
		return nil, errs.New(errs.LimitExceeded, "there are %d such nodes, and the limit is %d; read them in pages from /api/nodes",
			found.TotalCount, model.MaxTreeNodes)
	}
	return a.nodesOf(ctx, append(before, found.Nodes...))
}

type nodeTagInput struct {
	Tag string `path:"tag" doc:"The name of a tag, or name=value."`
}

func (a *api) findNodesByTag(ctx context.Context, in nodeTagInput) ([]node, error) {
	return a.allNodes(ctx, model.TreeQuery{Filter: nodeTagFilter(in.Tag)})
}

func (a *api) listNodeChildren(ctx context.Context, in nodeInput) ([]node, error) {
	if _, err := a.findNode(ctx, in.ID); err != nil {
		return nil, err
	}
	return a.allNodes(ctx, model.TreeQuery{ParentKey: &in.ID})
}

func (a *api) listNodeHierarchy(ctx context.Context, in nodeInput) ([]node, error) {
	root, err := a.findNode(ctx, in.ID)
	switch {
	case err != nil:
		return nil, err
	case root.Point != nil:
		return a.nodesOf(ctx, []*exec.TreeNode{root})
	default:
		return a.allNodes(ctx, model.TreeQuery{Under: &in.ID}, root)
	}
}

func (a *api) deleteNode(ctx context.Context, in nodeInput) (okReply, error) {
	old, err := a.lookUpNode(ctx, in.ID)
	switch {
	case err != nil:
	case old != nil && old.Point != nil:
		_, err = a.graph.Mutation().DeletePoint(ctx, in.ID)
	default: // Also for an unknown id, so that the permission is checked first.
		_, err = a.graph.Mutation().DeleteAsset(ctx, in.ID)
	}
	return ok, err
}

package opencrate

import (
	"cmp"
	"context"
	"maps"
	"strconv"
	"strings"

	"github.com/fieldgraph/fieldgraph/ent"
	"github.com/fieldgraph/fieldgraph/graph/exec"
	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/platform/errs"
)

type node struct {
	ID           string            `json:"id"`
	NodeType     string            `json:"node_type" jsonschema:"enum=site,enum=space,enum=equip,enum=point,enum=virtual_point"`
	Dis          string            `json:"dis"`
	ParentID     *string           `json:"parent_id" jsonschema:"nullable"`
	Tags         map[string]any    `json:"tags" jsonschema_description:"A text for each name, or null for a marker."`
	Refs         map[string]string `json:"refs"`
	Properties   map[string]string `json:"properties"`
	Capabilities nodeCapabilities  `json:"capabilities"`
	Binding      *nodeBinding      `json:"binding" jsonschema:"nullable"`
	CreatedMS    int64             `json:"created_ms"`
	UpdatedMS    int64             `json:"updated_ms"`
}

type nodeCapabilities struct {
	Readable     bool `json:"readable"`
	Writable     bool `json:"writable"`
	Historizable bool `json:"historizable"`
	Alarmable    bool `json:"alarmable"`
	Schedulable  bool `json:"schedulable"`
}

type nodeBinding struct {
	Protocol string         `json:"protocol"`
	Config   map[string]any `json:"config,omitzero"`
}

const (
	virtualProtocol = "virtual"
	// These properties stand for a point's unit and a site's time zone.
	unitsProperty = "units"
	zoneProperty  = "timezone"
)

var nodeTypes = map[model.TreeNodeKind]string{
	model.TreeNodeKind(model.AssetSite):      "site",
	model.TreeNodeKind(model.AssetSpace):     "space",
	model.TreeNodeKind(model.AssetEquipment): "equip",
	model.TreePoint:                          "point",
	model.TreeVirtualPoint:                   "virtual_point",
}

func nodeKindOf(nodeType string) (model.TreeNodeKind, error) {
	for kind, name := range nodeTypes {
		if name == nodeType {
			return kind, nil
		}
	}
	return "", errs.New(errs.Invalid, "the node_type %.40q is not one of site, space, equip, point, virtual_point", nodeType)
}

func (a *api) nodesOf(ctx context.Context, found []*exec.TreeNode) (nodes []node, err error) {
	nodes = make([]node, len(found))
	for i := range found {
		if nodes[i], err = a.nodeOf(ctx, found[i]); err != nil {
			return nil, err
		}
	}
	return nodes, nil
}

func (a *api) nodeOf(ctx context.Context, found *exec.TreeNode) (node, error) {
	n := node{
		ID: found.Key, NodeType: nodeTypes[found.Kind], Dis: found.Name,
		Tags: map[string]any{}, Refs: map[string]string{}, Properties: map[string]string{},
	}
	var err error
	if found.Asset != nil {
		err = a.describeAssetNode(ctx, &n, found.Asset)
	} else {
		err = a.describePointNode(ctx, &n, found.Point)
	}
	return n, err
}

func (a *api) describeAssetNode(ctx context.Context, n *node, asset *ent.Asset) error {
	parent, parentErr := a.graph.Asset().Parent(ctx, asset)
	refs, refsErr := a.graph.Asset().Refs(ctx, asset)
	updatedAt, updatedErr := a.graph.Asset().UpdatedAt(ctx, asset)
	device, err := a.graph.Asset().Device(ctx, asset)
	if errs.CodeOf(err) == errs.Forbidden { // The tree can be read without its devices.
		err = nil
	}
	if err := cmp.Or(parentErr, refsErr, updatedErr, err); err != nil {
		return err
	}
	n.describe(parent, asset.Tags, refs, asset.Properties)
	n.CreatedMS, n.UpdatedMS = asset.CreatedAt.UnixMilli(), updatedAt.UnixMilli()
	if asset.Kind == model.AssetSite && asset.TimeZone != "UTC" {
		n.Properties[zoneProperty] = asset.TimeZone
	}
	if device != nil {
		n.Binding = &nodeBinding{Protocol: lower(device.Protocol), Config: map[string]any{"device_id": device.Key}}
		if device.Bacnet != nil {
			n.Binding.Config["device_instance"], n.Binding.Config["network_id"] = device.Bacnet.Instance, bacnetNetworkID(device.Bacnet)
		}
	}
	return nil
}

func (a *api) describePointNode(ctx context.Context, n *node, p *ent.Point) error {
	parent, parentErr := a.graph.Point().Parent(ctx, p)
	refs, refsErr := a.graph.Point().Refs(ctx, p)
	updatedAt, err := a.graph.Point().UpdatedAt(ctx, p)
	if err := cmp.Or(parentErr, refsErr, err); err != nil {
		return err
	}
	n.describe(parent, p.Tags, refs, p.Properties)
	n.CreatedMS, n.UpdatedMS = p.CreatedAt.UnixMilli(), updatedAt.UnixMilli()
	if unit := model.Or(p.Unit, ""); unit != "" {
		n.Properties[unitsProperty] = unit
	}
	n.Capabilities = nodeCapabilities{Readable: true, Historizable: true, Alarmable: true, Writable: p.Writable, Schedulable: p.Writable}
	if p.Bacnet != nil {
		n.Binding, err = a.bacnetBindingOf(ctx, p)
		return err
	}
	n.Binding = nodeBindingOf(p)
	return nil
}

func (a *api) bacnetBindingOf(ctx context.Context, p *ent.Point) (*nodeBinding, error) {
	config := map[string]any{
		"object_type": strings.ReplaceAll(lower(p.Bacnet.Type), "_", "-"), "object_instance": p.Bacnet.Instance,
		"device_instance": nil, "network_id": nil,
	}
	device, err := a.graph.Point().Device(ctx, p)
	if device != nil {
		config["device_instance"], config["network_id"] = device.Bacnet.Instance, bacnetNetworkID(device.Bacnet)
	}
	if errs.CodeOf(err) == errs.Forbidden { // The tree can be read without its devices.
		err = nil
	}
	return &nodeBinding{Protocol: lower(model.ProtocolBacnet), Config: config}, err
}

// bacnetNetworkID is the number of the network behind a router, and empty for the local one.
func bacnetNetworkID(settings *model.BacnetSettings) string {
	if settings.Network == 0 {
		return ""
	}
	return strconv.Itoa(settings.Network)
}

func (n *node) describe(parent *ent.Asset, tags []string, refs []*model.TreeRef, properties map[string]string) {
	if parent != nil {
		n.ParentID = &parent.Key
	}
	for _, tag := range tags {
		if name, value, valued := strings.Cut(tag, "="); valued {
			n.Tags[name] = value
		} else {
			n.Tags[name] = nil
		}
	}
	for _, ref := range refs {
		n.Refs[ref.Name] = ref.Key
	}
	maps.Copy(n.Properties, properties)
}

func nodeBindingOf(p *ent.Point) *nodeBinding {
	switch deviceID, _ := splitKey(p.Key); {
	case p.Modbus != nil:
		return &nodeBinding{Protocol: lower(model.ProtocolModbus), Config: map[string]any{
			"device_id": deviceID, "register_type": lower(p.Modbus.Table), "address": p.Modbus.Address,
			"data_type": lower(p.Modbus.Type), "byte_order": lower(p.Modbus.ByteOrder),
		}}
	case p.SensorKind != nil:
		return &nodeBinding{Protocol: lower(model.ProtocolPush), Config: map[string]any{"device_id": deviceID}}
	case p.MqttSourceID != nil:
		return &nodeBinding{Protocol: "mqtt", Config: map[string]any{}}
	case p.Virtual:
		return &nodeBinding{Protocol: virtualProtocol, Config: map[string]any{}}
	default:
		return nil
	}
}

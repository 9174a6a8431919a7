package graph

import (
	"context"

	"github.com/fieldgraph/fieldgraph/ent"
	"github.com/fieldgraph/fieldgraph/internal/platform/access"
	"github.com/fieldgraph/fieldgraph/internal/platform/errs"
)

func (r queryResolver) Node(ctx context.Context, id int64) (ent.Noder, error) {
	nodes, err := r.Nodes(ctx, []int64{id})
	if err != nil {
		return nil, err
	}
	return nodes[0], nil
}

func (r queryResolver) Nodes(ctx context.Context, ids []int64) ([]ent.Noder, error) {
	if _, err := access.Caller(ctx); err != nil {
		return nil, err
	}
	if len(ids) > r.maxPage {
		return nil, errs.New(errs.LimitExceeded, "%d ids are given, and the limit is %d", len(ids), r.maxPage)
	}
	return r.db.Nodes(ctx, ids)
}

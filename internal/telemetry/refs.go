package telemetry

import (
	"context"
	"maps"

	"github.com/fieldgraph/fieldgraph/ent/asset"
	"github.com/fieldgraph/fieldgraph/internal/assets/tagexpr"
	"github.com/fieldgraph/fieldgraph/internal/assets/tree"
)

// Forget takes away the refs to an asset or a point that the transaction has deleted, so that none
// dangles. Remove does so by itself.
func (e *Edit) Forget(realmID int64, key string) { e.realm(realmID).gone[key] = true }

// dropRefs does what Forget has promised, and returns the assets that it has changed.
func (e *Edit) dropRefs(ctx context.Context, realmID int64, gone map[string]bool) (assetIDs []int64, err error) {
	if len(gone) == 0 {
		return nil, nil
	}
	assets, err := e.Tx.Asset.Query().Where(asset.RefsNotNil()).All(ctx)
	if err != nil {
		return nil, err
	}
	for _, a := range assets {
		kept, err := e.refsLeft(ctx, a.Refs, gone)
		if err == nil && len(kept) < len(a.Refs) {
			update := a.Update().SetChangedAt(tree.NextUpdate(e.Tx.Now, tree.UpdatedAt, a))
			tree.Details{Refs: kept, Properties: a.Properties}.Apply(update.Mutation())
			assetIDs, err = append(assetIDs, a.ID), update.Exec(ctx)
		}
		if err != nil {
			return nil, err
		}
	}
	return assetIDs, e.dropRefsOfPoints(ctx, realmID, gone)
}

func (e *Edit) dropRefsOfPoints(ctx context.Context, realmID int64, gone map[string]bool) error {
	terms := make([]string, 0, len(gone))
	for key := range gone {
		terms = append(terms, tagexpr.KeyTerm(key))
	}
	ids := e.service.live.withRefs(realmID, terms)
	if len(ids) == 0 {
		return nil
	}
	points, err := e.Tx.Point.Query().Where(tree.Among(ids...)).All(ctx)
	if err != nil {
		return err
	}
	for _, p := range points {
		kept, err := e.refsLeft(ctx, p.Refs, gone)
		if err == nil && len(kept) < len(p.Refs) {
			update := p.Update().SetChangedAt(tree.NextUpdate(e.Tx.Now, tree.PointUpdatedAt, p))
			tree.Details{Refs: kept, Properties: p.Properties}.Apply(update.Mutation())
			e.redefine(p.ID, func(d *Definition) { d.Refs = kept })
			err = update.Exec(ctx)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// refsLeft keeps a ref to a key that is gone if something else has that key: a sample can create a
// point with the key of an asset.
func (e *Edit) refsLeft(ctx context.Context, refs map[string]string, gone map[string]bool) (map[string]string, error) {
	kept := maps.Clone(refs)
	for name, key := range refs {
		if !gone[key] {
			continue
		}
		exists, err := tree.HasKey(ctx, e.Tx.Client, key)
		if err != nil {
			return nil, err
		}
		if !exists {
			delete(kept, name)
		}
	}
	return kept, nil
}

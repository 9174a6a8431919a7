package assets

import (
	"cmp"
	"context"
	"slices"

	"github.com/fieldgraph/fieldgraph/ent"
	"github.com/fieldgraph/fieldgraph/internal/assets/tree"
	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/platform/store"
)

// Furnish puts the equipment of a device that has just been created under a parent, if one is given,
// and adds tags unless someone has tagged it. That is no edit: what was made for the device still goes with it.
func (s *Service) Furnish(ctx context.Context, tx *store.Tx, d *ent.Device, parentKey *string, tags []string) error {
	old, err := tx.Asset.Get(ctx, model.Or(d.EquipmentID, 0))
	if err != nil {
		return err
	}
	line, err := tree.LineTo(ctx, tx.Client, old.ParentID)
	if err != nil {
		return err
	}
	details := tree.Details{Line: line, Refs: old.Refs, Properties: old.Properties}
	details, err = details.Revised(ctx, tx.Client, tree.Marker(old.Kind), model.TreeDetails{ParentKey: parentKey})
	if err := cmp.Or(err, checkPlace(old, details.Line)); err != nil {
		return err
	}
	var settings model.AssetUpdate
	if old.Automatic || len(old.Tags) == 0 {
		settings.Tags = slices.Concat(old.Tags, tags)
	}
	update := edit(tx, old)
	apply(update.Mutation(), settings, details)
	_, err = s.save(ctx, tx, old, update)
	return err
}

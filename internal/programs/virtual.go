package programs

import (
	"context"
	"slices"

	"github.com/fieldgraph/fieldgraph/ent"
	"github.com/fieldgraph/fieldgraph/ent/point"
	"github.com/fieldgraph/fieldgraph/internal/audit"
	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/platform/store"
	"github.com/fieldgraph/fieldgraph/internal/telemetry"
)

func (s *Service) createVirtualPoints(ctx context.Context, tx *store.Tx, p *ent.Program) error {
	edit := s.deps.Points.Edit(tx)
	for _, key := range virtualKeys(p) {
		if edit.Find(p.RealmID, key) != nil {
			continue
		}
		builder := tx.Point.Create().SetKey(key).SetDeadband(0).SetVirtual(true)
		telemetry.Settings{Name: key}.Apply(builder.Mutation())
		if _, err := edit.Create(ctx, p.RealmID, []*ent.PointCreate{builder}); err != nil {
			return err
		}
		if err := audit.Record(ctx, tx, audit.Action{Verb: "create", Type: "point", Resource: key, Details: audit.Fields{"program": p.Key}}); err != nil {
			return err
		}
	}
	return nil
}

// recordVirtual stores a sample, unless the point has changed beyond recognition since the run checked it.
func recordVirtual(ctx context.Context, edit *telemetry.Edit, realmID int64, write *model.ProgramWrite) error {
	target := edit.Find(realmID, write.PointKey)
	if target == nil || telemetry.CheckValue(target.Key, target.Type, write.Value) != nil {
		return nil
	}
	_, err := edit.Record(ctx, []telemetry.Reading{{PointID: target.ID, Value: write.Value}}, telemetry.RecordOptions{})
	return err
}

// markStale flags a program's virtual points, but for those that are computed, so that an old
// result does not pass for a good one. A point that the program reads back is spared, since it
// could never be computed again; so is one that people command.
func (s *Service) markStale(ctx context.Context, tx *store.Tx, p *ent.Program, computed []string) error {
	keys := slices.DeleteFunc(virtualKeys(p), func(key string) bool {
		return slices.Contains(computed, key) || s.triggers.shown(p.RealmID, key).IsNull() || mayRead(p, key)
	})
	if len(keys) == 0 {
		return nil
	}
	ids, err := tx.Point.Query().Where(point.KeyIn(keys...), point.Writable(false), point.DeviceIDIsNil(), point.MqttSourceIDIsNil()).IDs(ctx)
	for _, id := range ids {
		s.deps.Points.Edit(tx).SetStatus(id, model.StatusStale, 0)
	}
	return err
}

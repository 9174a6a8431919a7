package telemetry

import (
	"cmp"
	"context"
	"slices"

	"github.com/fieldgraph/fieldgraph/ent"
	"github.com/fieldgraph/fieldgraph/ent/asset"
	"github.com/fieldgraph/fieldgraph/ent/command"
	"github.com/fieldgraph/fieldgraph/ent/point"
	"github.com/fieldgraph/fieldgraph/internal/assets/tree"
	"github.com/fieldgraph/fieldgraph/internal/audit"
	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/platform/access"
	"github.com/fieldgraph/fieldgraph/internal/platform/errs"
	"github.com/fieldgraph/fieldgraph/internal/platform/store"
)

// FindPoint returns the point with a key, or NOT_FOUND.
func FindPoint(ctx context.Context, client *ent.Client, key string) (*ent.Point, error) {
	found, err := client.Point.Query().Where(point.Key(key)).Only(ctx)
	return found, store.OrNotFound(err, "there is no point with the key %.100q", key)
}

// CreatePoint creates a point that no device polls.
func (s *Service) CreatePoint(ctx context.Context, input model.PointInput) (*ent.Point, error) {
	ctx, caller, err := access.Authorize(ctx, access.PointsManage)
	if err != nil {
		return nil, err
	}
	settings := Settings{Name: input.Key}.With(input.PointDetails)
	valueType := model.Or(input.ValueType, settings.impliedType())
	if err := cmp.Or(tree.CheckUnreserved(input.Key), settings.Check(input.Key, valueType)); err != nil {
		return nil, err
	}
	return store.Update(ctx, s.store, func(ctx context.Context, tx *store.Tx) (*ent.Point, error) {
		builder := tx.Point.Create().SetKey(input.Key).SetDeadband(0).SetNillableVirtual(input.Virtual)
		settings.Apply(builder.Mutation())
		if err := s.Edit(tx).placeNew(ctx, caller.RealmID, builder, input); err != nil {
			return nil, err
		}
		if valueType != "" {
			if err := model.CheckEnum(valueType); err != nil {
				return nil, err
			}
			builder.SetValueType(valueType)
		}
		created, err := s.Edit(tx).Create(ctx, caller.RealmID, []*ent.PointCreate{builder})
		if err != nil {
			return nil, err
		}
		return created[0], audit.Record(ctx, tx, audit.Action{Verb: "create", Type: "point", Resource: input.Key, Details: input})
	})
}

// placeNew keeps the keys of assets and points apart, since a ref may name either.
func (e *Edit) placeNew(ctx context.Context, realmID int64, builder *ent.PointCreate, input model.PointInput) error {
	taken, err := e.Tx.Asset.Query().Where(asset.Key(input.Key)).Exist(ctx)
	if err != nil {
		return err
	}
	if taken {
		return errs.New(errs.Conflict, "an asset with the key %q exists already", input.Key)
	}
	equipment, err := e.equipmentFor(ctx, realmID, input.Key)
	if err != nil {
		return err
	}
	return e.revise(ctx, &ent.Point{AssetID: equipment[input.Key]}, builder.Mutation(), input.TreeDetails)
}

// UpdatePoint changes a point's settings.
func (s *Service) UpdatePoint(ctx context.Context, key string, input model.PointUpdate) (*ent.Point, error) {
	ctx, _, err := access.Authorize(ctx, access.PointsManage)
	if err != nil {
		return nil, err
	}
	return store.Update(ctx, s.store, func(ctx context.Context, tx *store.Tx) (*ent.Point, error) {
		old, err := FindPoint(ctx, tx.Client, key)
		if err != nil {
			return nil, err
		}
		if err := tree.CheckUnchanged(key, tree.PointUpdatedAt(old), input.IfUpdatedAt); err != nil {
			return nil, err
		}
		settings, err := SettingsOf(old).without(input.Clear)
		if err != nil {
			return nil, err
		}
		settings = settings.With(input.PointDetails)
		valueType := cmp.Or(model.Or(old.ValueType, ""), settings.impliedType())
		if err := settings.Check(key, valueType); err != nil {
			return nil, err
		}
		if old.DeviceID != nil && settings.Writable != old.Writable {
			return nil, errs.New(errs.Invalid, "whether a polled point is writable is set with its device")
		}
		if old.Bacnet != nil && old.Bacnet.Commandable && input.RelinquishDefault != nil && settings.RelinquishDefault != nil {
			return nil, errs.New(errs.Invalid, "a commandable BACnet object has its relinquishDefault in its device")
		}
		edit := s.Edit(tx)
		if err := edit.Declare(ctx, old.ID, valueType); err != nil {
			return nil, err
		}
		update := old.Update()
		if err := edit.revise(ctx, old, update.Mutation(), input.TreeDetails); err != nil {
			return nil, err
		}
		updated, err := edit.Update(ctx, old, update, settings)
		if err != nil {
			return nil, err
		}
		return updated, audit.Record(ctx, tx, audit.Action{Verb: "update", Type: "point", Resource: key, Details: input})
	})
}

// DeletePoint deletes a point with its history, commands and alarm rules.
func (s *Service) DeletePoint(ctx context.Context, key string) (int64, error) {
	ctx, _, err := access.Authorize(ctx, access.PointsManage)
	if err != nil {
		return 0, err
	}
	return store.Update(ctx, s.store, func(ctx context.Context, tx *store.Tx) (int64, error) {
		old, err := FindPoint(ctx, tx.Client, key)
		if err != nil {
			return 0, err
		}
		if err := s.Edit(tx).CheckNothingStranded(ctx, old); err != nil {
			return 0, err
		}
		if err := tx.Point.DeleteOne(old).Exec(ctx); err != nil {
			return 0, err
		}
		s.Edit(tx).Remove(old.ID)
		return old.ID, audit.Record(ctx, tx, audit.Action{Verb: "delete", Type: "point", Resource: key})
	})
}

// Few enough rows a statement that their arguments stay cheap to bind.
const createBatch = 50

// Create saves and announces new points of one realm. It refuses a key that is taken. A point that
// is given no asset goes under the equipment whose key begins its own, if there is any.
func (e *Edit) Create(ctx context.Context, realmID int64, builders []*ent.PointCreate) ([]*ent.Point, error) {
	if err := e.checkRoom(realmID, len(builders)); err != nil {
		return nil, err
	}
	for _, builder := range builders {
		if key, _ := builder.Mutation().Key(); e.find(realmID, key) != nil {
			return nil, errs.New(errs.Conflict, "a point with the key %q exists already", key)
		}
	}
	if err := e.placeByKey(ctx, realmID, builders); err != nil {
		return nil, err
	}
	var points []*ent.Point
	for batch := range slices.Chunk(builders, createBatch) {
		created, err := e.Tx.Point.CreateBulk(batch...).Save(ctx)
		if err != nil {
			return nil, err
		}
		points = append(points, created...)
	}
	e.Define(points...)
	return points, nil
}

// Update saves and announces a point's new settings, with whatever else the builder holds.
func (e *Edit) Update(ctx context.Context, old *ent.Point, builder *ent.PointUpdateOne, settings Settings) (*ent.Point, error) {
	if old.Writable && !settings.Writable {
		if err := e.CheckNotCommanded(ctx, old, "making it read-only"); err != nil {
			return nil, err
		}
	}
	if err := e.checkCommandsFit(ctx, old, settings); err != nil {
		return nil, err
	}
	settings.Apply(builder.Mutation())
	if _, fed := builder.Mutation().MqttSourceID(); fed {
		builder.SetVirtual(false)
	}
	updated, err := builder.SetChangedAt(tree.NextUpdate(e.Tx.Now, tree.PointUpdatedAt, old)).Save(ctx)
	if err != nil {
		return nil, err
	}
	e.Define(updated)
	return updated, nil
}

// CheckNotCommanded refuses a change that would make nonsense of the commands that a point holds.
func (e *Edit) CheckNotCommanded(ctx context.Context, p *ent.Point, change string) error {
	held, err := e.Tx.Command.Query().Where(command.PointID(p.ID)).Exist(ctx)
	if held {
		return errs.New(errs.Conflict, "release the commands on the point %q before %s", p.Key, change)
	}
	return err
}

// CheckNothingStranded refuses to delete points whose commands hold levels in a device's own priority
// array, where they would block its control for good.
func (e *Edit) CheckNothingStranded(ctx context.Context, points ...*ent.Point) error {
	for _, p := range points {
		if p.Bacnet != nil && p.Bacnet.Commandable {
			if err := e.CheckNotCommanded(ctx, p, "deleting it, or leave them in the device with abandonBacnetCommands"); err != nil {
				return err
			}
		}
	}
	return nil
}

// checkCommandsFit refuses limits that a held level breaks, as that level may yet be written.
func (e *Edit) checkCommandsFit(ctx context.Context, p *ent.Point, settings Settings) error {
	if !p.Writable {
		return nil
	}
	held, err := e.Tx.Command.Query().Where(command.PointID(p.ID)).All(ctx)
	for _, level := range held {
		if misfit := settings.CheckCommand(p.Key, "", level.Value); misfit != nil {
			return errs.New(errs.Conflict, "release the command at priority %d first: %v", level.Priority, misfit)
		}
	}
	return err
}

func (e *Edit) checkRoom(realmID int64, more int) error {
	limit := e.service.cfg.MaxPoints
	if more > 0 && e.service.live.count(realmID)+len(e.realm(realmID).created)+more > limit {
		return errs.New(errs.LimitExceeded, "the realm would have more than its limit of %d points", limit)
	}
	return nil
}

package devices

import (
	"context"
	"reflect"
	"time"

	"github.com/fieldgraph/fieldgraph/ent"
	"github.com/fieldgraph/fieldgraph/ent/device"
	"github.com/fieldgraph/fieldgraph/ent/point"
	"github.com/fieldgraph/fieldgraph/internal/assets"
	"github.com/fieldgraph/fieldgraph/internal/assets/tree"
	"github.com/fieldgraph/fieldgraph/internal/audit"
	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/platform/access"
	"github.com/fieldgraph/fieldgraph/internal/platform/errs"
	"github.com/fieldgraph/fieldgraph/internal/platform/store"
	"github.com/fieldgraph/fieldgraph/internal/telemetry"
)

const (
	maxKeyBytes  = 128
	maxNameBytes = 256
	maxPoints    = 10_000
	minPollEvery = 10 * time.Millisecond
	maxPollEvery = 24 * time.Hour
)

// CreateModbus creates a device with its points, and has it polled.
func (s *Service) CreateModbus(ctx context.Context, input model.ModbusDeviceInput) (*ent.Device, error) {
	ctx, _, err := access.Authorize(ctx, access.DevicesWrite)
	if err != nil {
		return nil, err
	}
	return store.Update(ctx, s.store, func(ctx context.Context, tx *store.Tx) (*ent.Device, error) {
		return s.CreateModbusIn(ctx, tx, input)
	})
}

// CreateModbusIn is CreateModbus within the transaction of a caller who has been authorised.
func (s *Service) CreateModbusIn(ctx context.Context, tx *store.Tx, input model.ModbusDeviceInput) (*ent.Device, error) {
	if err := checkKey(input.Key); err != nil {
		return nil, err
	}
	d := changed(newModbusDevice(input.Key), input.ModbusDeviceUpdate)
	plans, err := s.check(ctx, tx, d, nil, input.Points)
	if err != nil {
		return nil, err
	}
	created, err := s.create(ctx, tx, d, tx.Device.Create().SetModbus(d.Modbus))
	if err != nil {
		return nil, err
	}
	if err := s.savePoints(ctx, tx, created, nil, plans); err != nil {
		return nil, err
	}
	return created, s.announce(ctx, tx, created, "create", input)
}

// UpdateModbus changes a device, and adds or replaces the settings of its points.
func (s *Service) UpdateModbus(ctx context.Context, key string, input model.ModbusDeviceUpdate) (*ent.Device, error) {
	ctx, _, err := access.Authorize(ctx, access.DevicesWrite)
	if err != nil {
		return nil, err
	}
	return store.Update(ctx, s.store, func(ctx context.Context, tx *store.Tx) (*ent.Device, error) {
		old, err := find(ctx, tx, key)
		if err != nil {
			return nil, err
		}
		return s.updateModbus(ctx, tx, old, input)
	})
}

func (s *Service) updateModbus(ctx context.Context, tx *store.Tx, old *ent.Device, input model.ModbusDeviceUpdate) (*ent.Device, error) {
	if old.Protocol != model.ProtocolModbus {
		return nil, errs.New(errs.Invalid, "%q is not a Modbus device", old.Key)
	}
	if err := tree.CheckUnchanged(old.Key, UpdatedAt(old), input.IfUpdatedAt); err != nil {
		return nil, err
	}
	d := changed(old, input)
	plans, err := s.check(ctx, tx, d, old.Edges.Points, input.Points)
	if err != nil {
		return nil, err
	}
	moved := d.Modbus.URL != old.Modbus.URL || d.Modbus.Unit != old.Modbus.Unit
	updated, err := s.update(ctx, tx, old, d, old.Update().SetModbus(d.Modbus), moved)
	if err != nil {
		return nil, err
	}
	if err := s.savePoints(ctx, tx, updated, old.Edges.Points, plans); err != nil {
		return nil, err
	}
	return updated, s.announce(ctx, tx, updated, "update", input)
}

// Delete deletes a device with its points, and returns its id.
func (s *Service) Delete(ctx context.Context, key string) (int64, error) {
	ctx, _, err := access.Authorize(ctx, access.DevicesDelete)
	if err != nil {
		return 0, err
	}
	return store.Update(ctx, s.store, func(ctx context.Context, tx *store.Tx) (int64, error) {
		old, err := find(ctx, tx, key)
		if err != nil {
			return 0, err
		}
		if err := s.points.Edit(tx).CheckNothingStranded(ctx, old.Edges.Points...); err != nil {
			return 0, err
		}
		if err := tx.Device.DeleteOne(old).Exec(ctx); err != nil {
			return 0, err
		}
		for _, p := range old.Edges.Points {
			s.points.Edit(tx).Remove(p.ID)
		}
		if err := s.assets().Unequip(ctx, tx, old); err != nil {
			return 0, err
		}
		return old.ID, s.announce(ctx, tx, old, "delete", nil)
	})
}

func (s *Service) assets() *assets.Service { return assets.New(s.store, s.journal, s.points) }

func find(ctx context.Context, tx *store.Tx, key string) (*ent.Device, error) {
	return findIn(ctx, tx.Client, key)
}

func findIn(ctx context.Context, db *ent.Client, key string) (*ent.Device, error) {
	d, err := db.Device.Query().Where(device.Key(key)).WithPoints(func(q *ent.PointQuery) { q.Order(point.ByID()) }).Only(ctx)
	return d, store.OrNotFound(err, "there is no device with the key %.100q", key)
}

func (s *Service) announce(ctx context.Context, tx *store.Tx, d *ent.Device, verb string, details any) error {
	if err := reconfigured.Append(ctx, s.journal, tx, d.RealmID, []int64{d.ID}); err != nil {
		return err
	}
	return audit.Record(ctx, tx, audit.Action{Verb: verb, Type: "device", Resource: d.Key, Details: details})
}

// check refuses a device that could not work with the points that it has and those that it gets.
func (s *Service) check(
	ctx context.Context, tx *store.Tx, d *ent.Device, existing []*ent.Point, inputs []model.ModbusPointInput,
) ([]pointPlan, error) {
	if err := checkPolled(ctx, tx.Client, d); err != nil {
		return nil, err
	}
	plans, err := planPoints(d.Key, inputs)
	if err != nil {
		return nil, err
	}
	planned := make(map[string]bool, len(plans))
	all := make([]*ent.Point, 0, len(plans)+len(existing))
	for _, plan := range plans {
		planned[plan.key] = true
		all = append(all, &ent.Point{Key: plan.key, Writable: plan.settings.Writable, Modbus: plan.register})
	}
	for _, p := range existing {
		if !planned[p.Key] {
			all = append(all, p)
		}
	}
	if err := checkPointCount(len(all)); err != nil {
		return nil, err
	}
	return plans, s.drivers[d.Protocol].Check(describe(d, all))
}

func (s *Service) savePoints(ctx context.Context, tx *store.Tx, d *ent.Device, existing []*ent.Point, plans []pointPlan) error {
	edit := s.points.Edit(tx)
	byKey := make(map[string]*ent.Point, len(existing))
	for _, p := range existing {
		byKey[p.Key] = p
	}
	var builders []*ent.PointCreate
	for _, plan := range plans {
		if old, ok := byKey[plan.key]; ok {
			if err := replacePoint(ctx, edit, old, plan); err != nil {
				return err
			}
			continue
		}
		builder := tx.Point.Create().SetDevice(d).SetNillableAssetID(d.EquipmentID).SetKey(plan.key).
			SetValueType(plan.register.ValueType()).SetModbus(plan.register).SetDeadband(plan.deadband)
		plan.settings.Apply(builder.Mutation())
		builders = append(builders, builder)
	}
	created, err := edit.Create(ctx, d.RealmID, builders)
	markIfDisabled(edit, d, append(created, existing...))
	return err
}

func replacePoint(ctx context.Context, edit *telemetry.Edit, old *ent.Point, plan pointPlan) error {
	if had := old.Modbus.ValueType(); had != plan.register.ValueType() {
		return errs.New(errs.Conflict, "the point %q has a history of %s values; delete it to change its type", old.Key, had)
	}
	if !reflect.DeepEqual(old.Modbus, plan.register) {
		// Their release would write the old register's value into the new one.
		if err := edit.CheckNotCommanded(ctx, old, "changing its address or coding"); err != nil {
			return err
		}
		markUnread(edit, []*ent.Point{old})
	}
	_, err := edit.Update(ctx, old, old.Update().SetModbus(plan.register).SetDeadband(plan.deadband), plan.settings)
	return err
}

package devices

import (
	"context"
	"strings"
	"time"

	"github.com/fieldgraph/fieldgraph/ent"
	"github.com/fieldgraph/fieldgraph/internal/assets/tree"
	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/platform/access"
	"github.com/fieldgraph/fieldgraph/internal/platform/errs"
	"github.com/fieldgraph/fieldgraph/internal/platform/store"
	"github.com/fieldgraph/fieldgraph/internal/telemetry"
)

// This file has what the polled devices of all protocols share.

// UpdatedAt returns when a device's settings were last changed.
func UpdatedAt(d *ent.Device) time.Time { return model.Or(d.ChangedAt, d.CreatedAt) }

func checkKey(key string) error {
	if err := model.CheckName("the key", key, maxKeyBytes); err != nil {
		return err
	}
	if strings.Contains(key, "/") {
		return errs.New(errs.Invalid, "the key %q must not hold a slash, which parts a device from its points", key)
	}
	return nil
}

func checkPolled(ctx context.Context, db *ent.Client, d *ent.Device) error {
	if err := model.CheckName("the name", d.Name, maxNameBytes); err != nil {
		return err
	}
	if every := d.PollEvery.Length(); every < minPollEvery || every > maxPollEvery {
		return errs.New(errs.Invalid, "pollEvery must be from %s to %s", model.Span(minPollEvery), model.Span(maxPollEvery))
	}
	caller, err := access.Caller(ctx)
	if err != nil {
		return err
	}
	realm, err := db.Realm.Get(ctx, caller.RealmID)
	if err != nil {
		return err
	}
	return checkReach(realm, d)
}

func checkPointCount(count int) error {
	if count > maxPoints {
		return errs.New(errs.LimitExceeded, "the device would have %d points, and the limit is %d", count, maxPoints)
	}
	return nil
}

func checkDeadband(deadband float64) error {
	if model.Float(deadband).IsNull() || deadband < 0 {
		return errs.New(errs.Invalid, "deadband must be a finite number, 0 or more")
	}
	return nil
}

func keyTaken(key string) error {
	return errs.New(errs.Conflict, "a device with the key %q exists already", key)
}

// create saves d with its equipment. The builder has the settings of its protocol.
func (s *Service) create(ctx context.Context, tx *store.Tx, d *ent.Device, builder *ent.DeviceCreate) (*ent.Device, error) {
	created, err := builder.SetKey(d.Key).SetName(d.Name).SetProtocol(d.Protocol).SetEnabled(d.Enabled).
		SetPollEvery(d.PollEvery).SetOnline(false).Save(ctx)
	if err != nil {
		return nil, store.OrConflict(err, "%v", keyTaken(d.Key))
	}
	return s.assets().Equip(ctx, tx, created)
}

// update saves d in the place of old. Of a device that has moved, nothing is known until it answers.
func (s *Service) update(ctx context.Context, tx *store.Tx, old, d *ent.Device, builder *ent.DeviceUpdateOne, moved bool) (*ent.Device, error) {
	builder.SetName(d.Name).SetEnabled(d.Enabled).SetPollEvery(d.PollEvery).SetChangedAt(tree.NextUpdate(tx.Now, UpdatedAt, old))
	if moved = moved || d.Enabled != old.Enabled; moved {
		builder.SetOnline(false).ClearLastError()
	}
	if moved && d.Enabled {
		markUnread(s.points.Edit(tx), old.Edges.Points)
	}
	updated, err := builder.Save(ctx)
	if err != nil {
		return nil, err
	}
	return updated, s.assets().Follow(ctx, tx, updated)
}

func markIfDisabled(edit *telemetry.Edit, d *ent.Device, points []*ent.Point) {
	if d.Enabled {
		return
	}
	for _, p := range points {
		edit.SetStatus(p.ID, model.StatusDisabled, model.StatusDown|model.StatusStale)
	}
}

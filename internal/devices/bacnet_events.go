package devices

import (
	"context"
	"errors"
	"slices"

	"github.com/fieldgraph/fieldgraph/ent/alarm"
	"github.com/fieldgraph/fieldgraph/ent/fieldalarm"
	"github.com/fieldgraph/fieldgraph/internal/gateway"
	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/platform/access"
	"github.com/fieldgraph/fieldgraph/internal/platform/store"
)

var errSuperseded = errors.New("the device's settings have just changed")

// Event implements gateway.BacnetSink.
func (r *running) Event(ctx context.Context, event gateway.BacnetEvent) error {
	return r.storeEvents(ctx, func(ctx context.Context, tx *store.Tx) error {
		object, err := r.openObject(ctx, tx, event.Object)
		switch {
		case err != nil:
			return err
		case event.Acknowledged:
			return object.acknowledged(ctx, groupOf(event.State))
		case object.isLateRepeat(event.BacnetTransition):
			return nil
		default:
			return object.enter(ctx, event)
		}
	})
}

// Standing implements gateway.BacnetSink. It makes up for notifications that were missed.
func (r *running) Standing(ctx context.Context, events []gateway.BacnetEvent) error {
	ctx = access.SystemIn(ctx, r.device.RealmID)
	open, err := r.service.store.FieldAlarm.Query().
		Where(fieldalarm.DeviceID(r.device.ID), fieldalarm.Or(isAwaited, fieldalarm.HasAlarmWith(alarm.Active(true)))).
		GroupBy(fieldalarm.FieldObject).Strings(ctx)
	if err != nil {
		return err
	}
	for _, event := range events {
		open = slices.DeleteFunc(open, func(object string) bool { return object == event.Object })
	}
	const atOnce = 50 // So that a flood holds up no other write.
	for some := range slices.Chunk(events, atOnce) {
		if err := r.storeEvents(ctx, func(ctx context.Context, tx *store.Tx) error { return r.catchUp(ctx, tx, some) }); err != nil {
			return err
		}
	}
	for some := range slices.Chunk(open, atOnce) {
		if err := r.storeEvents(ctx, func(ctx context.Context, tx *store.Tx) error { return r.settle(ctx, tx, some) }); err != nil {
			return err
		}
	}
	return nil
}

func (r *running) catchUp(ctx context.Context, tx *store.Tx, events []gateway.BacnetEvent) error {
	for _, event := range events {
		object, err := r.openObject(ctx, tx, event.Object)
		if err != nil {
			return err
		}
		if err := object.catchUp(ctx, event); err != nil {
			return err
		}
	}
	return nil
}

// settle clears the alarms of objects that the device no longer lists. It does not acknowledge them:
// a device that has restarted lists nothing either, and then nobody has seen them.
func (r *running) settle(ctx context.Context, tx *store.Tx, objects []string) error {
	for _, name := range objects {
		object, err := r.openObject(ctx, tx, name)
		if err != nil {
			return err
		}
		if err := object.enter(ctx, gateway.BacnetEvent{BacnetTransition: gateway.BacnetTransition{Object: name}}); err != nil {
			return err
		}
	}
	return tx.FieldAlarm.Update().Where(fieldalarm.DeviceID(r.device.ID), fieldalarm.ObjectIn(objects...), isAwaited).
		SetAcknowledgement(model.AcknowledgementNotRequired).Exec(ctx)
}

func (r *running) storeEvents(ctx context.Context, apply func(context.Context, *store.Tx) error) error {
	ctx = store.Aside(access.SystemIn(ctx, r.device.RealmID))
	err := r.service.store.Write(ctx, func(ctx context.Context, tx *store.Tx) error {
		if r.superseded.Load() {
			return errSuperseded
		}
		return apply(ctx, tx)
	})
	if err != nil && !errors.Is(err, errSuperseded) && ctx.Err() == nil {
		r.service.log.Error("cannot store an event that a device reported", "device", r.device.Key, "error", err)
	}
	return err
}

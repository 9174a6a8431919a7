package alarms

import (
	"context"
	"slices"
	"time"

	"github.com/fieldgraph/fieldgraph/ent"
	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/platform/access"
	"github.com/fieldgraph/fieldgraph/internal/platform/store"
)

// logRow returns the event log's row for a step.
func logRow(tx *store.Tx, s step) *ent.EventCreate {
	kind := model.EventKind("ALARM_" + s.Transition)
	if s.Transition == model.Raised {
		kind = model.EventAlarmOpened
	}
	return tx.Event.Create().SetKind(kind).SetTime(s.Time).SetNillableNote(s.note).SetNillableActor(s.actor).
		SetNillablePointID(s.Alarm.PointID).SetPointKey(s.Alarm.PointKey).SetAlarmID(s.Alarm.ID)
}

// LogDeviceStatus adds to the event log of a device's points that it has gone offline or come
// online at a time. It works within another area's transaction, and needs of each point only its
// id, key and realm. All must be of one realm.
func LogDeviceStatus(ctx context.Context, tx *store.Tx, points []*ent.Point, online bool, at time.Time) error {
	if len(points) == 0 {
		return nil
	}
	kind := model.EventDeviceOffline
	if online {
		kind = model.EventDeviceOnline
	}
	rows := make([]*ent.EventCreate, len(points))
	for i, p := range points {
		rows[i] = tx.Event.Create().SetKind(kind).SetTime(at.UTC().Truncate(time.Microsecond)).SetPointID(p.ID).SetPointKey(p.Key)
	}
	return saveEvents(access.SystemIn(ctx, points[0].RealmID), tx, rows)
}

func saveEvents(ctx context.Context, tx *store.Tx, rows []*ent.EventCreate) error {
	for batch := range slices.Chunk(rows, createBatch) {
		if err := tx.Event.CreateBulk(batch...).Exec(ctx); err != nil {
			return err
		}
	}
	return nil
}

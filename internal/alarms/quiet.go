package alarms

import (
	"context"
	"maps"
	"slices"
	"time"

	"github.com/fieldgraph/fieldgraph/ent"
	"github.com/fieldgraph/fieldgraph/ent/alarmrule"
	"github.com/fieldgraph/fieldgraph/ent/point"
	"github.com/fieldgraph/fieldgraph/ent/silence"
	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/platform/journal"
	"github.com/fieldgraph/fieldgraph/internal/platform/store"
)

// SilenceEvent tells that a silence has begun or ended. It is stored in the journal, so its JSON
// tags are part of the stored format.
type SilenceEvent struct {
	SilenceID int64 `json:"silence"`
	// EventID is its row of the event log.
	EventID  int64     `json:"event"`
	PointID  int64     `json:"point"`
	PointKey string    `json:"key"`
	Reason   string    `json:"reason"`
	Began    time.Time `json:"began"`
	// Closed says that it has run out, or was deleted while it ran.
	Closed bool      `json:"closed,omitempty"`
	Time   time.Time `json:"time"`
}

// SilenceEnd is a SilenceEvent that is Closed.
type SilenceEnd = SilenceEvent

// SilenceEvents is the journal's topic for silences that begin and end.
var SilenceEvents = journal.JSONTopic[SilenceEvent]("silence-events")

// HandleEvents lets a durable reader take the transitions of alarms.
func HandleEvents(fn func(ctx context.Context, tx *store.Tx, entry *journal.Entry, events []Event) error) journal.Handler {
	return events.Handle(fn)
}

// HandleSilenceEnds lets a durable reader take the ends of silences, which may come sooner than Quiet said.
func HandleSilenceEnds(fn func(ctx context.Context, tx *store.Tx, end SilenceEnd) error) journal.Handler {
	return SilenceEvents.Handle(func(ctx context.Context, tx *store.Tx, _ *journal.Entry, e SilenceEvent) error {
		if !e.Closed {
			return nil
		}
		return fn(ctx, tx, e)
	})
}

// Quiet returns, by id, those of some alarms of which nobody is to be told now. For one that is set
// aside the time is zero, as a transition will tell when it is back. For a silenced one it is when
// to ask again. A dead device is silenced if all of its points are.
func Quiet(ctx context.Context, tx *store.Tx, of []*ent.Alarm) (map[int64]time.Time, error) {
	running, err := tx.Silence.Query().Where(silence.FromLTE(tx.Now), silence.ToGT(tx.Now)).
		Select(silence.FieldPointID, silence.FieldTo).All(ctx)
	if err != nil {
		return nil, err
	}
	ends := map[int64]time.Time{}
	for _, row := range running {
		ends[row.PointID] = latest(ends[row.PointID], row.To)
	}
	serviced, err := clearedOutOfService(ctx, tx, of)
	if err != nil {
		return nil, err
	}
	quiet := map[int64]time.Time{}
	for _, a := range of {
		until := ends[model.Or(a.PointID, 0)]
		if a.Kind == model.DeviceDown && a.DeviceID != nil && len(ends) > 0 {
			if until, err = deviceSilencedUntil(ctx, tx, *a.DeviceID, ends); err != nil {
				return nil, err
			}
		}
		if a.Withheld || a.OutOfService || serviced[a.ID] || a.Suppressed || a.ShelvedUntil != nil {
			quiet[a.ID] = time.Time{}
		} else if !until.IsZero() {
			quiet[a.ID] = until
		}
	}
	return quiet, nil
}

// clearedOutOfService asks the rules, since an alarm loses its own mark as it clears.
func clearedOutOfService(ctx context.Context, tx *store.Tx, of []*ent.Alarm) (map[int64]bool, error) {
	byRule := map[int64][]*ent.Alarm{}
	for _, a := range of {
		if a.RuleID != nil && a.ClearedAt != nil {
			byRule[*a.RuleID] = append(byRule[*a.RuleID], a)
		}
	}
	if len(byRule) == 0 {
		return nil, nil
	}
	rules, err := tx.AlarmRule.Query().Where(alarmrule.IDIn(slices.Collect(maps.Keys(byRule))...), alarmrule.OutOfServiceSinceNotNil()).
		Select(alarmrule.FieldOutOfServiceSince).All(ctx)
	found := map[int64]bool{}
	for _, rule := range rules {
		for _, a := range byRule[rule.ID] {
			found[a.ID] = !a.ClearedAt.Before(*rule.OutOfServiceSince)
		}
	}
	return found, err
}

func deviceSilencedUntil(ctx context.Context, tx *store.Tx, deviceID int64, ends map[int64]time.Time) (until time.Time, err error) {
	pointIDs, err := tx.Point.Query().Where(point.DeviceID(deviceID)).IDs(ctx)
	for i, id := range pointIDs {
		if i == 0 || ends[id].Before(until) {
			until = ends[id]
		}
	}
	return until, err
}

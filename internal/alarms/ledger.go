package alarms

import (
	"cmp"
	"context"
	"maps"
	"slices"
	"time"

	"github.com/fieldgraph/fieldgraph/ent"
	"github.com/fieldgraph/fieldgraph/ent/alarm"
	"github.com/fieldgraph/fieldgraph/ent/point"
	"github.com/fieldgraph/fieldgraph/ent/predicate"
	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/platform/access"
	"github.com/fieldgraph/fieldgraph/internal/platform/store"
)

const (
	// Few enough rows a statement that their arguments stay cheap to bind.
	createBatch = 20
	// A flood is cut into entries of this many events, which a lagging reader can take one by one.
	eventsPerEntry = 200
)

// ledger is the one way to change alarms. It takes them through their steps in memory, and then
// writes each once, with its events and its point's status.
type ledger struct {
	service *Service
	tx      *store.Tx
	// actor is who brings the steps about, and nil for the server itself.
	actor *string

	loaded  map[int64]*ent.Alarm
	created []*ent.Alarm
	changed map[int64]*ent.Alarm
	steps   []step
}

// step is a transition of an alarm. Its Event has a copy, which may still lack the id.
type step struct {
	Event
	of          *ent.Alarm
	actor, note *string
	// A withheld alarm's RAISED enters the log when it happens, and the stream if it comes back.
	logOnly, streamOnly bool
}

func (s *Service) ledger(tx *store.Tx) *ledger {
	return &ledger{service: s, tx: tx, loaded: map[int64]*ent.Alarm{}, changed: map[int64]*ent.Alarm{}}
}

// find returns the stored alarms that meet conditions, oldest first, as the ledger has left them so
// far. It reads across realms, so the conditions must not come from a caller.
func (l *ledger) find(ctx context.Context, where ...predicate.Alarm) ([]*ent.Alarm, error) {
	return l.load(access.System(ctx), l.tx.Alarm.Query().Where(where...))
}

func (l *ledger) load(ctx context.Context, query *ent.AlarmQuery) ([]*ent.Alarm, error) {
	found, err := query.All(ctx)
	for i, a := range found {
		found[i] = cmp.Or(l.loaded[a.ID], a)
		l.loaded[a.ID] = found[i]
	}
	slices.SortFunc(found, func(a, b *ent.Alarm) int { return cmp.Compare(a.ID, b.ID) })
	return found, err
}

func (l *ledger) touch(a *ent.Alarm) {
	if a.ID != 0 {
		l.changed[a.ID] = a
	}
}

// tell adds a step for what has just been done to an alarm.
func (l *ledger) tell(a *ent.Alarm, transition model.AlarmTransition, at time.Time, note *string) *step {
	l.touch(a)
	then := *a
	l.steps = append(l.steps, step{Event: Event{Transition: transition, Time: at.UTC(), Alarm: &then}, of: a, actor: l.actor, note: note})
	return &l.steps[len(l.steps)-1]
}

func (l *ledger) save(ctx context.Context) error {
	if err := l.saveChanged(access.System(ctx)); err != nil {
		return err
	}
	created, steps := map[int64][]*ent.Alarm{}, map[int64][]step{}
	for _, a := range l.created {
		created[a.RealmID] = append(created[a.RealmID], a)
	}
	for _, s := range l.steps {
		steps[s.of.RealmID] = append(steps[s.of.RealmID], s)
	}
	for _, realmID := range slices.Sorted(maps.Keys(steps)) {
		ctx := access.SystemIn(ctx, realmID)
		if err := l.saveCreated(ctx, created[realmID]); err != nil {
			return err
		}
		if err := l.send(ctx, realmID, steps[realmID]); err != nil {
			return err
		}
	}
	return l.flagPoints(access.System(ctx))
}

func (l *ledger) saveCreated(ctx context.Context, created []*ent.Alarm) error {
	for some := range slices.Chunk(created, createBatch) {
		saved, err := l.tx.Alarm.MapCreateBulk(some, func(c *ent.AlarmCreate, i int) {
			a := some[i]
			c.SetNillableRuleID(a.RuleID).SetNillablePointID(a.PointID).SetNillableDeviceID(a.DeviceID).SetNillableSource(a.Source).
				SetPointKey(a.PointKey).SetKind(a.Kind).SetSeverity(a.Severity).SetMessage(a.Message).SetNillableTriggerValue(a.TriggerValue).
				SetThresholds(a.Thresholds).SetSilenced(a.Silenced).SetRecomputed(a.Recomputed).SetBeganAt(a.BeganAt).SetRaisedAt(a.RaisedAt)
			lifeOf(a).write(c.Mutation())
		}).Save(ctx)
		if err != nil {
			return err
		}
		for i, a := range some {
			a.ID = saved[i].ID
		}
	}
	return nil
}

// saveChanged takes one statement for all the alarms that have come to the same state.
func (l *ledger) saveChanged(ctx context.Context) error {
	alike := map[life][]int64{}
	for id, a := range l.changed {
		state := lifeOf(a)
		alike[state] = append(alike[state], id)
	}
	for state, ids := range alike {
		update := l.tx.Alarm.Update().Where(alarm.IDIn(ids...))
		state.write(update.Mutation())
		if err := update.Exec(ctx); err != nil {
			return err
		}
	}
	return nil
}

// send writes one realm's steps to the event log, and to the journal for subscribers.
func (l *ledger) send(ctx context.Context, realmID int64, steps []step) error {
	var rows []*ent.EventCreate
	var streamed []Event
	for _, s := range steps {
		if s.Alarm.ID = s.of.ID; !s.streamOnly {
			rows = append(rows, logRow(l.tx, s))
		}
		if !s.logOnly {
			streamed = append(streamed, s.Event)
		}
	}
	for some := range slices.Chunk(streamed, eventsPerEntry) {
		if err := events.Append(ctx, l.service.journal, l.tx, realmID, some); err != nil {
			return err
		}
	}
	return saveEvents(ctx, l.tx, rows)
}

// flagPoints keeps the status ALARM on just the points that have an active alarm, or whose device says so.
func (l *ledger) flagPoints(ctx context.Context) error {
	var cleared []int64
	for _, s := range l.steps {
		switch id := s.of.PointID; {
		case id == nil || s.of.Recomputed:
		case s.Transition == model.Raised:
			l.service.points.Edit(l.tx).SetStatus(*id, model.StatusAlarm, 0)
		case s.Transition == model.Cleared:
			cleared = append(cleared, *id)
		}
	}
	if cleared = distinct(cleared); len(cleared) == 0 {
		return nil
	}
	var still []int64
	if err := l.tx.Alarm.Query().Where(isActive, alarm.PointIDIn(cleared...)).Select(alarm.FieldPointID).Scan(ctx, &still); err != nil {
		return err
	}
	flagged, err := l.tx.Point.Query().Where(point.IDIn(cleared...), point.DeviceFlagsGT(0)).Select(point.FieldDeviceFlags).All(ctx)
	if err != nil {
		return err
	}
	for _, p := range flagged {
		if p.DeviceFlags.HasAny(model.StatusAlarm) {
			still = append(still, p.ID)
		}
	}
	slices.Sort(still)
	for _, id := range cleared {
		if _, inAlarm := slices.BinarySearch(still, id); !inAlarm {
			l.service.points.Edit(l.tx).SetStatus(id, 0, model.StatusAlarm)
		}
	}
	return nil
}

// life is all of an alarm that can change, in a form that can be compared.
type life struct {
	active, acknowledged, standing, latched, outOfService, suppressed, withheld bool
	endedAt, clearedAt, acknowledgedAt, shelvedUntil, suppressedUntil           optional[time.Time]
	acknowledgedBy, note, shelvedBy, shelveReason                               optional[string]
}

type optional[T comparable] struct {
	value T
	given bool
}

func optionalOf[T comparable](value *T) optional[T] {
	if value == nil {
		return optional[T]{}
	}
	return optional[T]{*value, true}
}

func (o optional[T]) write(set func(T), unset func()) {
	if o.given {
		set(o.value)
	} else {
		unset()
	}
}

func lifeOf(a *ent.Alarm) life {
	return life{
		a.Active, a.Acknowledged, a.Standing, a.Latched, a.OutOfService, a.Suppressed, a.Withheld,
		optionalOf(a.EndedAt), optionalOf(a.ClearedAt), optionalOf(a.AcknowledgedAt), optionalOf(a.ShelvedUntil), optionalOf(a.SuppressedUntil),
		optionalOf(a.AcknowledgedBy), optionalOf(a.Note), optionalOf(a.ShelvedBy), optionalOf(a.ShelveReason),
	}
}

func (l life) write(m *ent.AlarmMutation) {
	m.SetActive(l.active)
	m.SetAcknowledged(l.acknowledged)
	m.SetStanding(l.standing)
	m.SetLatched(l.latched)
	m.SetOutOfService(l.outOfService)
	m.SetSuppressed(l.suppressed)
	m.SetWithheld(l.withheld)
	l.endedAt.write(m.SetEndedAt, m.ClearEndedAt)
	l.clearedAt.write(m.SetClearedAt, m.ClearClearedAt)
	l.acknowledgedAt.write(m.SetAcknowledgedAt, m.ClearAcknowledgedAt)
	l.shelvedUntil.write(m.SetShelvedUntil, m.ClearShelvedUntil)
	l.suppressedUntil.write(m.SetSuppressedUntil, m.ClearSuppressedUntil)
	l.acknowledgedBy.write(m.SetAcknowledgedBy, m.ClearAcknowledgedBy)
	l.note.write(m.SetNote, m.ClearNote)
	l.shelvedBy.write(m.SetShelvedBy, m.ClearShelvedBy)
	l.shelveReason.write(m.SetShelveReason, m.ClearShelveReason)
}

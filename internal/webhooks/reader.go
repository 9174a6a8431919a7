package webhooks

import (
	"context"
	"slices"

	"github.com/fieldgraph/fieldgraph/ent"
	"github.com/fieldgraph/fieldgraph/ent/alarm"
	"github.com/fieldgraph/fieldgraph/internal/alarms"
	"github.com/fieldgraph/fieldgraph/internal/assets/tagexpr"
	"github.com/fieldgraph/fieldgraph/internal/assets/tree"
	"github.com/fieldgraph/fieldgraph/internal/faults"
	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/platform/journal"
	"github.com/fieldgraph/fieldgraph/internal/platform/store"
	"github.com/fieldgraph/fieldgraph/internal/webhooks/payload"
)

// alarmEvents has what each transition is told as. When a hold ends, those who have not heard of
// an active alarm hear that it is raised.
var alarmEvents = map[model.AlarmTransition]model.WebhookEvent{
	model.Raised:            model.WebhookAlarmRaised,
	model.Acknowledged:      model.WebhookAlarmAcknowledged,
	model.Cleared:           model.WebhookAlarmCleared,
	model.Standing:          model.WebhookAlarmRaised,
	model.Unshelved:         model.WebhookAlarmRaised,
	model.Unsuppressed:      model.WebhookAlarmRaised,
	model.ReturnedToService: model.WebhookAlarmRaised,
}

func (s *Service) onAlarms(ctx context.Context, tx *store.Tx, entry *journal.Entry, events []alarms.Event) error {
	to, err := audienceAt(ctx, tx, entry.Seq)
	if err != nil || len(to.webhooks) == 0 {
		return err
	}
	events = slices.DeleteFunc(slices.Clone(events), func(e alarms.Event) bool {
		event := alarmEvents[e.Transition]
		return event == "" || e.Alarm.Recomputed || (event == model.WebhookAlarmRaised && !e.Alarm.Active)
	})
	return s.publishAlarms(ctx, tx, to, events)
}

func (s *Service) publishAlarms(ctx context.Context, tx *store.Tx, to audience, events []alarms.Event) error {
	if len(events) == 0 {
		return nil
	}
	all, err := describeAlarms(ctx, tx, events, to.filtersByTags())
	if err != nil {
		return err
	}
	var silenced []int64
	rows := make([]*ent.Alarm, len(events))
	for i, e := range events {
		if rows[i] = e.Alarm; e.Alarm.Silenced {
			silenced = append(silenced, e.Alarm.ID)
		}
	}
	// A reader that lags past the end of a silence must not tell of what came and went in it.
	var bygone []int64
	if len(silenced) > 0 {
		if bygone, err = tx.Alarm.Query().Where(alarm.IDIn(silenced...), alarm.Active(false)).IDs(ctx); err != nil {
			return err
		}
	}
	quiet, err := quietOf(ctx, tx, rows)
	if err != nil {
		return err
	}
	for i, a := range rows {
		all[i].quiet = (quiet[i] && !wasAudible(events[i])) || slices.Contains(bygone, a.ID)
	}
	return s.publish(ctx, tx, to, all)
}

// wasAudible reports whether an event is a raise that nothing held back at its time. A silence that
// has begun since, while the reader lagged, must not swallow it.
func wasAudible(e alarms.Event) bool {
	a := e.Alarm
	return e.Transition == model.Raised && e.Time.Equal(a.RaisedAt) && a.PointID != nil && !a.Silenced && !a.Suppressed && !a.Withheld
}

// quietOf answers for each state of an alarm by itself, as one entry can hold several.
func quietOf(ctx context.Context, tx *store.Tx, states []*ent.Alarm) ([]bool, error) {
	numbered := make([]*ent.Alarm, len(states))
	for i, a := range states {
		numbered[i] = new(*a)
		numbered[i].ID = int64(i)
	}
	found, err := alarms.Quiet(ctx, tx, numbered)
	quiet := make([]bool, len(states))
	for i := range found {
		quiet[i] = true
	}
	return quiet, err
}

func (s *Service) onSilences(ctx context.Context, tx *store.Tx, entry *journal.Entry, e alarms.SilenceEvent) error {
	to, err := audienceAt(ctx, tx, entry.Seq)
	if err != nil || len(to.webhooks) == 0 {
		return err
	}
	around, err := surroundingsOf(ctx, tx, []int64{e.PointID}, nil, false)
	if err != nil {
		return err
	}
	n := news{began: e.Began, Notice: payload.Notice{
		Event: model.WebhookSilenceOpened, Time: e.Time, Severity: model.SeverityInfo, ID: e.SilenceID, Key: e.PointKey,
		Message: "The notifications of " + e.PointKey + " are muted.", Note: &e.Reason, EventID: &e.EventID, PointID: &e.PointID,
	}}
	if e.Closed {
		n.Event, n.Message = model.WebhookSilenceClosed, "A silence of "+e.PointKey+" is over."
	}
	around.place(&n)
	if err := s.publish(ctx, tx, to, []news{n}); err != nil || !e.Closed {
		return err
	}

	outage := alarm.And(alarm.DeviceID(model.Or(n.DeviceID, 0)), alarm.KindEQ(model.DeviceDown))
	active, err := tx.Alarm.Query().Where(alarm.Active(true), alarm.Or(alarm.PointID(e.PointID), outage)).Order(alarm.ByID()).All(ctx)
	if err != nil {
		return err
	}
	raises := make([]alarms.Event, len(active))
	for i, a := range active {
		raises[i] = alarms.Event{Transition: model.Standing, Time: a.RaisedAt, Alarm: a}
	}
	return s.publishAlarms(ctx, tx, to, raises)
}

var faultEvents = map[model.FaultTransition]model.WebhookEvent{
	model.FaultWasRaised: model.WebhookFaultRaised, model.FaultWasCleared: model.WebhookFaultCleared,
}

// newsPerBatch bounds the arguments of a statement, as an entry may hold any number of faults.
const newsPerBatch = 200

func (s *Service) onFaults(ctx context.Context, tx *store.Tx, entry *journal.Entry, events []faults.Event) error {
	to, err := audienceAt(ctx, tx, entry.Seq)
	if err != nil || len(to.webhooks) == 0 {
		return err
	}
	events = slices.DeleteFunc(slices.Clone(events), func(e faults.Event) bool { return faultEvents[e.Transition] == "" })
	for some := range slices.Chunk(events, newsPerBatch) {
		equipmentIDs := make([]int64, len(some))
		for i, e := range some {
			equipmentIDs[i] = e.Fault.EquipmentID
		}
		forest, err := tree.Ancestry(ctx, tx.Client, equipmentIDs...)
		if err != nil {
			return err
		}
		all := make([]news, len(some))
		for i, e := range some {
			f := e.Fault
			all[i] = news{began: f.RaisedAt, Notice: payload.Notice{
				Event: faultEvents[e.Transition], Time: e.Time, Severity: f.Severity, ID: f.ID, Key: f.EquipmentKey,
				Message: f.RuleName, Note: &f.Guidance, SiteID: siteOf(forest, f.EquipmentID),
			}}
			if equipment := forest[f.EquipmentID]; equipment != nil {
				all[i].things = []tagexpr.Facts{forest.Facts(equipment)}
			}
		}
		if err := s.publish(ctx, tx, to, all); err != nil {
			return err
		}
	}
	return nil
}

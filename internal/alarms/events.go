package alarms

import (
	"context"
	"iter"
	"time"

	"github.com/fieldgraph/fieldgraph/ent"
	"github.com/fieldgraph/fieldgraph/ent/alarm"
	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/platform/access"
	"github.com/fieldgraph/fieldgraph/internal/platform/journal"
)

// Event is one transition, with the alarm as it stood just after. It is stored in the journal, so
// its JSON tags, and the names of the alarm's columns, are part of the stored format.
type Event struct {
	Transition model.AlarmTransition `json:"transition"`
	Time       time.Time             `json:"time"`
	Alarm      *ent.Alarm            `json:"alarm"`
}

// Notifies reports whether this is news for someone who knows only raised, acknowledged and cleared
// alarms. Of a withheld alarm they hear nothing, unless it comes back.
func (e Event) Notifies() bool {
	return !e.Alarm.Withheld && (e.Transition == model.Raised || e.Transition == model.Acknowledged || e.Transition == model.Cleared)
}

var events = journal.JSONTopic[[]Event]("alarms")

// Watch opens a stream of the transitions of alarms that have at least the severity.
func (s *Service) Watch(ctx context.Context, least model.Severity, after *model.Cursor, opening bool) (journal.Feed[Event], error) {
	if _, err := access.Require(ctx, access.AlarmsRead); err != nil {
		return nil, err
	}
	if err := model.CheckEnum(least); err != nil {
		return nil, err
	}
	source := journal.Source[[]Event, Event]{
		Topic: events,
		Events: func(all []Event) iter.Seq2[int, Event] {
			return func(yield func(int, Event) bool) {
				for i, event := range all {
					if event.Alarm.Severity.AtLeast(least) && !yield(i, event) {
						return
					}
				}
			}
		},
	}
	if opening {
		source.Present = func(ctx context.Context) ([]Event, int64, error) { return s.standing(ctx, least) }
	}
	stream, err := journal.Subscribe(ctx, s.journal, source, after)
	if err != nil {
		return nil, err
	}
	return stream, nil
}

// standing returns the standing alarms, and the journal entry as of which they stand.
func (s *Service) standing(ctx context.Context, least model.Severity) (found []Event, seq int64, err error) {
	err = s.store.Snapshot(ctx, func(ctx context.Context) error {
		if seq, err = s.journal.StoredHead(ctx); err != nil {
			return err
		}
		standing, err := s.store.Alarm.Query().Where(isStanding).Order(alarm.ByID()).All(ctx)
		for _, a := range standing {
			if a.Severity.AtLeast(least) {
				found = append(found, Event{Transition: model.Standing, Time: a.RaisedAt, Alarm: a})
			}
		}
		return err
	})
	return found, seq, err
}

package faults

import (
	"context"
	"iter"
	"maps"
	"slices"
	"time"

	"github.com/fieldgraph/fieldgraph/ent"
	"github.com/fieldgraph/fieldgraph/ent/fault"
	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/platform/access"
	"github.com/fieldgraph/fieldgraph/internal/platform/journal"
	"github.com/fieldgraph/fieldgraph/internal/platform/store"
)

// Event is one transition, with the fault as it stood just after. It is stored in the journal, so
// its JSON tags, and the names of the fault's columns, are part of the stored format.
type Event struct {
	Transition model.FaultTransition `json:"transition"`
	Time       time.Time             `json:"time"`
	Fault      *ent.Fault            `json:"fault"`
}

// Events is the journal's topic for what happens to faults.
var Events = journal.JSONTopic[[]Event]("faults")

// outbox gathers the events of one change, by realm.
type outbox map[int64][]Event

func (o outbox) add(transition model.FaultTransition, at time.Time, f *ent.Fault) {
	o[f.RealmID] = append(o[f.RealmID], Event{Transition: transition, Time: at, Fault: f})
}

func (o outbox) send(ctx context.Context, j *journal.Journal, tx *store.Tx) error {
	for _, realmID := range slices.Sorted(maps.Keys(o)) {
		if err := Events.Append(ctx, j, tx, realmID, o[realmID]); err != nil {
			return err
		}
	}
	return nil
}

// Watch opens a stream of the transitions of faults that have at least the severity.
func (s *Service) Watch(ctx context.Context, least model.Severity, after *model.Cursor, opening bool) (journal.Feed[Event], error) {
	if _, err := access.Require(ctx, access.FaultsRead); err != nil {
		return nil, err
	}
	if err := model.CheckEnum(least); err != nil {
		return nil, err
	}
	source := journal.Source[[]Event, Event]{
		Topic: Events,
		Events: func(all []Event) iter.Seq2[int, Event] {
			return func(yield func(int, Event) bool) {
				for i, event := range all {
					if event.Fault.Severity.AtLeast(least) && !yield(i, event) {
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

// standing returns the standing faults, and the journal entry as of which they stand.
func (s *Service) standing(ctx context.Context, least model.Severity) (found []Event, seq int64, err error) {
	err = s.store.Snapshot(ctx, func(ctx context.Context) error {
		if seq, err = s.journal.StoredHead(ctx); err != nil {
			return err
		}
		standing, err := s.store.Fault.Query().Where(stands).Order(fault.ByID()).All(ctx)
		for _, f := range standing {
			if f.Severity.AtLeast(least) {
				found = append(found, Event{Transition: model.FaultIsStanding, Time: f.RaisedAt, Fault: f})
			}
		}
		return err
	})
	return found, seq, err
}

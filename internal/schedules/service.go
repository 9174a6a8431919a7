// Package schedules commands points by the clock and the calendar.
//
// No transition is ever queued. The tables say what each point's array should hold now, and Run
// brings the array to that. So downtime, a dead device and a crash all heal in the same way.
package schedules

import (
	"log/slog"

	"github.com/jonboulle/clockwork"

	"github.com/fieldgraph/fieldgraph/ent"
	"github.com/fieldgraph/fieldgraph/internal/assets/tree"
	"github.com/fieldgraph/fieldgraph/internal/commands"
	"github.com/fieldgraph/fieldgraph/internal/commands/keylock"
	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/platform/journal"
	"github.com/fieldgraph/fieldgraph/internal/platform/store"
	"github.com/fieldgraph/fieldgraph/internal/schedules/timetable"
)

// Changed gives the id of each schedule that is created, changed or deleted, or whose assignments are.
var Changed = journal.JSONTopic[int64]("changed-schedules")

// Service is the schedules of all realms.
type Service struct {
	store    *store.Store
	journal  *journal.Journal
	commands *commands.Service
	clock    clockwork.Clock
	log      *slog.Logger
	agenda   *agenda
	// editing is by schedule, and settling by point.
	editing, settling keylock.Locks
}

// New returns a Service. Points are commanded while Run runs.
func New(st *store.Store, j *journal.Journal, arrays *commands.Service, clock clockwork.Clock, log *slog.Logger) *Service {
	s := &Service{store: st, journal: j, commands: arrays, clock: clock, log: log, agenda: newAgenda()}
	Changed.Observe(j, func(entry *journal.Entry, _ int64) { s.agenda.surveySoon(entry.RealmID) })
	tree.Changes.Observe(j, func(entry *journal.Entry, _ tree.Change) { s.agenda.surveySoon(entry.RealmID) })
	commands.Vacated.Observe(j, func(_ *journal.Entry, level commands.Level) { s.agenda.settleSoon(level.PointID) })
	arrays.BeforeFallback(s.refresh)
	return s
}

func holderOf(schedule *ent.Schedule) commands.Holder {
	return commands.Holder{Kind: model.HolderSchedule, ID: schedule.ID, Name: schedule.Name}
}

func compile(schedule *ent.Schedule) (*timetable.Timetable, error) {
	return timetable.Compile(timetable.Definition{
		ValueType: schedule.ValueType, Default: schedule.DefaultValue, Weekly: schedule.Weekly, Exceptions: schedule.Exceptions,
	})
}

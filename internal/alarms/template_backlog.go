package alarms

import (
	"context"
	"maps"
	"slices"
	"sync"

	"github.com/fieldgraph/fieldgraph/ent/alarmtemplate"
	"github.com/fieldgraph/fieldgraph/internal/platform/journal"
	"github.com/fieldgraph/fieldgraph/internal/platform/store"
	"github.com/fieldgraph/fieldgraph/internal/telemetry"
)

// templateChanges has the id of each template that is created or changed.
var templateChanges = journal.JSONTopic[int64]("alarm-templates")

// backlog is the points whose rules may no longer be what the templates ask for. It need not
// outlive the process, since a start looks at all.
type backlog struct {
	wake chan struct{}

	mu sync.Mutex
	// templated is the realms that have had a template. The points of others are of no interest.
	templated map[int64]bool
	// byRealm has a nil set for all of a realm's points.
	byRealm map[int64]map[int64]struct{}
}

// watchTemplates runs under the write lock, so that it misses no change.
func (s *Service) watchTemplates(ctx context.Context, tx *store.Tx) error {
	b := &s.backlog
	b.wake, b.templated, b.byRealm = make(chan struct{}, 1), map[int64]bool{}, map[int64]map[int64]struct{}{}
	templateChanges.Observe(s.journal, func(entry *journal.Entry, _ int64) { b.addAll(entry.RealmID) })
	telemetry.Definitions.Observe(s.journal, func(_ *journal.Entry, defined []*telemetry.Definition) {
		for _, p := range defined {
			b.add(p.RealmID, p.ID)
		}
	})
	templates, err := tx.AlarmTemplate.Query().Select(alarmtemplate.FieldRealmID).All(ctx)
	for _, t := range templates {
		b.addAll(t.RealmID)
	}
	return err
}

func (b *backlog) addAll(realmID int64) {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.templated[realmID], b.byRealm[realmID] = true, nil
	b.ring()
}

func (b *backlog) add(realmID, pointID int64) {
	b.mu.Lock()
	defer b.mu.Unlock()
	switch points, waiting := b.byRealm[realmID]; {
	case !waiting && b.templated[realmID]:
		b.byRealm[realmID] = map[int64]struct{}{pointID: {}}
		b.ring()
	case points != nil:
		points[pointID] = struct{}{}
	}
}

func (b *backlog) ring() {
	select {
	case b.wake <- struct{}{}:
	default:
	}
}

// take empties the backlog. A nil list stands for all of a realm's points.
func (b *backlog) take() (byRealm map[int64][]int64) {
	b.mu.Lock()
	defer b.mu.Unlock()
	if len(b.byRealm) == 0 {
		return nil
	}
	byRealm = map[int64][]int64{}
	for realmID, points := range b.byRealm {
		byRealm[realmID] = slices.Sorted(maps.Keys(points))
	}
	clear(b.byRealm)
	return byRealm
}

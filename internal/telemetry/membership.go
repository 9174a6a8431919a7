package telemetry

import (
	"context"
	"iter"

	"github.com/fieldgraph/fieldgraph/internal/assets/tagexpr"
	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/platform/journal"
	"github.com/fieldgraph/fieldgraph/internal/telemetry/chunk"
)

// membership is one subscriber's view of which points were in a selection by tags or place, at the
// entry that they are reading.
//
// A batch that is read from the table comes with its points' definitions of today. These give the
// right answer for any point that has not joined or left since. So the subscriber looks ahead at the
// filings, and remembers just the points that have. One who keeps up remembers nothing.
type membership struct {
	*selection
	service *Service
	realmID int64

	// filed belongs to the batch at hand.
	filed []filing
	// ahead has, for each point, its crossings behind that batch and up to the entry seen.
	ahead map[int64][]crossing
	seen  int64
	at    int64
}

// crossing is a point's joining or leaving.
type crossing struct {
	seq   int64
	wasIn bool
}

func (m *membership) had(key string, facts *tagexpr.Facts) bool {
	return facts != nil && m.selects(key, *facts)
}

// prepare reads what events needs for a batch.
func (m *membership) prepare(ctx context.Context, entry *journal.Entry, batch *Batch) error {
	if m.at, m.filed = entry.Seq, batch.filed; m.filed == nil && batch.filedAt != 0 {
		err := filings.Replay(ctx, m.service.journal, batch.filedAt-1, batch.filedAt, func(_ *journal.Entry, filed []filing) bool {
			m.filed = filed
			return true
		})
		if err != nil {
			return err
		}
	}
	if m.seen <= m.at {
		m.ahead, m.seen = nil, m.at
	}
	from := m.seen
	m.seen = max(m.seen, m.service.live.lastFiled(m.realmID))
	return filings.Replay(ctx, m.service.journal, from, m.seen, m.remember)
}

func (m *membership) remember(entry *journal.Entry, filed []filing) bool {
	for _, f := range filed {
		// A point has no changes before it is created, or after it is deleted.
		if wasIn := m.had(f.Key, f.Was); f.Was != nil && f.Now != nil && wasIn != m.had(f.Key, f.Now) {
			if m.ahead == nil {
				m.ahead = map[int64][]crossing{}
			}
			m.ahead[f.ID] = append(m.ahead[f.ID], crossing{entry.Seq, wasIn})
		}
	}
	return true
}

func (m *membership) has(point *Definition) bool {
	for _, next := range m.ahead[point.ID] {
		if next.seq > m.at {
			return next.wasIn
		}
	}
	return m.selection.has(point)
}

// events takes a commit's filings to hold for all of its changes. A point that joins with a change
// sends that, and any other that joins or leaves sends its state, behind the changes.
func (m *membership) events(batch *Batch) iter.Seq2[int, model.PointEvent] {
	return func(yield func(int, model.PointEvent) bool) {
		// joins is true for a point that joins and false for one that leaves, until it has said so.
		joins := m.crossings()
		for i := range batch.Changes {
			change := &batch.Changes[i]
			if !change.isEvent() {
				continue
			}
			joined, crosses := joins[change.Point.ID]
			if !joined && (crosses || !m.has(change.Point)) {
				continue
			}
			delete(joins, change.Point.ID)
			event := change.event()
			if event.Joined = joined; !yield(i, event) {
				return
			}
		}
		for i, f := range m.filed {
			if joined, crosses := joins[f.ID]; crosses && !yield(len(batch.Changes)+i, f.event(joined)) {
				return
			}
		}
	}
}

func (m *membership) crossings() (joins map[int64]bool) {
	for _, f := range m.filed {
		if isIn := m.had(f.Key, f.Now); isIn != m.had(f.Key, f.Was) {
			if joins == nil {
				joins = map[int64]bool{}
			}
			joins[f.ID] = isIn
		}
	}
	return joins
}

func (f filing) event(joined bool) model.PointEvent {
	return model.PointEvent{
		PointID: f.ID, Key: f.Key, State: readState(chunk.NewReader(f.State), 0).public(),
		Joined: joined, Left: !joined, StatusChanged: f.Now == nil,
	}
}

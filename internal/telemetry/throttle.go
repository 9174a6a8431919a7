package telemetry

import (
	"cmp"
	"context"
	"maps"
	"slices"
	"time"

	"github.com/jonboulle/clockwork"

	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/platform/journal"
)

type pointItem = journal.Item[model.PointEvent]

// throttled gives each point's newest event, at most once a period. The events keep the order of
// the journal, so resuming from any of their cursors misses no point's newest state.
type throttled struct {
	stream *journal.Stream[model.PointEvent]
	clock  clockwork.Clock
	period time.Duration
	// resting runs for one period from the last delivery.
	resting clockwork.Timer
}

// newest keeps one event a point, and the order in which they came.
type newest struct {
	byPoint map[int64]numberedItem
	count   int
}

type numberedItem struct {
	pointItem
	number int
}

func (n *newest) add(items []pointItem) {
	for _, item := range items {
		if earlier, ok := n.byPoint[item.Event.PointID]; ok {
			item.Event.Sampled = item.Event.Sampled || earlier.Event.Sampled
			item.Event.StatusChanged = item.Event.StatusChanged || earlier.Event.StatusChanged
			item.Event.Joined = !item.Event.Left && (item.Event.Joined || earlier.Event.Joined)
		}
		n.count++
		n.byPoint[item.Event.PointID] = numberedItem{item, n.count}
	}
}

func (n *newest) inOrder() []pointItem {
	sorted := slices.SortedFunc(maps.Values(n.byPoint), func(a, b numberedItem) int { return cmp.Compare(a.number, b.number) })
	items := make([]pointItem, len(sorted))
	for i, item := range sorted {
		items[i] = item.pointItem
	}
	return items
}

func (t *throttled) Next(ctx context.Context) ([]pointItem, error) {
	gathered := newest{byPoint: map[int64]numberedItem{}}
	for t.resting != nil {
		items, err := t.stream.NextBefore(ctx, t.resting.Chan())
		if err != nil {
			return nil, err
		}
		if gathered.add(items); len(items) == 0 {
			t.resting = nil
		}
	}
	if gathered.count == 0 {
		items, err := t.stream.Next(ctx)
		if err != nil {
			return nil, err
		}
		gathered.add(items)
	}
	for end := t.stream.End(); !t.stream.Reached(end); {
		items, err := t.stream.Poll(ctx)
		if err != nil {
			return nil, err
		}
		if gathered.add(items); len(items) == 0 {
			break
		}
	}
	t.resting = t.clock.NewTimer(t.period)
	return gathered.inOrder(), nil
}

func (t *throttled) Close() {
	if t.resting != nil {
		t.resting.Stop()
	}
	t.stream.Close()
}

package telemetry

import (
	"cmp"
	"context"
	"iter"
	"slices"
	"time"

	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/platform/access"
	"github.com/fieldgraph/fieldgraph/internal/platform/errs"
	"github.com/fieldgraph/fieldgraph/internal/platform/journal"
)

const (
	maxSelectedKeys = 10_000
	maxThrottle     = 24 * time.Hour
)

// WatchQuery selects the points with one of Keys, and those with all of Tags; or else all points.
type WatchQuery struct {
	Keys, Tags []string
	After      *model.Cursor
	// Opening says whether the stream opens with the present state.
	Opening bool
	// Throttle, unless zero, sends only each point's newest state per period.
	Throttle time.Duration
}

// Watch opens a stream of the selected points' changes.
func (s *Service) Watch(ctx context.Context, query WatchQuery) (journal.Feed[model.PointEvent], error) {
	caller, err := access.Require(ctx, access.PointsRead)
	if err != nil {
		return nil, err
	}
	selected, err := selectionOf(query)
	if err != nil {
		return nil, err
	}
	source := journal.Source[*Batch, model.PointEvent]{Topic: s.Changes, Routes: selected.routes(), Events: selected.events}
	if query.Opening {
		source.Present = func(context.Context) ([]model.PointEvent, int64, error) {
			observed := s.journal.Head()
			events, applied := s.live.present(caller.RealmID, selected)
			return events, max(observed, applied), nil
		}
	}
	stream, err := journal.Subscribe(ctx, s.journal, source, query.After)
	if err != nil {
		return nil, err
	}
	if query.Throttle == 0 {
		return stream, nil
	}
	return &throttled{stream: stream, clock: s.clock, period: query.Throttle}, nil
}

type selection struct {
	keys map[string]struct{}
	tags []string
}

func selectionOf(query WatchQuery) (*selection, error) {
	if len(query.Keys) > maxSelectedKeys {
		return nil, errs.New(errs.LimitExceeded, "%d keys are given, and the limit is %d", len(query.Keys), maxSelectedKeys)
	}
	if query.Throttle > maxThrottle {
		return nil, errs.New(errs.Invalid, "throttle must be at most %s", model.Span(maxThrottle))
	}
	selected := &selection{keys: make(map[string]struct{}, len(query.Keys)), tags: query.Tags}
	for i, key := range query.Keys {
		if err := checkKey(key); err != nil {
			return nil, errs.In(err, "keys[%d]", i)
		}
		selected.keys[key] = struct{}{}
	}
	return selected, CheckTags(query.Tags)
}

func (s *selection) onlyKeys() bool { return len(s.keys) > 0 && len(s.tags) == 0 }

func (s *selection) has(point *Definition) bool {
	if _, ok := s.keys[point.Key]; ok {
		return true
	}
	lacking := func(tag string) bool { return !slices.Contains(point.Tags, tag) }
	return !s.onlyKeys() && !slices.ContainsFunc(s.tags, lacking)
}

func (s *selection) routes() []string {
	routes := make([]string, 0, len(s.keys)+1)
	for key := range s.keys {
		routes = append(routes, key)
	}
	if len(s.tags) > 0 {
		routes = append(routes, tagRoute(s.tags[0]))
	}
	return routes
}

// A batch is searched by key, and not read through, when it is this many times longer than the keys.
const searchRatio = 8

func (s *selection) events(batch *Batch) iter.Seq2[int, model.PointEvent] {
	return func(yield func(int, model.PointEvent) bool) {
		if s.onlyKeys() && len(batch.Changes) > searchRatio*len(s.keys) {
			var indexes []int
			for key := range s.keys {
				indexes = append(indexes, batch.eventsOf(key)...)
			}
			slices.Sort(indexes)
			for _, i := range indexes {
				if !yield(i, batch.Changes[i].event()) {
					return
				}
			}
			return
		}
		for i := range batch.Changes {
			if change := &batch.Changes[i]; change.isEvent() && s.has(change.Point) && !yield(i, change.event()) {
				return
			}
		}
	}
}

func (c *Change) event() model.PointEvent {
	return model.PointEvent{
		PointID: c.Point.ID, Key: c.Point.Key, State: c.public(), Sampled: c.Class == Live, StatusChanged: c.StatusChanged,
	}
}

// present returns the state of the selected points in the order of their keys, and the last entry
// that it reflects.
func (l *live) present(realmID int64, selected *selection) ([]model.PointEvent, int64) {
	var events []model.PointEvent
	add := func(s *series) {
		if s != nil && selected.has(s.Definition) {
			events = append(events, model.PointEvent{PointID: s.ID, Key: s.Key, State: s.shown(), Opening: true})
		}
	}
	l.mu.RLock()
	seq, points := l.seq, l.byKey[realmID]
	if selected.onlyKeys() {
		for key := range selected.keys {
			add(points[key])
		}
	} else {
		for _, s := range points {
			add(s)
		}
	}
	l.mu.RUnlock()
	slices.SortFunc(events, func(a, b model.PointEvent) int { return cmp.Compare(a.Key, b.Key) })
	return events, seq
}

package telemetry

import (
	"cmp"
	"context"
	"iter"
	"maps"
	"slices"
	"time"

	"github.com/fieldgraph/fieldgraph/internal/assets/tagexpr"
	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/platform/access"
	"github.com/fieldgraph/fieldgraph/internal/platform/errs"
	"github.com/fieldgraph/fieldgraph/internal/platform/journal"
)

const (
	maxSelectedKeys = 10_000
	maxThrottle     = 24 * time.Hour
)

// WatchQuery selects the points with one of Keys, and those that match Where; or else all points.
type WatchQuery struct {
	Keys []string
	// Where is optional. The stream tells of the points that come to match it, or cease to.
	Where tagexpr.Expr
	After *model.Cursor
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
	source := journal.Source[*Batch, model.PointEvent]{Topic: s.Changes, Routes: slices.Collect(maps.Keys(selected.keys)), Events: selected.events}
	if query.Opening {
		source.Present = func(context.Context) ([]model.PointEvent, int64, error) {
			observed := s.journal.Head()
			events, applied := s.live.present(caller.RealmID, selected)
			return events, max(observed, applied), nil
		}
	}
	if query.Where != nil {
		return s.follow(ctx, &membership{selection: selected, service: s, realmID: caller.RealmID}, source, query)
	}
	stream, err := journal.Subscribe(ctx, s.journal, source, query.After)
	if err != nil {
		return nil, err
	}
	return s.throttle(stream, query.Throttle), nil
}

// follow opens a stream whose points may join and leave.
func (s *Service) follow(
	ctx context.Context, members *membership, source journal.Source[*Batch, model.PointEvent], query WatchQuery,
) (journal.Feed[model.PointEvent], error) {
	source.Events = members.events
	if terms := s.live.termsOf(members.realmID, query.Where); terms != nil {
		source.Routes = append(source.Routes, terms...)
	} else {
		source.Routes = nil
	}
	s.live.followersByTerm.Add(1)
	stream, err := journal.Subscribe(ctx, s.journal, source, query.After)
	if err != nil {
		s.live.followersByTerm.Add(-1)
		return nil, err
	}
	journal.Prepare(stream, s.Changes, func(entry *journal.Entry, batch *Batch) error { return members.prepare(ctx, entry, batch) })
	return following{s.throttle(stream, query.Throttle), s.live}, nil
}

type following struct {
	journal.Feed[model.PointEvent]
	live *live
}

func (f following) Close() {
	f.Feed.Close()
	f.live.followersByTerm.Add(-1)
}

func (s *Service) throttle(stream *journal.Stream[model.PointEvent], period time.Duration) journal.Feed[model.PointEvent] {
	if period == 0 {
		return stream
	}
	return &throttled{stream: stream, clock: s.clock, period: period}
}

type selection struct {
	keys  map[string]struct{}
	where tagexpr.Expr
}

func selectionOf(query WatchQuery) (*selection, error) {
	if len(query.Keys) > maxSelectedKeys {
		return nil, errs.New(errs.LimitExceeded, "%d keys are given, and the limit is %d", len(query.Keys), maxSelectedKeys)
	}
	if query.Throttle > maxThrottle {
		return nil, errs.New(errs.Invalid, "throttle must be at most %s", model.Span(maxThrottle))
	}
	selected := &selection{keys: make(map[string]struct{}, len(query.Keys)), where: query.Where}
	for i, key := range query.Keys {
		if err := checkKey(key); err != nil {
			return nil, errs.In(err, "keys[%d]", i)
		}
		selected.keys[key] = struct{}{}
	}
	return selected, nil
}

func (s *selection) onlyKeys() bool { return len(s.keys) > 0 && s.where == nil }

func (s *selection) has(point *Definition) bool {
	if s.where == nil {
		return len(s.keys) == 0 || s.hasKey(point.Key)
	}
	return s.selects(point.Key, point.Facts())
}

func (s *selection) hasKey(key string) bool {
	_, ok := s.keys[key]
	return ok
}

// selects is for a selection that has an expression.
func (s *selection) selects(key string, facts tagexpr.Facts) bool {
	return s.hasKey(key) || s.where.Matches(facts)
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
		Left: c.Class == Removed,
	}
}

// present returns the state of the selected points in the order of their keys, and the last entry
// that it reflects.
func (l *live) present(realmID int64, selected *selection) ([]model.PointEvent, int64) {
	var events []model.PointEvent
	var defined []*Definition
	add := func(s *series) {
		events, defined = append(events, model.PointEvent{PointID: s.ID, Key: s.Key, State: s.shown(), Opening: true}), append(defined, s.Definition)
	}
	l.mu.RLock()
	seq := l.seq
	for key := range selected.keys {
		if s := l.byKey[realmID][key]; s != nil {
			add(s)
		}
	}
	if !selected.onlyKeys() {
		for s := range l.candidates(realmID, selected.where) {
			if !selected.hasKey(s.Key) {
				add(s)
			}
		}
	}
	l.mu.RUnlock() // Before matching, so that a costly expression holds up no write.
	matching := events[:0]
	for i, event := range events {
		if selected.has(defined[i]) {
			matching = append(matching, event)
		}
	}
	events = matching
	slices.SortFunc(events, func(a, b model.PointEvent) int { return cmp.Compare(a.Key, b.Key) })
	return events, seq
}

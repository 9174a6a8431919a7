package programs

import (
	"crypto/sha256"
	"fmt"
	"slices"
	"sync"
	"time"

	"github.com/fieldgraph/fieldgraph/ent"
	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/platform/journal"
	"github.com/fieldgraph/fieldgraph/internal/programs/script"
	"github.com/fieldgraph/fieldgraph/internal/telemetry"
)

// echoWindow is how long a written value may take to come back from its device as a change.
const echoWindow = time.Minute

type pointRef struct {
	realmID int64
	key     string
}

// watchedPoint is a point in the trigger of some on-change programs.
type watchedPoint struct {
	runners []*runner
	shown   model.Value
	// Its next change is put down to a program's write, of this depth, if it comes before echoUntil.
	depth     int
	echoUntil time.Time
}

// triggers wakes on-change programs, and traces which changes other programs have made.
type triggers struct {
	points *telemetry.Service

	mu       sync.Mutex
	watched  map[pointRef]*watchedPoint
	byRunner map[*runner][]string
}

func newTriggers(points *telemetry.Service) *triggers {
	return &triggers{points: points, watched: map[pointRef]*watchedPoint{}, byRunner: map[*runner][]string{}}
}

// usableValue is all that a trigger sees of a point.
func usableValue(state model.PointState) model.Value {
	if script.Usable(state) {
		return state.Value
	}
	return model.Value{}
}

func (t *triggers) shown(realmID int64, key string) model.Value {
	_, state := t.points.StateByKey(realmID, key)
	return usableValue(state)
}

// digest stands for what the points of a program's trigger show now. It is empty if there are none.
func (t *triggers) digest(p *ent.Program) string {
	if len(p.Trigger.PointKeys) == 0 {
		return ""
	}
	hash := sha256.New()
	for _, key := range p.Trigger.PointKeys {
		fmt.Fprintln(hash, t.shown(p.RealmID, key))
	}
	return fmt.Sprintf("%x", hash.Sum(nil)[:12])
}

// watch sets the points that wake a runner.
func (t *triggers) watch(r *runner, keys []string) {
	t.mu.Lock()
	defer t.mu.Unlock()
	for _, key := range t.byRunner[r] {
		ref := pointRef{r.realmID, key}
		point := t.watched[ref]
		if point.runners = slices.DeleteFunc(point.runners, func(other *runner) bool { return other == r }); len(point.runners) == 0 {
			delete(t.watched, ref)
		}
	}
	if t.byRunner[r] = keys; len(keys) == 0 {
		delete(t.byRunner, r)
	}
	for _, key := range keys {
		ref := pointRef{r.realmID, key}
		if t.watched[ref] == nil {
			t.watched[ref] = &watchedPoint{shown: t.shown(r.realmID, key)}
		}
		t.watched[ref].runners = append(t.watched[ref].runners, r)
	}
}

func (t *triggers) observe(entry *journal.Entry, batch *telemetry.Batch) {
	t.mu.Lock()
	defer t.mu.Unlock()
	if len(t.watched) == 0 {
		return
	}
	for i := range batch.Changes {
		change := &batch.Changes[i]
		if change.Point == nil || change.Class == telemetry.Late {
			continue
		}
		if point := t.watched[pointRef{entry.RealmID, change.Point.Key}]; point != nil {
			point.show(usableValue(model.PointState{Value: change.Value, Status: change.Status}), entry.Time)
		}
	}
}

func (p *watchedPoint) show(value model.Value, now time.Time) {
	if value == p.shown {
		return
	}
	if now.After(p.echoUntil) {
		p.depth = 0
	}
	for _, r := range p.runners {
		r.poke(p.depth)
	}
	p.shown, p.depth = value, 0
}

// expect notes that a program is about to give a point a value. A depth of 0 takes that back.
func (t *triggers) expect(ref pointRef, value model.Value, depth int, now time.Time) {
	t.mu.Lock()
	defer t.mu.Unlock()
	if point := t.watched[ref]; point != nil && point.shown != value {
		point.depth, point.echoUntil = depth, now.Add(echoWindow)
	}
}

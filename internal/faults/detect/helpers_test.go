package detect_test

import (
	"maps"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/fieldgraph/fieldgraph/internal/faults/detect"
	"github.com/fieldgraph/fieldgraph/internal/model"
)

var epoch = time.Date(2026, time.March, 2, 0, 0, 0, 0, time.UTC)

// bench is one monitor, with a clock.
type bench struct {
	*detect.Monitor
	plan *detect.Plan
	now  time.Time
	live map[int64]model.PointState
}

// points makes points from texts such as "zone temp|°F", with ids from 1.
func points(described ...string) (made []detect.Point) {
	for i, text := range described {
		tags, unit, _ := strings.Cut(text, "|")
		made = append(made, detect.Point{ID: int64(i + 1), Key: tags, Tags: strings.Fields(tags), Unit: unit, Type: model.TypeNumber})
	}
	return made
}

func ref(tags string) *model.FaultPointRef { return &model.FaultPointRef{Tags: strings.Fields(tags)} }

func above(tags string, limit float64) *model.FaultPredicate {
	return &model.FaultPredicate{Point: *ref(tags), Op: model.FaultGT, Value: &limit}
}

func allOf(predicates ...*model.FaultPredicate) model.FaultCondition {
	return model.FaultCondition{Kind: model.FaultAllTrue, Predicates: predicates}
}

func span(d time.Duration) *model.Duration { return new(model.Span(d)) }

func ruleOf(c model.FaultCondition, units ...string) detect.Rule {
	return detect.Rule{Condition: c, Units: units, Confirmations: 1, MaxAge: 30 * time.Minute}
}

func start(t *testing.T, rule detect.Rule, points []detect.Point) *bench {
	t.Helper()
	require.NoError(t, rule.Check())
	b := &bench{plan: detect.Bind(rule, points, nil)[0], now: epoch, live: map[int64]model.PointState{}}
	require.True(t, b.plan.Complete(), b.plan.Misfit)
	b.Monitor = detect.Start(b.plan, detect.Memory{}, false, b.now, b.read)
	return b
}

func (b *bench) read(id int64) model.PointState { return b.live[id] }

// set gives the first points new samples, all at once.
func (b *bench) set(values ...float64) {
	for i, value := range values {
		b.live[int64(i+1)] = model.PointState{Value: model.Float(value), Time: b.now}
	}
	b.deliver()
}

func (b *bench) flag(id int64, status model.Status) {
	state := b.live[id]
	state.Status = status
	b.live[id] = state
	b.deliver()
}

func (b *bench) deliver() {
	var changes []detect.Change
	for _, id := range slices.Sorted(maps.Keys(b.live)) {
		changes = append(changes, detect.Change{PointID: id, State: b.live[id]})
	}
	b.Take(b.now, changes)
}

func (b *bench) wait(d time.Duration) {
	b.now = b.now.Add(d)
	b.Advance(b.now)
}

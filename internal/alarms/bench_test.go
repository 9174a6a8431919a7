package alarms_test

import (
	"fmt"
	"slices"
	"testing"
	"time"

	"github.com/jonboulle/clockwork"
	"github.com/stretchr/testify/require"

	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/testkit/testdb"
)

const benchPoints = 50_000

// BenchmarkEngine has a rule on each point, and times the engine alone. An operation is a sample for
// each point, a second after the last. Run it with -benchtime 60x, which spans one storing of all memory.
func BenchmarkEngine(b *testing.B) {
	limit := model.AlarmRuleUpdate{Limit: new(100.0)}
	byTemplate := func(kind model.AlarmKind, settings model.AlarmRuleUpdate) func(*plant, []*model.SampleInput) {
		return func(p *plant, _ []*model.SampleInput) {
			_, err := p.alarms.CreateTemplate(p.ctx, model.AlarmTemplateInput{
				Kind: kind, AlarmTemplateUpdate: model.AlarmTemplateUpdate{Name: new("all"), Tags: []string{"point"}, Settings: &settings},
			})
			require.NoError(p.t, err)
		}
	}
	oneByOne := func(p *plant, samples []*model.SampleInput) {
		for some := range slices.Chunk(samples, 1000) {
			var inputs []*model.AlarmRuleInput
			for _, s := range some {
				inputs = append(inputs, &model.AlarmRuleInput{PointKey: s.Key, Kind: model.HighLimit, AlarmRuleUpdate: limit})
			}
			_, err := p.alarms.CreateRules(p.ctx, inputs)
			require.NoError(p.t, err)
		}
	}
	b.Run("template", func(b *testing.B) { benchmarkEngine(b, byTemplate(model.HighLimit, limit)) })
	b.Run("rules", func(b *testing.B) { benchmarkEngine(b, oneByOne) })
	b.Run("stale", func(b *testing.B) {
		benchmarkEngine(b, byTemplate(model.Stale, model.AlarmRuleUpdate{Timeout: minutes(10)}))
	})
}

func benchmarkEngine(b *testing.B, createRules func(*plant, []*model.SampleInput)) {
	p := &plant{t: b, clock: clockwork.NewFakeClock(), tailBytes: 4 << 20}
	p.store = testdb.Open(b, testdb.SQLite(b), p.clock)
	p.ctx, _ = testdb.Realm(b, p.store, "realm")
	p.restart()
	samples := make([]*model.SampleInput, benchPoints)
	for i := range samples {
		samples[i] = &model.SampleInput{Key: fmt.Sprint("p", i), Value: model.Float(float64(i % 90))}
	}
	record := func() {
		p.clock.Advance(time.Second)
		for some := range slices.Chunk(samples, 5000) {
			_, err := p.points.Record(p.ctx, some)
			require.NoError(b, err)
		}
	}
	seconds := func(work func()) float64 {
		began := time.Now()
		work()
		return time.Since(began).Seconds()
	}
	record()
	creating := seconds(func() { createRules(p, samples) })
	starting := seconds(p.restart)
	require.NoError(b, p.alarms.Step(p.ctx))

	for b.Loop() {
		b.StopTimer()
		record()
		b.StartTimer()
		require.NoError(b, p.alarms.Step(p.ctx))
	}
	require.Equal(b, benchPoints, p.store.AlarmRule.Query().CountX(p.ctx))
	b.ReportMetric(float64(b.N*benchPoints)/b.Elapsed().Seconds(), "samples/s")
	b.ReportMetric(creating, "s/create")
	b.ReportMetric(starting, "s/start")
}

package alarms_test

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"math/rand/v2"
	"testing"
	"time"

	"github.com/jonboulle/clockwork"
	"github.com/prometheus/client_golang/prometheus"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/fieldgraph/fieldgraph/ent"
	"github.com/fieldgraph/fieldgraph/ent/alarm"
	"github.com/fieldgraph/fieldgraph/internal/alarms"
	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/platform/journal"
	"github.com/fieldgraph/fieldgraph/internal/platform/store"
	"github.com/fieldgraph/fieldgraph/internal/telemetry"
	"github.com/fieldgraph/fieldgraph/internal/testkit/testdb"
)

// plant has one point with one rule. Its engine runs only when a test steps it.
type plant struct {
	t      testing.TB
	ctx    context.Context
	clock  *clockwork.FakeClock
	store  *store.Store
	points *telemetry.Service
	alarms *alarms.Service
	// tailBytes is small in tests, so that the engine reads the table too.
	tailBytes int
}

func newPlant(t *testing.T, db store.Config, rule model.AlarmRuleUpdate) *plant {
	t.Helper()
	p := &plant{t: t, tailBytes: 1 << 10, clock: clockwork.NewFakeClockAt(time.Date(2026, time.March, 2, 10, 0, 0, 0, time.UTC))}
	p.store = testdb.Open(t, db, p.clock)
	p.ctx, _ = testdb.Realm(t, p.store, "realm")
	p.restart()
	p.record(0)
	_, err := p.alarms.CreateRule(p.ctx, model.AlarmRuleInput{PointKey: "p", Kind: model.HighLimit, AlarmRuleUpdate: rule})
	require.NoError(t, err)
	return p
}

// restart drops all that is in memory, with no shutdown, as a crash does.
func (p *plant) restart() {
	log, metrics := slog.New(slog.DiscardHandler), prometheus.NewRegistry()
	j, err := journal.Open(p.ctx, journal.Config{MaxAge: time.Hour, MaxBytes: 1 << 30, TailBytes: p.tailBytes}, p.store, p.clock, log, metrics)
	require.NoError(p.t, err)
	p.points, err = telemetry.Open(p.ctx, telemetry.Config{MaxSamples: 10_000, MaxPoints: benchPoints}, p.store, j, p.clock, log, metrics)
	require.NoError(p.t, err)
	p.alarms, err = alarms.Open(p.ctx, p.store, j, p.points, p.clock, log)
	require.NoError(p.t, err)
}

func (p *plant) record(value float64) {
	_, err := p.points.Record(p.ctx, []*model.SampleInput{{Key: "p", Value: model.Float(value)}})
	require.NoError(p.t, err)
}

func (p *plant) history() (lines []string) {
	require.NoError(p.t, p.alarms.Step(p.ctx))
	for _, a := range p.store.Alarm.Query().Order(alarm.ByID()).AllX(p.ctx) {
		lines = append(lines, fmt.Sprint(a.TriggerValue, " ", a.RaisedAt.UTC().Format("04:05"), "-", model.Or(a.ClearedAt, time.Time{}).UTC().Format("04:05")))
	}
	return lines
}

func TestAnEngineThatLagsOrCrashesRaisesTheSameAlarms(t *testing.T) {
	testdb.Each(t, func(t *testing.T, db store.Config) {
		rule := model.AlarmRuleUpdate{
			Limit: new(6.0), Deadband: new(1.0), OnDelay: new(model.Span(3 * time.Second)), OffDelay: new(model.Span(5 * time.Second)),
		}
		prompt, troubled := newPlant(t, testdb.SQLite(t), rule), newPlant(t, db, rule)
		random := rand.New(rand.NewPCG(1, 2))
		for range 150 {
			value, wait := float64(random.IntN(11)), time.Duration(1+random.IntN(6))*time.Second
			for _, p := range []*plant{prompt, troubled} {
				p.record(value)
				p.clock.Advance(wait)
			}
			require.NoError(t, prompt.alarms.Step(t.Context()))
			switch random.IntN(12) {
			case 0:
				troubled.restart()
			case 1:
				require.NoError(t, troubled.alarms.Step(t.Context()))
			}
		}
		assert.Greater(t, len(prompt.history()), 10)
		assert.Equal(t, prompt.history(), troubled.history())
	})
}

func TestAnAlarmThatCannotBeStoredIsRaisedOnceWhenItCan(t *testing.T) {
	testdb.Each(t, func(t *testing.T, db store.Config) {
		p, failure := newPlant(t, db, model.AlarmRuleUpdate{Limit: new(6.0)}), errors.New("the disk is full")
		p.store.Alarm.Use(func(next ent.Mutator) ent.Mutator {
			return ent.MutateFunc(func(ctx context.Context, m ent.Mutation) (ent.Value, error) {
				if failure != nil && m.Op().Is(ent.OpCreate) {
					return nil, failure
				}
				return next.Mutate(ctx, m)
			})
		})
		p.record(7)
		p.clock.Advance(time.Second)
		p.record(1)
		require.ErrorIs(t, p.alarms.Step(t.Context()), failure)
		failure = nil
		assert.Equal(t, []string{"7 00:00-00:01"}, p.history())
	})
}

func TestADecimalDeadbandEndsWhereItSays(t *testing.T) {
	t.Parallel()
	p := newPlant(t, testdb.SQLite(t), model.AlarmRuleUpdate{Limit: new(8.3), Deadband: new(0.1)})
	for _, value := range []float64{8.3, 8.2, 8.19} {
		p.record(value)
		p.clock.Advance(time.Second)
	}
	assert.Equal(t, []string{"8.3 00:00-00:02"}, p.history())
}

func TestAFloodIsStoredInSmallTransactionsAndSurvivesACrashBetweenThem(t *testing.T) {
	testdb.Each(t, func(t *testing.T, db store.Config) {
		const excursions = 1300
		p, crash := newPlant(t, db, model.AlarmRuleUpdate{Limit: new(6.0)}), errors.New("the power is cut")
		var samples []*model.SampleInput
		for i := range excursions {
			samples = append(samples, &model.SampleInput{Key: "p", Value: model.Float(0)}, &model.SampleInput{Key: "p", Value: model.Int(int64(10 + i))})
		}
		_, err := p.points.Record(p.ctx, samples)
		require.NoError(t, err)
		created := 0
		p.store.Alarm.Use(func(next ent.Mutator) ent.Mutator {
			return ent.MutateFunc(func(ctx context.Context, m ent.Mutation) (ent.Value, error) {
				if created++; created == 800 {
					return nil, crash
				}
				return next.Mutate(ctx, m)
			})
		})
		require.ErrorIs(t, p.alarms.Step(t.Context()), crash)
		assert.Equal(t, 500, p.store.Alarm.Query().CountX(p.ctx))

		p.restart()
		lines := p.history()
		require.Len(t, lines, excursions)
		for i, line := range lines {
			require.Equal(t, fmt.Sprint(10+i, " 00:00-00:00"), line)
		}
		assert.Equal(t, 1, p.store.Alarm.Query().Where(alarm.Active(true)).CountX(p.ctx))
	})
}

func TestAnExcursionJustBeforeItsPointIsDeletedStillStands(t *testing.T) {
	t.Parallel()
	p := newPlant(t, testdb.SQLite(t), model.AlarmRuleUpdate{Limit: new(6.0)})
	p.record(7)
	p.clock.Advance(time.Second)
	_, err := p.points.DeletePoint(p.ctx, "p")
	require.NoError(t, err)
	assert.Equal(t, []string{"7 00:00-00:01"}, p.history())
}

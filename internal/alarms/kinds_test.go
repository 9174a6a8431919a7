package alarms_test

import (
	"context"
	"fmt"
	"math/rand/v2"
	"slices"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/fieldgraph/fieldgraph/ent"
	"github.com/fieldgraph/fieldgraph/ent/alarm"
	"github.com/fieldgraph/fieldgraph/ent/event"
	"github.com/fieldgraph/fieldgraph/internal/alarms"
	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/platform/store"
	"github.com/fieldgraph/fieldgraph/internal/testkit/testdb"
)

var neverRaises = model.AlarmRuleUpdate{Limit: new(1e9)}

func minutes(n int) *model.Duration { return new(model.Span(time.Duration(n) * time.Minute)) }

func (p *plant) send(values map[string]float64) {
	var samples []*model.SampleInput
	for _, key := range []string{"p", "q"} {
		if value, ok := values[key]; ok {
			samples = append(samples, &model.SampleInput{Key: key, Value: model.Float(value)})
		}
	}
	_, err := p.points.Record(p.ctx, samples)
	require.NoError(p.t, err)
}

func (p *plant) rule(key string, kind model.AlarmKind, settings model.AlarmRuleUpdate) *ent.AlarmRule {
	rule, err := p.alarms.CreateRule(p.ctx, model.AlarmRuleInput{PointKey: key, Kind: kind, AlarmRuleUpdate: settings})
	require.NoError(p.t, err)
	return rule
}

func (p *plant) setZone(zone string) error {
	return p.store.Write(p.ctx, func(ctx context.Context, tx *store.Tx) error {
		return p.alarms.SetTimeZone(ctx, tx, tx.Point.Query().IDsX(ctx), zone)
	})
}

// logged returns the event log in an order that does not depend on ids.
func (p *plant) logged() (lines []string) {
	require.NoError(p.t, p.alarms.Step(p.ctx))
	for _, e := range p.store.Event.Query().WithAlarm().AllX(p.ctx) {
		line := fmt.Sprint(e.Time.UTC().Format("02 15:04:05 "), e.PointKey, " ", e.Kind)
		if a := e.Edges.Alarm; a != nil {
			line += fmt.Sprint(" ", a.Message, " ", a.Silenced)
		}
		lines = append(lines, line)
	}
	slices.Sort(lines)
	return lines
}

func TestEveryKindRaisesTheSameAlarmsWhenTheEngineLagsOrCrashes(t *testing.T) {
	testdb.Each(t, func(t *testing.T, db store.Config) {
		prompt, troubled := newPlant(t, testdb.SQLite(t), neverRaises), newPlant(t, db, neverRaises)
		window := &model.AlarmWindow{Rrule: "FREQ=HOURLY;INTERVAL=2", Duration: *minutes(50), AlarmBounds: model.AlarmBounds{OkMax: new(9.0)}}
		for _, p := range []*plant{prompt, troubled} {
			p.send(map[string]float64{"q": 0})
			p.rule("p", model.Range, model.AlarmRuleUpdate{OkMax: new(4.0), OnDelay: minutes(3), Windows: []*model.AlarmWindow{window}})
			p.rule("p", model.HighLimit, model.AlarmRuleUpdate{Limit: new(7.0), OffDelay: minutes(20)})
			p.rule("p", model.Delta, model.AlarmRuleUpdate{MaxDelta: new(3.0), Interval: minutes(10)})
			p.rule("p", model.Derivative, model.AlarmRuleUpdate{MinRate: new(-3.0), MaxRate: new(3.0), OnDelay: minutes(2)})
			p.rule("p", model.Comparison, model.AlarmRuleUpdate{OtherPointKey: new("q"), Offset: new(3.0), OffDelay: minutes(9)})
			p.rule("p", model.Stale, model.AlarmRuleUpdate{Timeout: minutes(14), OnDelay: minutes(2)})
			p.rule("q", model.Stale, model.AlarmRuleUpdate{Timeout: minutes(25)})
		}
		random := rand.New(rand.NewPCG(7, 8))
		for step := range 150 {
			values, wait := map[string]float64{}, time.Duration(1+random.IntN(15*60))*time.Second
			for range 2 {
				values[[]string{"p", "q"}[random.IntN(2)]] = float64(random.IntN(11))
			}
			for _, p := range []*plant{prompt, troubled} {
				p.send(values)
				switch step {
				case 40:
					_, err := p.alarms.CreateSilence(p.ctx, model.SilenceInput{PointKey: "p", To: p.clock.Now().Add(time.Hour)})
					require.NoError(t, err)
				case 80:
					require.NoError(t, p.setZone("Asia/Kolkata"))
				}
			}
			troubled.clock.Advance(wait)
			for _, part := range []time.Duration{0, wait / 2, wait / 2} {
				prompt.clock.Advance(part)
				require.NoError(t, prompt.alarms.Step(t.Context()))
			}
			switch random.IntN(8) {
			case 0:
				troubled.restart()
			case 1:
				require.NoError(t, troubled.alarms.Step(t.Context()))
			}
		}
		assert.Equal(t, prompt.logged(), troubled.logged())
		for _, kind := range []model.AlarmKind{model.HighLimit, model.Range, model.Delta, model.Derivative, model.Stale, model.Comparison} {
			assert.Greater(t, prompt.store.Alarm.Query().Where(alarm.KindEQ(kind)).CountX(prompt.ctx), 3, kind)
		}
	})
}

func TestARecomputeFindsNothingThatCameOnTime(t *testing.T) {
	t.Parallel()
	p, random := newPlant(t, testdb.SQLite(t), model.AlarmRuleUpdate{Limit: new(7.0), OffDelay: minutes(5)}), rand.New(rand.NewPCG(9, 10))
	p.send(map[string]float64{"q": 0})
	p.rule("p", model.Delta, model.AlarmRuleUpdate{MaxDelta: new(3.0), Interval: minutes(10)})
	p.rule("p", model.Derivative, model.AlarmRuleUpdate{MaxRate: new(3.0), OnDelay: minutes(2)})
	p.rule("p", model.Comparison, model.AlarmRuleUpdate{OtherPointKey: new("q"), Offset: new(3.0)})
	p.rule("p", model.Stale, model.AlarmRuleUpdate{Timeout: minutes(14)})
	for range 200 { // For more than a day.
		p.clock.Advance(time.Duration(1+random.IntN(20*60)) * time.Second)
		p.send(map[string]float64{"p": float64(random.IntN(11)), "q": float64(random.IntN(11))})
	}
	added, err := p.alarms.Recompute(p.ctx, "p")
	require.NoError(t, err)
	assert.Zero(t, added)
	assert.Greater(t, len(p.logged()), 200)
}

func TestANewZoneMovesTheWindowsFromThatMomentOn(t *testing.T) {
	testdb.Each(t, func(t *testing.T, db store.Config) {
		window := &model.AlarmWindow{Rrule: "FREQ=DAILY;BYHOUR=10", Duration: *minutes(60), AlarmBounds: model.AlarmBounds{Limit: new(20.0)}}
		p := newPlant(t, db, model.AlarmRuleUpdate{Limit: new(6.0), Windows: []*model.AlarmWindow{window}})
		p.record(9)
		p.clock.Advance(5 * time.Minute)
		require.ErrorContains(t, p.setZone("Mars/Olympus"), "IANA")
		require.NoError(t, p.setZone("Europe/Berlin"))
		p.clock.Advance(5 * time.Minute)
		assert.Equal(t, []string{"9 05:00-00:00"}, p.history())
		assert.Equal(t, "Europe/Berlin", p.store.AlarmRule.Query().OnlyX(p.ctx).TimeZone)
	})
}

func TestADefaultRuleIsMadeOnceAndJudgesTheFirstReading(t *testing.T) {
	testdb.Each(t, func(t *testing.T, db store.Config) {
		p := newPlant(t, db, neverRaises)
		_, err := p.points.CreatePoint(p.ctx, model.PointInput{Key: "q"})
		require.NoError(t, err)
		input := model.AlarmRuleInput{PointKey: "q", Kind: model.Range, AlarmRuleUpdate: model.AlarmRuleUpdate{OkMax: new(5.0)}}
		var callers sync.WaitGroup
		for range 4 {
			callers.Go(func() {
				_, err := p.alarms.EnsureRule(p.ctx, input)
				assert.NoError(t, err)
			})
		}
		callers.Wait()
		p.send(map[string]float64{"q": 9})
		assert.Equal(t, []string{"9 00:00-00:00"}, p.history())
		assert.Equal(t, 2, p.store.AlarmRule.Query().CountX(p.ctx))
	})
}

func TestAComparisonWhoseOtherPointIsDeletedIsClearedAndDisabled(t *testing.T) {
	for _, crashes := range []bool{false, true} {
		t.Run(fmt.Sprint("crashes=", crashes), func(t *testing.T) {
			testdb.Each(t, func(t *testing.T, db store.Config) {
				p := newPlant(t, db, neverRaises)
				p.send(map[string]float64{"q": 9})
				rule := p.rule("p", model.Comparison, model.AlarmRuleUpdate{OtherPointKey: new("q"), Offset: new(1.0)})
				p.clock.Advance(time.Second)
				_, err := p.points.DeletePoint(p.ctx, "q")
				require.NoError(t, err)
				if crashes {
					p.restart()
				}
				assert.Equal(t, []string{"0 00:00-00:01"}, p.history())
				assert.False(t, p.store.AlarmRule.GetX(p.ctx, rule.ID).Enabled)
				_, err = p.alarms.UpdateRule(p.ctx, rule.ID, model.AlarmRuleUpdate{Enabled: new(true)})
				require.ErrorContains(t, err, "needs an otherPointKey")
			})
		})
	}
}

func TestAnotherAreaLogsItsDevicesStatus(t *testing.T) {
	t.Parallel()
	p := newPlant(t, testdb.SQLite(t), neverRaises)
	require.NoError(t, p.store.Write(p.ctx, func(ctx context.Context, tx *store.Tx) error {
		points := tx.Point.Query().AllX(ctx)
		require.NoError(t, alarms.LogDeviceStatus(ctx, tx, points, false, tx.Now.Add(-time.Minute)))
		return alarms.LogDeviceStatus(ctx, tx, points, true, tx.Now)
	}))
	assert.Equal(t, []string{"02 09:59:00 p DEVICE_OFFLINE", "02 10:00:00 p DEVICE_ONLINE"}, p.logged())
	assert.False(t, p.store.Event.Query().Where(event.PointIDIsNil()).ExistX(p.ctx))
}

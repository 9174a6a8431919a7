package detect_test

import (
	"encoding/json"
	"math/rand/v2"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/fieldgraph/fieldgraph/internal/faults/detect"
	"github.com/fieldgraph/fieldgraph/internal/model"
)

func delayed(delay time.Duration, confirmations int) detect.Rule {
	rule := ruleOf(allOf(above("co2", 900)))
	rule.Condition.Delay, rule.Confirmations = span(delay), confirmations
	return rule
}

func TestAFaultNeedsItsDelayAndThenItsHitsAndClearsOnAMiss(t *testing.T) {
	b := start(t, delayed(100*time.Second, 3), points("co2|ppm"))
	b.set(950)
	b.wait(159 * time.Second)
	assert.Equal(t, model.FaultBindingPending, b.State())
	b.wait(time.Hour / 4)
	b.set(900)
	flips := b.Flips()
	require.Len(t, flips, 2)
	assert.Equal(t, epoch.Add(160*time.Second), flips[0].At)
	assert.Equal(t, model.Float(950), *flips[0].Readings[0].Value)
	assert.Equal(t, detect.Flip{At: b.now}, flips[1])
}

func TestABurstIsOneHitAndAMissInItStartsOver(t *testing.T) {
	b := start(t, delayed(0, 3), points("co2"))
	for i := range 50 {
		b.wait(10 * time.Millisecond)
		b.set(1000 + float64(i))
	}
	assert.Equal(t, 1, b.Memory().Hits)
	b.wait(time.Second)
	b.set(2000)
	assert.Equal(t, 2, b.Memory().Hits)
	b.wait(time.Second)
	b.Take(b.now, []detect.Change{
		{PointID: 1, State: model.PointState{Value: model.Float(0), Time: b.now.Add(-time.Millisecond)}},
		{PointID: 1, State: model.PointState{Value: model.Float(2000), Time: b.now}},
	})
	assert.Equal(t, 1, b.Memory().Hits)
}

func TestAnInputThatIsNoEvidenceNeitherCountsNorClears(t *testing.T) {
	for _, status := range []model.Status{model.StatusDown, model.StatusFault, model.StatusStale, model.StatusDisabled, model.StatusRetained} {
		b := start(t, delayed(time.Minute, 1), points("co2"))
		b.set(950)
		b.wait(40 * time.Second)
		b.flag(1, status)
		b.wait(10 * time.Minute)
		assert.Equal(t, model.FaultBindingNoEvidence, b.State())
		b.flag(1, model.StatusAlarm|model.StatusOverridden)
		b.wait(19 * time.Second)
		assert.False(t, b.Active())
		b.wait(time.Second)
		assert.True(t, b.Active())

		for _, value := range []model.Value{model.Float(0), {}} {
			b.live[1] = model.PointState{Value: value, Time: b.now, Status: status}
			b.deliver()
			b.wait(time.Minute)
		}
		b.flag(1, 0)
		assert.True(t, b.Active(), "nor does no value")
	}
}

func TestAValueIsTooOldByHowItsPointIsFed(t *testing.T) {
	for feed, held := range map[detect.Feed]time.Duration{detect.Pushed: time.Minute, detect.Polled: 30 * time.Minute, detect.Held: 2 * time.Hour} {
		rule, fed := delayed(3*time.Hour, 1), points("co2")
		rule.MaxAge, fed[0].Feed = time.Minute, feed
		b := start(t, rule, fed)
		b.set(950)
		b.wait(2 * time.Hour)
		assert.Equal(t, held, b.Memory().Held.Round(time.Second))
	}
}

func TestAGoodInputSettlesWhatItCanBesideABadOne(t *testing.T) {
	condition := allOf(above("a", 0), above("b", 0))
	all := start(t, ruleOf(condition), points("a", "b"))
	condition.Kind = model.FaultAnyTrue
	some := start(t, ruleOf(condition), points("a", "b"))
	for _, b := range []*bench{all, some} {
		b.set(1)
	}
	assert.Equal(t, []bool{false, true}, []bool{all.Active(), some.Active()})
	for _, b := range []*bench{all, some} {
		b.set(1, 1)
		b.flag(2, model.StatusDown)
		b.set(0)
	}
	assert.Equal(t, []bool{false, true}, []bool{all.Active(), some.Active()})
}

func TestPulsesWithinOneBatchAreCountedUntilTheyLeaveTheWindow(t *testing.T) {
	b := start(t, ruleOf(model.FaultCondition{Kind: model.FaultCountInWindow, Point: ref("run"), Count: new(4), Window: span(10 * time.Minute)}), points("run"))
	var pulses []detect.Change
	for i := range 5 {
		pulses = append(pulses, detect.Change{PointID: 1, State: model.PointState{Value: model.Bool(i%2 == 1), Time: epoch.Add(time.Duration(i) * time.Microsecond)}})
	}
	b.Take(b.now, pulses[:4])
	assert.False(t, b.Active())
	b.Take(b.now, pulses[4:])
	b.wait(10 * time.Minute)
	assert.True(t, b.Active())
	b.wait(detect.Interval)
	assert.False(t, b.Active())
}

func TestAMemoryServesItsOwnPlanOnly(t *testing.T) {
	stuck := ruleOf(model.FaultCondition{Kind: model.FaultStuckValue, Point: ref("temp"), Duration: span(20 * time.Minute)})
	b := start(t, stuck, points("temp|°C"))
	b.set(20)
	b.wait(15 * time.Minute)
	b.set(20.05)
	encoded, err := json.Marshal(b.Memory())
	require.NoError(t, err)
	assert.JSONEq(t, `{"plan": "`+b.plan.Fingerprint+`", "held": 900000000000, "last": 20}`, string(encoded))
	var memory detect.Memory
	require.NoError(t, json.Unmarshal(encoded, &memory))

	for unit, raises := range map[string]bool{"°C": true, "°F": false} {
		m := detect.Start(detect.Bind(stuck, points("temp|"+unit), nil)[0], memory, false, b.now, b.read)
		m.Advance(b.now.Add(5 * time.Minute))
		assert.Equal(t, raises, m.Active(), unit)
	}
}

func TestAClockThatIsSetBackStopsNoDelay(t *testing.T) {
	b := start(t, delayed(2*time.Minute, 1), points("co2"))
	b.set(950)
	b.wait(time.Minute)
	b.wait(-time.Hour)
	assert.False(t, b.Active())
	b.wait(time.Minute)
	assert.True(t, b.Active())
}

func TestAScriptHasNoSayOnceItHasMetAnInputThatIsNoEvidence(t *testing.T) {
	b := start(t, ruleOf(model.FaultCondition{Kind: model.FaultCustom, Script: new("true")}), points("zone temp|°F", "co2"))
	b.set(212)
	q := b.Ask()
	value, err := q.Value("temp zone", "°C")
	require.NoError(t, err)
	level, _ := value.Level()
	assert.InDelta(t, 100, level, 1e-9)
	_, err = q.Value("temp", "Pa")
	require.ErrorContains(t, err, "cannot be converted")
	_, err = q.Value("co2", "")
	require.Error(t, err)
	b.Answer(q, json.RawMessage("true"), nil)
	assert.Equal(t, []any{model.FaultBindingNoEvidence, ""}, []any{b.State(), b.Failure()})

	b.wait(detect.Interval)
	b.Answer(b.Ask(), json.RawMessage("7"), nil)
	assert.Contains(t, b.Failure(), "gave 7")
	b.set(1, 2)
	assert.False(t, b.Asking(), "a script that fails waits until it is due")
}

func TestOnlyThePointsThatAScriptReadCountAsHits(t *testing.T) {
	rule := ruleOf(model.FaultCondition{Kind: model.FaultCustom, Script: new("true")})
	rule.Confirmations = 3
	b := start(t, rule, points("aa", "bb"))
	answer := func(q *detect.Question, tags string) {
		_, err := q.Value(tags, "")
		require.NoError(t, err)
		b.Answer(q, json.RawMessage("true"), nil)
	}
	sampleOther := func() {
		b.wait(2 * time.Second)
		b.Take(b.now, []detect.Change{{PointID: 2, State: model.PointState{Value: model.Float(1), Time: b.now}}})
	}
	b.set(2, 2)
	answer(b.Ask(), "aa")
	sampleOther()
	assert.False(t, b.Asking())
	b.set(3)
	require.True(t, b.Asking())
	q := b.Ask()
	sampleOther()
	answer(q, "bb")
	assert.True(t, b.Asking(), "what it read changed while it ran")
	assert.Equal(t, 2, b.Memory().Hits)
}

func TestASuspendedMonitorRaisesAndClearsNothingUntilItResumes(t *testing.T) {
	b := start(t, delayed(0, 1), points("co2"))
	for _, ppm := range []float64{950, 400} {
		b.Suspend()
		b.set(ppm)
		b.wait(time.Minute)
		assert.Empty(t, b.Flips())
		b.Resume(b.now)
		b.wait(0)
		assert.Len(t, b.Flips(), 1)
	}
}

func TestARuleInFractionsLeavesOtherPercentagesAlone(t *testing.T) {
	for tags, raises := range map[string]bool{"valve": false, "battery": true} {
		b := start(t, ruleOf(allOf(above(tags, 0.5)), "fraction"), points(tags+"|%"))
		b.set(20)
		assert.Equal(t, raises, b.Active(), tags)
	}
}

func TestAMonitorThatKeepsUpAndAReplayFindTheSameFaults(t *testing.T) {
	random, found := rand.New(rand.NewPCG(4, 36)), 0
	for range 100 {
		rule := delayed(time.Duration(random.IntN(120))*time.Second, 1+random.IntN(3))
		rule.MaxAge = time.Duration(1+random.IntN(200)) * time.Second
		b, history := start(t, rule, points("co2")), map[int64][]model.Sample{}
		b.Advance(b.now)
		for range 40 {
			for range random.IntN(10) {
				b.wait(10 * time.Second)
			}
			b.now = b.now.Add(time.Duration(1+random.IntN(5000)) * time.Millisecond)
			b.set(float64(850 + random.IntN(200)))
			history[1] = append(history[1], model.Sample{Time: b.now, Value: b.live[1].Value})
		}
		var live, replayed []time.Time
		for _, flip := range b.Flips() {
			live = append(live, flip.At)
		}
		episodes, err := detect.Replay(b.plan, history, epoch, b.now, nil)
		require.NoError(t, err)
		for _, episode := range episodes {
			if replayed = append(replayed, episode.RaisedAt); episode.ClearedAt != nil {
				replayed = append(replayed, *episode.ClearedAt)
			}
		}
		require.Equal(t, live, replayed)
		found += len(episodes)
	}
	assert.Greater(t, found, 100)
}

package escalation_test

import (
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/notifications/escalation"
)

var start = time.Date(2026, time.March, 2, 10, 0, 0, 0, time.UTC)

func at(minutes int) time.Time { return start.Add(time.Duration(minutes) * time.Minute) }

func tier(minutes int, ids ...int64) *model.NotificationTier {
	return &model.NotificationTier{After: model.Span(time.Duration(minutes) * time.Minute), RecipientIDs: ids}
}

func route(tiers ...*model.NotificationTier) escalation.Route { return escalation.Route{Tiers: tiers} }

// story is one alarm, which all the routes have taken. The recipient 9 is disabled.
type story struct {
	escalation.Plan
	progress model.NotificationProgress
}

func tell(routes ...escalation.Route) *story {
	s := &story{Plan: escalation.Plan{Routes: map[int64]escalation.Route{}, Enabled: func(id int64) bool { return id != 9 }}}
	for i, r := range routes {
		s.Routes[int64(i)], s.progress.Routes = r, append(s.progress.Routes, model.RouteProgress{RouteID: int64(i)})
	}
	return s
}

func worded(calls []escalation.Call) (words []string) {
	for _, call := range calls {
		words = append(words, fmt.Sprintf("%d %s", call.RecipientID, call.Reason))
	}
	return words
}

func (s *story) at(minutes int) string {
	s.Now = at(minutes)
	calls, next := s.Advance(&s.progress)
	words := worded(calls)
	if !next.IsZero() {
		words = append(words, fmt.Sprint("next ", next.Sub(start).Minutes()))
	}
	return strings.Join(words, ", ")
}

func TestTiersComeInTurnAndMayRemind(t *testing.T) {
	s := tell(route(tier(0, 1, 9), tier(10, 1, 2), tier(30, 3)))
	assert.Equal(t, "1 RAISED, next 10", s.at(0))
	assert.Equal(t, "next 10", s.at(9))
	assert.Equal(t, "next 10", s.at(-60), "a clock that is set back")
	assert.Equal(t, "1 ESCALATED, 2 ESCALATED, next 30", s.at(10))
	assert.Equal(t, "3 ESCALATED", s.at(500))
	assert.Empty(t, s.at(1000))

	escalation.Restart(&s.progress)
	assert.Equal(t, "1 RAISED, next 1010", s.at(1000))
	assert.Equal(t, "1 ESCALATED, 2 ESCALATED, 3 ESCALATED", s.at(2000))
}

func TestTwoRoutesSayEachThingOnce(t *testing.T) {
	night := route(tier(0, 1, 3))
	night.OffCallUntil = at(60)
	s := tell(route(tier(0, 1), tier(10, 2)), route(tier(0, 1, 2), tier(20, 2)), night)
	assert.Equal(t, "1 RAISED, 2 RAISED, next 10", s.at(0))
	assert.Equal(t, "2 ESCALATED, next 20", s.at(10))
	assert.Equal(t, "next 60", s.at(20))
	s.Routes[2] = route(night.Tiers...)
	assert.Equal(t, "3 RAISED", s.at(60))
}

func TestAnEditOfTheTiersRepeatsNothing(t *testing.T) {
	s := tell(route(tier(0, 1), tier(10, 2)))
	s.at(0)
	s.at(10)
	s.Routes[0] = route(tier(0, 3), tier(5, 1), tier(15, 2))
	assert.Equal(t, "3 RAISED", s.at(20))
}

func TestAClearGoesOnlyToThoseWhoWereTold(t *testing.T) {
	clearing := route(tier(0, 1, 9), tier(10, 2, 3))
	clearing.NotifyOnClear = true
	s := tell(route(tier(0, 1, 2)), clearing, clearing)
	s.at(0)
	escalation.Restart(&s.progress)
	assert.Equal(t, []string{"1 CLEARED"}, worded(s.Clear(s.progress)))
}

func TestAFloodLosesNothingAndWaitsAnIntervalAtMost(t *testing.T) {
	random := rand.New(rand.NewPCG(3, 4))
	for range 200 {
		pace := escalation.Pace{AtOnce: random.IntN(4), Interval: 5 * time.Minute}
		var flood model.NotificationFlood
		var held []time.Time
		lastDigest, run := at(-100), 0
		for minute := range 100 {
			now := at(minute)
			if len(held) > 0 && !now.Before(flood.Until) {
				require.LessOrEqual(t, now.Sub(held[0]), pace.Interval)
				require.GreaterOrEqual(t, now.Sub(lastDigest), pace.Interval)
				flood, held, lastDigest = escalation.AfterDigest(flood, now), nil, now
			}
			if escalation.Over(flood, now) {
				run = 0
			}
			for minute < 90 && random.IntN(3) == 0 {
				holds := pace.Holds(&flood, now)
				require.Equal(t, run >= pace.AtOnce, holds, "only the first of a flood go at once")
				if run++; holds {
					held = append(held, now)
				}
			}
		}
		require.Empty(t, held)
		require.True(t, escalation.Over(flood, at(105)))
	}
}

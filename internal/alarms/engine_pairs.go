package alarms

import (
	"time"

	"github.com/fieldgraph/fieldgraph/internal/telemetry"
)

// instants finds the live samples of one entry by point and time. It is built when first needed.
type instants struct {
	changes []telemetry.Change
	states  map[[2]int64]*telemetry.State
}

func (s *instants) find(pointID, at int64) *telemetry.State {
	if s.states == nil {
		s.states = map[[2]int64]*telemetry.State{}
		for i := range s.changes {
			if change := &s.changes[i]; change.Point != nil && change.Class == telemetry.Live {
				s.states[[2]int64{change.Point.ID, change.At}] = &change.State
			}
		}
	}
	return s.states[[2]int64{pointID, at}]
}

// compare takes both points' samples of one instant together, so that two values that move in
// step are never seen apart.
func (e *engine) compare(m *monitor, now time.Time, change *telemetry.Change, together *instants) {
	isOwn, sampled := change.Point.ID == m.rule.PointID, change.Class == telemetry.Live
	last, counterpartID := m.Own, m.otherID()
	if !isOwn {
		last, counterpartID = m.Other, m.rule.PointID
	}
	if change.At < last.At {
		return // A later sample has been taken already, with its counterpart.
	}
	var counterpart *telemetry.State
	if sampled {
		counterpart = together.find(counterpartID, change.At)
	}
	if isOwn {
		e.observe(m, now, &change.State, counterpart, sampled)
	} else {
		e.observe(m, now, counterpart, &change.State, sampled)
	}
}

package detect

import (
	"slices"
	"time"

	"github.com/fieldgraph/fieldgraph/internal/model"
)

const (
	// Interval is the longest time between two checks.
	Interval = 30 * time.Second
	// Hits that are closer together than this count as one, so that a burst confirms nothing.
	hitSpacing = time.Second
	// After a greater jump of the clock, only this much is checked.
	maxCatchUp = 24 * time.Hour
	// A schedule that has been changed gets this long to write its points.
	scheduleGrace = 2 * time.Second
)

// Memory is what a monitor needs to go on after a restart. Its JSON tags are part of the stored format.
type Memory struct {
	Fingerprint string `json:"plan,omitzero"`
	// Held is for how long the condition has been seen to hold, up to the delay.
	Held time.Duration `json:"held,omitzero"`
	Hits int           `json:"hits,omitzero"`
	// HitAt and Crossings are in microseconds of Unix time.
	HitAt     int64   `json:"hitAt,omitzero"`
	Crossings []int64 `json:"crossings,omitzero"`
	// Last is a stuck value's baseline, or the side that a counted value is on.
	Last model.Value `json:"last,omitzero"`
}

// Equal reports whether two memories hold the same. Empty ones do, whatever their plans.
func (m Memory) Equal(other Memory) bool {
	same := m.Held == other.Held && m.Hits == other.Hits && m.Last == other.Last && slices.Equal(m.Crossings, other.Crossings)
	return same && (m.Fingerprint == other.Fingerprint || (m.Held == 0 && m.Hits == 0 && m.Last.IsNull()))
}

// Flip is the raising or the clearing of a fault.
type Flip struct {
	At     time.Time
	Raised bool
	// Readings and State are those that raised it.
	Readings []*model.FaultReading
	State    *model.OperatingState
}

// Change is a new state of an input.
type Change struct {
	PointID int64
	State   model.PointState
}

// Monitor takes a complete plan through time. It checks on every change, and whenever it is due.
type Monitor struct {
	plan   *Plan
	scene  *scene
	memory Memory
	active bool
	// verdict has held since judgedAt.
	verdict  verdict
	judgedAt time.Time
	due      time.Time
	flips    []Flip

	// asking says that a script must be run, and failure why its last run gave no answer.
	asking  bool
	failure string
	// watched is the inputs on which the script's last run depended.
	watched []int

	// suspended says that the plan may be out of date, and owing that a check has gone without a verdict for that.
	suspended, owing bool
}

// Start returns a monitor whose first check is due now. A memory of another plan is dropped, and
// active says that a fault stands.
func Start(plan *Plan, memory Memory, active bool, now time.Time, read Reader) *Monitor {
	if memory.Fingerprint != plan.Fingerprint {
		memory = Memory{Fingerprint: plan.Fingerprint}
	}
	return &Monitor{plan: plan, scene: plan.scene(now, read), memory: memory, active: active, due: now}
}

// Adopt goes on with a newer plan if it has the same rule, points and units. Their tags, types and
// schedules may have changed.
func (m *Monitor) Adopt(plan *Plan) bool {
	same := plan.Fingerprint == m.plan.Fingerprint
	if same {
		m.plan, m.scene.inputs = plan, plan.Inputs
	}
	return same
}

// Suspend makes every check no evidence, since what the plan was made from has changed.
func (m *Monitor) Suspend() { m.suspended = true }

// Resume ends a suspension, and makes up for the checks that it has cost.
func (m *Monitor) Resume(now time.Time) {
	if m.owing {
		m.due = now
		if m.plan.rule.Condition.Kind == model.FaultScheduleDeviation {
			m.due = now.Add(scheduleGrace)
		}
	}
	m.suspended, m.owing = false, false
}

// Skip goes on from the present values, after changes were lost. The time between does not count.
func (m *Monitor) Skip(now time.Time, read Reader) {
	m.scene, m.verdict, m.due = m.plan.scene(now, read), unknown, now
}

// Memory returns a copy of what the monitor remembers.
func (m *Monitor) Memory() Memory { return m.memory }

// Active reports whether its fault stands.
func (m *Monitor) Active() bool { return m.active }

// Due returns the time of the next check, unless an input changes first.
func (m *Monitor) Due() time.Time { return m.due }

// State returns where the monitor stands.
func (m *Monitor) State() model.FaultBindingState {
	switch {
	case m.active:
		return model.FaultBindingFaulted
	case m.verdict == unknown:
		return model.FaultBindingNoEvidence
	case m.verdict == miss, m.plan.rule.Condition.Kind == model.FaultStuckValue && m.memory.Held < m.plan.delay:
		return model.FaultBindingNormal
	default:
		return model.FaultBindingPending
	}
}

// Flips returns what has been raised and cleared since the last call.
func (m *Monitor) Flips() (flips []Flip) {
	flips, m.flips = m.flips, nil
	return flips
}

// Advance makes the checks that are due up to and at now.
func (m *Monitor) Advance(now time.Time) {
	m.catchUp(now)
	if !m.due.After(now) {
		m.check(now)
	}
}

// catchUp makes the checks that fell due before now, each at its own time.
func (m *Monitor) catchUp(now time.Time) {
	switch {
	case now.Sub(m.due) > maxCatchUp:
		m.verdict, m.due = unknown, now.Add(-maxCatchUp)
	case m.scene.now.Sub(now) > Interval: // The clock was set back.
		m.verdict, m.due, m.scene.now, m.memory.HitAt = unknown, now, now, 0
	}
	for m.due.Before(now) {
		m.check(m.due)
	}
}

// Take gives the monitor changes that arrived together, which it may reorder. Those of different
// inputs are judged as one, so that values that move in step are never seen apart; but no value
// is passed over, however soon the next follows.
func (m *Monitor) Take(now time.Time, changes []Change) {
	m.catchUp(now)
	slices.SortStableFunc(changes, func(a, b Change) int { return a.State.Time.Compare(b.State.Time) })
	var unjudged []int
	judge := func() {
		if slices.ContainsFunc(unjudged, m.heeds) {
			m.check(now)
		}
		unjudged = unjudged[:0]
	}
	for _, change := range changes {
		i := slices.IndexFunc(m.plan.Inputs, func(in Input) bool { return in.ID == change.PointID })
		if i < 0 || !isNews(m.scene.states[i], change.State) {
			continue
		}
		if slices.Contains(unjudged, i) {
			judge()
		}
		m.scene.states[i], unjudged = change.State, append(unjudged, i)
	}
	judge()
}

// heeds reports whether a change of an input calls for a check. A script that fails is run only when it is due.
func (m *Monitor) heeds(input int) bool {
	return m.plan.condition != nil || (m.failure == "" && slices.Contains(m.watched, input))
}

func isNews(known, state model.PointState) bool {
	if !state.Time.Equal(known.Time) {
		return state.Time.After(known.Time)
	}
	return state.Value != known.Value || state.Status&untrusted != known.Status&untrusted
}

// Pause counts the time up to now, and none from then until the next check.
func (m *Monitor) Pause(now time.Time) { m.count(now, unknown) }

func (m *Monitor) check(now time.Time) {
	s := m.scene
	if now.After(s.now) {
		s.now = now
	}
	if m.plan.condition == nil {
		m.asking, m.due = true, s.now.Add(Interval)
		return
	}
	if _, counts := m.plan.condition.(crossings); m.suspended && !counts { // Pulses are noted even so: they do not come again.
		m.conclude(s, unknown, nil)
		return
	}
	v := m.plan.condition.judge(s, &m.memory)
	if _, isStuck := m.plan.condition.(stuck); isStuck && v == miss { // It may be stuck anew from this moment.
		m.conclude(s, miss, nil)
		v = m.plan.condition.judge(s, &m.memory)
	}
	readings := s.readings
	if c, ok := m.plan.condition.(deviation); ok {
		readings = func() []*model.FaultReading { return slices.Insert(s.readings(), c.input+1, c.reading(s)) }
	}
	m.conclude(s, v, readings)
}

// conclude takes the verdict on the condition in a scene, and plans the next check.
func (m *Monitor) conclude(s *scene, v verdict, readings func() []*model.FaultReading) {
	state := m.plan.handler.state(s)
	if applicable := m.plan.rule.Condition.States; len(applicable) > 0 && state == nil {
		v = min(v, unknown)
	} else if len(applicable) > 0 && !slices.Contains(applicable, *state) {
		v = miss
	}
	if m.suspended {
		v, m.owing = unknown, true
	}
	m.count(s.now, v)
	switch memory := &m.memory; {
	case v == miss:
		memory.Held, memory.Hits, memory.HitAt = 0, 0, 0
		if m.active {
			m.active, m.flips = false, append(m.flips, Flip{At: s.now})
		}
	case v == hit && !m.active && memory.Held >= m.plan.delay && (memory.Hits == 0 || s.now.Sub(time.UnixMicro(memory.HitAt)) >= hitSpacing):
		memory.Hits, memory.HitAt = memory.Hits+1, s.now.UnixMicro()
		if memory.Hits >= m.plan.rule.Confirmations {
			m.active, m.flips = true, append(m.flips, Flip{At: s.now, Raised: true, Readings: readings(), State: state})
		}
	}
	m.due = s.now.Add(m.wait(s))
}

// count adds the time since the last verdict to the delay, if that was a hit.
func (m *Monitor) count(now time.Time, v verdict) {
	if m.verdict == hit {
		m.memory.Held = min(m.memory.Held+max(now.Sub(m.judgedAt), 0), m.plan.delay)
	}
	m.verdict, m.judgedAt = v, now
}

// wait returns the time until the next check. While a delay runs, its end and the moment at which
// an input gets too old are met exactly.
func (m *Monitor) wait(s *scene) time.Duration {
	left := m.plan.delay - m.memory.Held
	if m.verdict != hit || left <= 0 {
		return Interval
	}
	wait := min(Interval, left)
	for i, input := range s.inputs {
		if input.MaxAge > 0 && s.isEvidence(i) {
			wait = min(wait, input.MaxAge-s.now.Sub(s.states[i].Time)+time.Microsecond)
		}
	}
	return wait
}

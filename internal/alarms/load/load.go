// Package load measures a series of alarms by the yardsticks of ISA-18.2. It is given their times
// one by one, oldest first, and needs the same little memory for any number.
package load

import (
	"cmp"
	"slices"
	"time"
)

const (
	// Window is the period over which ISA-18.2 counts.
	Window = 10 * time.Minute
	// A flood begins with this many alarms in a Window, and lasts while one has at least floodLasts.
	floodBegins = 11
	floodLasts  = 5
	// An alarm chatters when it comes this often in a minute.
	chatters = 3

	// MaxFloods is how many of the largest floods a Meter keeps.
	MaxFloods = 100
)

// recent is the newest few times, the newest first.
type recent struct {
	times [floodBegins]time.Time
	count int
}

func (r *recent) add(t time.Time) {
	copy(r.times[1:], r.times[:])
	r.times[0], r.count = t, r.count+1
}

// within reports whether the newest n lie within a span.
func (r *recent) within(n int, span time.Duration) bool {
	return r.count >= n && r.times[0].Sub(r.times[n-1]) < span
}

// Flood reaches from its first alarm to its last.
type Flood struct {
	From, To time.Time
	Count    int
}

// Meter measures all alarms together. Its figures are whole after Finish.
type Meter struct {
	Count int
	// Peak is the most alarms in one of the clock's Windows.
	Peak       int
	FloodCount int
	// Flooded is how long all floods lasted, and Floods the largest, oldest first.
	Flooded time.Duration
	Floods  []Flood

	period   time.Time
	inPeriod int
	// recent forgets a flood that has ended, so that no alarm is in two.
	recent  recent
	running Flood
}

// Add takes the next alarm.
func (m *Meter) Add(t time.Time) {
	if period := t.Truncate(Window); !period.Equal(m.period) {
		m.period, m.inPeriod = period, 0
	}
	m.Count, m.inPeriod = m.Count+1, m.inPeriod+1
	m.Peak = max(m.Peak, m.inPeriod)

	switch m.recent.add(t); {
	case m.running.Count > 0 && m.recent.within(floodLasts, Window):
		m.running.To, m.running.Count = t, m.running.Count+1
	case m.running.Count > 0:
		m.Finish()
		m.recent.add(t)
	case m.recent.within(floodBegins, Window):
		m.running = Flood{From: m.recent.times[floodBegins-1], To: t, Count: floodBegins}
	}
}

// Finish ends the flood that is running, if one is.
func (m *Meter) Finish() {
	if m.running.Count == 0 {
		return
	}
	m.FloodCount, m.Flooded = m.FloodCount+1, m.Flooded+m.running.To.Sub(m.running.From)
	if m.Floods = append(m.Floods, m.running); len(m.Floods) > MaxFloods {
		smallest := slices.Index(m.Floods, slices.MinFunc(m.Floods, func(a, b Flood) int { return cmp.Compare(a.Count, b.Count) }))
		m.Floods = slices.Delete(m.Floods, smallest, smallest+1)
	}
	m.running, m.recent = Flood{}, recent{}
}

// Chatter follows the alarms of one origin.
type Chatter struct{ recent recent }

// Add takes the next alarm, and reports whether it is at least the third within a minute.
func (c *Chatter) Add(t time.Time) bool {
	c.recent.add(t)
	return c.recent.within(chatters, time.Minute)
}

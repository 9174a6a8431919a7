package alarms

import (
	"math"
	"time"

	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/telemetry"
)

// memory is what a monitor keeps of earlier samples. It is stored with the engine's position, so
// its JSON tags are part of the stored format.
type memory struct {
	Own   reading `json:"own"`
	Other reading `json:"other,omitzero"`
	// SeenAt is the time of the monitor's last step.
	SeenAt time.Time `json:"seenAt"`

	// Trail has a DELTA rule's last two samples, or a DERIVATIVE rule's last hour, a sample a minute.
	Trail []mark `json:"trail,omitzero"`
	// Gap is the time in which the last change came about.
	Gap time.Duration `json:"gap,omitzero"`

	// UnreadSince is when a STALE rule's timeout began, and zero while it does not run.
	UnreadSince time.Time `json:"unreadSince,omitzero"`
	Overdue     bool      `json:"overdue,omitzero"`

	// WindowsAt is the time whose bounds are in force, by the clock of Zone.
	WindowsAt time.Time `json:"windowsAt,omitzero"`
	Zone      string    `json:"zone,omitzero"`
}

// reading is the last state of a point. Its time is in microseconds.
type reading struct {
	At    int64       `json:"at"`
	Value model.Value `json:"value"`
	// Known says that there is a value, and that it can be trusted.
	Known bool `json:"known"`
}

const unknownValue = model.StatusDown | model.StatusFault | model.StatusStale | model.StatusDisabled | model.StatusRetained

func readingOf(kind model.AlarmKind, state telemetry.State) reading {
	known := !state.Value.IsNull() && suits(kind, state.Value.Type()) && !state.Status.HasAny(unknownValue)
	return reading{At: state.At, Value: state.Value, Known: known}
}

func (r reading) number() float64 {
	number, _ := r.Value.AsFloat()
	return number
}

func (r reading) time() time.Time { return telemetry.State{At: r.At}.Time() }

type mark struct {
	At    int64   `json:"t"`
	Value float64 `json:"v"`
}

const (
	minuteMicros = int64(time.Minute / time.Microsecond)
	hourMicros   = 60 * minuteMicros
)

// noteChange keeps the last two samples. watched says that the point was polled in between, so
// that a change came about at once, however long ago the sample before it was stored.
func (m *memory) noteChange(r reading, watched bool) {
	next := mark{r.At, r.number()}
	switch last := len(m.Trail) - 1; {
	case last < 0:
		m.Trail = []mark{next}
	case r.At == m.Trail[last].At:
		m.Trail[last] = next
	default:
		previous := m.Trail[last]
		m.Trail, m.Gap = append(m.Trail[:0], previous, next), 0
		if !watched {
			m.Gap = r.time().Sub(time.UnixMicro(previous.At))
		}
	}
}

// change returns the size of the last change, scaled down to the interval if it took longer.
func (m *memory) change(interval time.Duration) float64 {
	if len(m.Trail) < 2 {
		return 0
	}
	size := math.Abs(difference(m.Trail[1].Value, m.Trail[0].Value))
	if m.Gap > interval {
		return size * interval.Seconds() / m.Gap.Seconds()
	}
	return size
}

// noteHour keeps the first sample and the last of each minute, back to the newest that is an hour old.
func (m *memory) noteHour(r reading) {
	next := mark{r.At, r.number()}
	if last := len(m.Trail) - 1; last >= 0 && (r.At == m.Trail[last].At || (last > 0 && r.At/minuteMicros == m.Trail[last].At/minuteMicros)) {
		m.Trail = m.Trail[:last]
	}
	m.Trail = append(m.Trail, next)
	for len(m.Trail) > 1 && m.Trail[1].At <= r.At-hourMicros {
		m.Trail = m.Trail[1:]
	}
}

// rate returns the change over the hour up to the newest sample, and whether the trail covers all of
// it. A polled value held until its next sample; a pushed one is taken to have moved evenly.
func (m *memory) rate(polled bool) (change float64, whole bool) {
	oldest, newest := m.Trail[0], m.Trail[len(m.Trail)-1]
	start, then := newest.At-hourMicros, oldest.Value
	if oldest.At < start && !polled {
		share := float64(start-oldest.At) / float64(m.Trail[1].At-oldest.At)
		then = (1-share)*oldest.Value + share*m.Trail[1].Value
	}
	return difference(newest.Value, then), oldest.At <= start
}

// noteFreshness starts or stops the timeout. It must come before Own is replaced.
func (m *memory) noteFreshness(now time.Time, state telemetry.State, polled bool) {
	switch {
	case state.Status.HasAny(model.StatusDisabled):
		m.UnreadSince = time.Time{} // Nobody expects a reading.
	case polled && !state.Status.HasAny(unknownValue) && !state.Time().IsZero():
		m.UnreadSince = time.Time{} // Every poll succeeds, whether or not it is stored.
	case !polled && m.SeenAt.IsZero():
		m.UnreadSince = earliest(now, state.Time())
	case m.UnreadSince.IsZero(), !polled && state.At > m.Own.At:
		m.UnreadSince = now
	}
}

package escalation

import (
	"time"

	"github.com/fieldgraph/fieldgraph/internal/model"
)

// Pace lets AtOnce messages pass in an Interval, and holds the rest for a digest at its end. With no
// Interval it holds nothing.
type Pace struct {
	AtOnce   int
	Interval time.Duration
}

// Holds counts a message, and reports whether it must wait for the digest at flood.Until.
func (p Pace) Holds(flood *model.NotificationFlood, now time.Time) bool {
	if p.Interval == 0 {
		return false
	}
	if Over(*flood, now) {
		*flood = model.NotificationFlood{Until: now.Add(p.Interval)}
	}
	flood.Interval = p.Interval
	if !flood.Holding && !flood.Continued && flood.Sent < p.AtOnce {
		flood.Sent++
		return false
	}
	flood.Holding = true
	return true
}

// Over reports whether a flood's last interval has passed, and left nothing to send.
func Over(flood model.NotificationFlood, now time.Time) bool {
	return !flood.Holding && !now.Before(flood.Until)
}

// AfterDigest returns a flood as it is once all that was due by now has been sent.
func AfterDigest(flood model.NotificationFlood, now time.Time) model.NotificationFlood {
	if !flood.Holding || now.Before(flood.Until) {
		return flood
	}
	return model.NotificationFlood{Until: now.Add(flood.Interval), Interval: flood.Interval, Continued: true}
}

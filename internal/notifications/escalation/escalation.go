// Package escalation decides who is to be told of an alarm, and when. It is pure.
package escalation

import (
	"slices"
	"time"

	"github.com/fieldgraph/fieldgraph/internal/model"
)

// Route is an enabled route as it stands at one moment.
type Route struct {
	Name          string
	Tiers         []*model.NotificationTier
	NotifyOnClear bool
	// OffCallUntil is zero while it is on call, and else when to ask again.
	OffCallUntil time.Time
}

// Plan is a realm's settings at one moment.
type Plan struct {
	Now    time.Time
	Routes map[int64]Route
	// Enabled says whether a recipient is to be told anything.
	Enabled func(recipientID int64) bool
}

// Call is one message to send.
type Call struct {
	RecipientID int64
	Reason      model.NotificationReason
	Route       string
	// Tier counts from 1, and is 0 for a clear.
	Tier int
}

// Advance takes an active, unacknowledged alarm up to now. It returns the calls that are due, one for
// a recipient at most, and when the next may be; zero if never.
func (p Plan) Advance(progress *model.NotificationProgress) (calls []Call, next time.Time) {
	for i := range progress.Routes {
		own := &progress.Routes[i]
		route, enabled := p.Routes[own.RouteID]
		if !enabled {
			continue
		}
		due := route.OffCallUntil
		if due.IsZero() {
			calls, due = p.follow(route, own, progress, calls)
		}
		if !due.IsZero() && (next.IsZero() || due.Before(next)) {
			next = due
		}
	}
	return calls, next
}

// follow counts each recipient's turns, and not the tiers passed, so that no edit of the tiers repeats a call.
func (p Plan) follow(route Route, own *model.RouteProgress, all *model.NotificationProgress, calls []Call) ([]Call, time.Time) {
	if own.Since == nil {
		own.Since = &p.Now
	}
	turns, escalations := map[int64]int{}, map[int64]int{}
	for i, tier := range route.Tiers {
		if due := own.Since.Add(tier.After.Length()); due.After(p.Now) && !tier.After.IsZero() {
			return calls, due
		}
		for _, id := range tier.RecipientIDs {
			call := Call{RecipientID: id, Reason: model.NotifyRaised, Route: route.Name, Tier: i + 1}
			if turns[id]++; !tier.After.IsZero() {
				call.Reason = model.NotifyEscalated
				escalations[id]++
			}
			if count(own.Reached, id) >= turns[id] || !p.Enabled(id) {
				continue
			}
			// Another route may have said the same already.
			isNews := !slices.ContainsFunc(all.Routes, func(r model.RouteProgress) bool { return slices.Contains(r.Reached, id) })
			if count(all.Escalated, id) < escalations[id] {
				isNews, all.Escalated = true, append(all.Escalated, id)
			}
			if own.Reached = append(own.Reached, id); !slices.Contains(own.Told, id) {
				own.Told = append(own.Told, id)
			}
			if isNews {
				calls = add(calls, call)
			}
		}
	}
	return calls, time.Time{}
}

// Clear returns the calls for an alarm that has cleared.
func (p Plan) Clear(progress model.NotificationProgress) (calls []Call) {
	for _, own := range progress.Routes {
		for _, id := range own.Told {
			if route := p.Routes[own.RouteID]; route.NotifyOnClear && p.Enabled(id) {
				calls = add(calls, Call{RecipientID: id, Reason: model.NotifyCleared, Route: route.Name})
			}
		}
	}
	return calls
}

// Restart has every route begin anew, from its first tier. Who was told still learns of the clear.
func Restart(progress *model.NotificationProgress) {
	progress.Escalated = nil
	for i := range progress.Routes {
		progress.Routes[i].Since, progress.Routes[i].Reached = nil, nil
	}
}

// BegunBefore reports whether a route had begun before a time.
func BegunBefore(progress model.NotificationProgress, when time.Time) bool {
	return slices.ContainsFunc(progress.Routes, func(own model.RouteProgress) bool { return own.Since != nil && own.Since.Before(when) })
}

func add(calls []Call, call Call) []Call {
	if slices.ContainsFunc(calls, func(made Call) bool { return made.RecipientID == call.RecipientID }) {
		return calls
	}
	return append(calls, call)
}

func count(ids []int64, id int64) (n int) {
	for _, other := range ids {
		if other == id {
			n++
		}
	}
	return n
}

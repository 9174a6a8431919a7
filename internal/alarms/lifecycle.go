package alarms

import (
	"cmp"
	"time"

	"github.com/fieldgraph/fieldgraph/ent"
	"github.com/fieldgraph/fieldgraph/internal/model"
)

// raise begins the life of an alarm, under whatever holds it back.
func (l *ledger) raise(a *ent.Alarm, held *holds) {
	at := a.RaisedAt
	a.Active, a.Standing, a.Silenced = true, true, held.silences.cover(model.Or(a.PointID, 0), at)
	a.OutOfService = held.rule != nil && held.rule.OutOfServiceSince != nil
	a.Suppressed, a.SuppressedUntil = held.suppression(a, l.tx.Now)
	if before := held.shelved[originOf(a)]; before != nil && before.ShelvedUntil != nil && before.ShelvedUntil.After(at) {
		a.ShelvedUntil, a.ShelvedBy, a.ShelveReason = before.ShelvedUntil, before.ShelvedBy, before.ShelveReason
		if held.shelved[originOf(a)] = a; !before.Standing { // The shelving moves on, so that a chatterer has few rows that bear it.
			before.ShelvedUntil, before.ShelvedBy, before.ShelveReason = nil, nil, nil
			l.touch(before)
		}
	}
	// A dead device explains why its points are stale, but not a value that they had before.
	a.Withheld = a.OutOfService || a.ShelvedUntil != nil || (a.Suppressed && a.Kind == model.Stale)

	l.created = append(l.created, a)
	l.tell(a, model.Raised, at, nil).logOnly = a.Withheld
	if a.OutOfService {
		l.tell(a, model.OutOfService, at, held.rule.OutOfServiceReason)
	}
	if a.ShelvedUntil != nil {
		l.tell(a, model.Shelved, at, a.ShelveReason)
	}
	if a.Suppressed {
		l.tell(a, model.Suppressed, at, nil)
	}
}

// canLatch leaves out what maintenance or a dead device has caused, which is no event to be caught.
func canLatch(a *ent.Alarm) bool { return !a.Withheld || (!a.OutOfService && !a.Suppressed) }

func (l *ledger) latch(a *ent.Alarm, ended flip) {
	a.Latched, a.EndedAt = true, &ended.sampleAt
	l.tell(a, model.Latched, ended.at, nil)
}

func (l *ledger) recur(a *ent.Alarm, at time.Time) {
	a.Latched, a.EndedAt = false, nil
	l.tell(a, model.Recurred, at, nil)
}

// clear ends an alarm. One of which nobody was told needs no acknowledgement.
func (l *ledger) clear(a *ent.Alarm, ended flip) *step {
	a.Active, a.Latched, a.Standing = false, false, !a.Acknowledged && !a.Withheld
	a.ClearedAt, a.EndedAt = &ended.at, cmp.Or(a.EndedAt, &ended.sampleAt)
	a.OutOfService, a.Suppressed, a.SuppressedUntil = false, false, nil
	return l.tell(a, model.Cleared, ended.at, nil)
}

func (l *ledger) clearNow(a *ent.Alarm) *step {
	return l.clear(a, flip{at: l.tx.Now, sampleAt: l.tx.Now})
}

// acknowledge also resets a latched alarm. It reports whether there was anything to do.
func (l *ledger) acknowledge(a *ent.Alarm, note *string) bool {
	changes := !a.Acknowledged || a.Latched
	if !a.Acknowledged {
		a.Acknowledged, a.Standing, a.AcknowledgedAt, a.AcknowledgedBy, a.Note = true, a.Active, new(l.tx.Now), l.actor, note
		l.tell(a, model.Acknowledged, l.tx.Now, note)
	}
	if a.Latched {
		l.clearNow(a).note = note
	}
	return changes
}

func (l *ledger) unshelve(a *ent.Alarm, at time.Time) {
	a.ShelvedUntil, a.ShelvedBy, a.ShelveReason = nil, nil, nil
	l.release(a, model.Unshelved, at)
}

func (l *ledger) unsuppress(a *ent.Alarm, at time.Time) {
	a.Suppressed, a.SuppressedUntil = false, nil
	l.release(a, model.Unsuppressed, at)
}

// release tells that something no longer holds an alarm back, and announces it if it never was.
func (l *ledger) release(a *ent.Alarm, transition model.AlarmTransition, at time.Time) {
	comesBack := a.Active && a.Withheld && !a.OutOfService && a.ShelvedUntil == nil && (!a.Suppressed || a.Kind != model.Stale)
	a.Withheld = a.Withheld && !comesBack
	if l.tell(a, transition, at, nil); comesBack {
		l.tell(a, model.Raised, at, nil).streamOnly = true
	}
}

// expire ends an alarm's shelving and suppression if they were due by a time.
func (l *ledger) expire(a *ent.Alarm, by time.Time) {
	if due := a.SuppressedUntil; due != nil && !due.After(by) {
		l.unsuppress(a, *due)
	}
	if due := a.ShelvedUntil; due != nil && !due.After(by) {
		l.unshelve(a, *due)
	}
}

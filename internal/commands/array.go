package commands

import (
	"cmp"
	"context"
	"slices"
	"time"

	"github.com/fieldgraph/fieldgraph/ent"
	"github.com/fieldgraph/fieldgraph/internal/audit"
	"github.com/fieldgraph/fieldgraph/internal/model"
)

// change is what is to be done to a priority array, besides dropping what has expired.
type change struct {
	// priority is the level to vacate, or 0 for none; hold, unless nil, then takes it.
	priority int
	hold     *ent.Command
	// again, unless null, is sent once more if it is the value of the level in force.
	again model.Value
	// by is who asks. It is zero for the server's own releases and repeats.
	by Holder
	// admit, unless nil, is shown the command that the change would displace, or nil, and may refuse.
	admit func(present *ent.Command) error
	// wanted is Claim.Wanted.
	wanted func(context.Context, *ent.Client) (bool, error)
	// action is audited unless it has no Verb.
	action audit.Action
}

// unattended reports whether nobody waits for the change, which is tried again if it fails.
func (c change) unattended() bool { return c.by.Kind != model.HolderOperator }

// outcome is what a change comes to.
type outcome struct {
	// held is the array afterwards, highest level first.
	held, expired []*ent.Command
	// replaced is the command that had the change's level, if any.
	replaced *ent.Command
	// send is the value for the device, and null when there is nothing to send.
	send model.Value
}

// on works out a change to an array, which is given highest level first. With nothing left, the
// point falls back to its relinquish default, or else to what it read before it was commanded.
func (c change) on(array []*ent.Command, now time.Time, relinquishDefault *model.Value) outcome {
	var result outcome
	for _, level := range array {
		switch {
		case hasExpired(level, now):
			result.expired = append(result.expired, level)
		case level.Priority == c.priority:
			result.replaced = level
		default:
			result.held = append(result.held, level)
		}
	}
	if c.hold != nil {
		result.held = append(result.held, c.hold)
		slices.SortFunc(result.held, func(a, b *ent.Command) int { return cmp.Compare(a.Priority, b.Priority) })
	}
	switch {
	case len(result.held) > 0 && (len(array) == 0 || result.held[0] != array[0]):
		// Schedules and programs write only changes. A person may mean to put a device right.
		if !c.by.automatic() || len(array) == 0 || result.held[0].Value != array[0].Value {
			result.send = result.held[0].Value
		}
	case len(result.held) > 0 && result.held[0].Value == c.again:
		result.send = c.again
	case len(result.held) == 0 && len(array) > 0:
		result.send = model.Or(cmp.Or(relinquishDefault, array[0].Original), model.Value{})
	}
	return result
}

func hasExpired(level *ent.Command, now time.Time) bool {
	return level.ExpiresAt != nil && !level.ExpiresAt.After(now)
}

// HiddenBy returns the level in force in an array, given highest first, if it lies above priority, and else 0.
func HiddenBy(array []*ent.Command, priority int) int {
	if len(array) > 0 && array[0].Priority < priority {
		return array[0].Priority
	}
	return 0
}

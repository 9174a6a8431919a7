package commands

import (
	"context"
	"errors"
	"slices"
	"strings"

	"github.com/fieldgraph/fieldgraph/ent"
	"github.com/fieldgraph/fieldgraph/ent/command"
	"github.com/fieldgraph/fieldgraph/internal/audit"
	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/platform/access"
	"github.com/fieldgraph/fieldgraph/internal/platform/errs"
	"github.com/fieldgraph/fieldgraph/internal/platform/journal"
	"github.com/fieldgraph/fieldgraph/internal/platform/store"
)

// Holder is who holds a level.
type Holder struct {
	Kind model.HolderKind
	// ID is that of the schedule or program, and 0 for a person.
	ID   int64
	Name string
}

// HolderOf returns who gave a command.
func HolderOf(level *ent.Command) Holder {
	return Holder{Kind: level.HolderKind, ID: level.HolderID, Name: level.Holder}
}

func (h Holder) automatic() bool { return h.ID != 0 }

// Holds reports whether a command, which may be nil, is that of this schedule or program.
func (h Holder) Holds(level *ent.Command) bool {
	return level != nil && h.automatic() && level.HolderKind == h.Kind && level.HolderID == h.ID
}

// action is how a schedule's change is audited. A program's is not, as it may come many times a second.
func (h Holder) action(verb string, details audit.Fields) audit.Action {
	if h.Kind != model.HolderSchedule {
		return audit.Action{}
	}
	details["schedule"], details["scheduleId"] = h.Name, h.ID
	return audit.Action{Verb: verb, Type: "point", Details: details}
}

// Level is one place in one point's array. Its JSON tags are part of the stored format.
type Level struct {
	PointID  int64 `json:"point"`
	Priority int   `json:"priority"`
}

// Vacated tells of each level that is released or changes hands.
var Vacated = journal.JSONTopic[Level]("vacated-levels")

// Claim is the wish of a schedule or program to hold a level.
type Claim struct {
	Holder Holder
	Level  Level
	Value  model.Value
	// Replaces, unless 0, is the id of a command that its holder has given up, and that may be displaced.
	Replaces int64
	// Wanted, unless nil, is asked in the transaction that stores the command. If the holder has
	// been deleted or changed while the device was written, false has the level released again.
	Wanted func(ctx context.Context, db *ent.Client) (bool, error)
}

// admit refuses to displace another holder.
func (c Claim) admit(present *ent.Command) error {
	if present == nil || c.Holder.Holds(present) || present.ID == c.Replaces {
		return nil
	}
	return errs.New(errs.Conflict, "priority %d is held by the %s %q",
		present.Priority, strings.ToLower(string(present.HolderKind)), present.Holder)
}

// Held is what a Claim came to.
type Held struct {
	// Changed is false if the level had this holder and value already.
	Changed bool
	// HiddenBy is the higher level that is in force, or 0 if the claimed one is.
	HiddenBy int
}

// Hold has a schedule or program hold a level, and returns once the device has confirmed. It is
// CONFLICT while someone else holds that level. When nothing changes it costs one read.
func (s *Service) Hold(ctx context.Context, claim Claim) (Held, error) {
	ctx, _, err := access.Authorize(ctx, access.PointsWrite)
	if err != nil {
		return Held{}, err
	}
	priority := claim.Level.Priority
	if err := CheckPriority(priority); err != nil {
		return Held{}, err
	}
	array, err := s.arrayOf(ctx, claim.Level.PointID)
	if err != nil {
		return Held{}, err
	}
	for _, level := range array {
		if level.Priority == priority && level.ExpiresAt == nil && claim.Holder.Holds(level) && level.Value == claim.Value {
			return Held{HiddenBy: HiddenBy(array, priority)}, nil
		}
	}
	result, err := s.apply(ctx, claim.Level.PointID, change{
		priority: priority, by: claim.Holder, admit: claim.admit, wanted: claim.Wanted,
		hold:   &ent.Command{Priority: priority, Value: claim.Value, HolderKind: claim.Holder.Kind},
		action: claim.Holder.action("write", audit.Fields{"value": claim.Value, "priority": priority}),
	})
	if err != nil {
		return Held{}, err
	}
	return Held{Changed: true, HiddenBy: result.HiddenBy}, nil
}

var errNotHeld = errors.New("commands: the level is not this holder's")

// Drop gives up a level if the schedule or program holds it, and returns once the device has
// confirmed what takes over.
func (s *Service) Drop(ctx context.Context, holder Holder, level Level) error {
	ctx, _, err := access.Authorize(ctx, access.PointsWrite)
	if err != nil {
		return err
	}
	_, err = s.apply(ctx, level.PointID, change{
		priority: level.Priority, by: holder, action: holder.action("release", audit.Fields{"priority": level.Priority}),
		admit: func(present *ent.Command) error {
			if !holder.Holds(present) {
				return errNotHeld
			}
			return nil
		},
	})
	if errors.Is(err, errNotHeld) {
		return nil
	}
	return err
}

// ReleaseAll has every level of a schedule or program expire with tx, but those to keep, which
// take the holder's present name. Run then releases them, however long a device stays away.
func (s *Service) ReleaseAll(ctx context.Context, tx *store.Tx, holder Holder, keep ...Level) error {
	held, err := tx.Command.Query().Where(command.HolderID(holder.ID), command.HolderKindEQ(holder.Kind), command.ExpiresAtIsNil()).All(ctx)
	if err != nil {
		return err
	}
	for _, level := range held {
		if slices.Contains(keep, Level{level.PointID, level.Priority}) {
			continue
		}
		if err := tx.Command.UpdateOne(level).SetExpiresAt(tx.Now).Exec(ctx); err != nil {
			return err
		}
	}
	tx.AfterCommit(s.expiry.rescan)
	return Rename(ctx, tx, holder)
}

// Rename has the levels of a schedule or program show its present name.
func Rename(ctx context.Context, tx *store.Tx, holder Holder) error {
	return tx.Command.Update().Where(command.HolderID(holder.ID), command.HolderKindEQ(holder.Kind), command.HolderNEQ(holder.Name)).
		SetHolder(holder.Name).Exec(ctx)
}

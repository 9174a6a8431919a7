package commands

import (
	"context"

	"github.com/fieldgraph/fieldgraph/ent"
	"github.com/fieldgraph/fieldgraph/internal/gateway"
	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/platform/errs"
	"github.com/fieldgraph/fieldgraph/internal/telemetry"
)

// CheckPriority refuses a level that an array does not have.
func CheckPriority(priority int) error {
	if priority < HighestPriority || priority > LowestPriority {
		return errs.New(errs.Invalid, "priority must be from %d (highest) to %d", HighestPriority, LowestPriority)
	}
	return nil
}

// CheckValue refuses a command for a point that is not writable, or that breaks its type or limits.
func CheckValue(point *ent.Point, value model.Value) error {
	if !point.Writable {
		return errs.New(errs.Invalid, "the point %q is not writable", point.Key)
	}
	return telemetry.SettingsOf(point).CheckCommand(point.Key, model.Or(point.ValueType, ""), value)
}

// CheckValues is CheckValue for commands that are to be given later. Unless the point's device is
// disabled, it also refuses those that its register cannot hold. It must not be called inside a Write.
func (s *Service) CheckValues(ctx context.Context, point *ent.Point, values []model.Value) (err error) {
	var poller gateway.Commander
	if inField(point) && point.Writable {
		if poller, err = s.commanderOf(ctx, point); err != nil && errs.CodeOf(err) != errs.Unavailable {
			return err
		}
	}
	for _, value := range values {
		if err := CheckValue(point, value); err != nil {
			return err
		}
		if err := checkFits(poller, point, value); err != nil {
			return err
		}
	}
	return nil
}

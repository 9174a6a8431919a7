package devices

import (
	"context"

	"github.com/fieldgraph/fieldgraph/ent/alarm"
	"github.com/fieldgraph/fieldgraph/ent/command"
	"github.com/fieldgraph/fieldgraph/ent/point"
	"github.com/fieldgraph/fieldgraph/internal/gateway"
	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/platform/store"
)

// deviceFlagsOf returns the status that an object gives itself.
func deviceFlagsOf(reading gateway.Reading) (flags model.Status) {
	if reading.Flags.InAlarm {
		flags |= model.StatusAlarm
	}
	if reading.Flags.Overridden {
		flags |= model.StatusOverridden
	}
	if reading.Flags.OutOfService {
		flags |= model.StatusDisabled
	}
	return flags
}

// storeFlags stores the flags that a device has set on a point. It returns those that the device
// has taken away, and that none of our alarms and overrides keeps up.
func (p *polledPoint) storeFlags(ctx context.Context, tx *store.Tx, pointID int64, flags model.Status) (model.Status, error) {
	if flags == p.flags {
		return 0, nil
	}
	ended := p.flags &^ flags
	ours := map[model.Status]func(context.Context) (bool, error){
		model.StatusAlarm:      tx.Alarm.Query().Where(alarm.PointID(pointID), alarm.Active(true)).Exist,
		model.StatusOverridden: tx.Command.Query().Where(command.PointID(pointID), command.HolderKindEQ(model.HolderOperator)).Exist,
	}
	for flag, holds := range ours {
		if !ended.HasAny(flag) {
			continue
		}
		held, err := holds(ctx)
		if err != nil {
			return 0, err
		}
		if held {
			ended &^= flag
		}
	}
	tx.AfterCommit(func() { p.flags = flags })
	return ended, tx.Point.Update().Where(point.ID(pointID)).SetDeviceFlags(flags).Exec(ctx)
}

package bacnet

import (
	"cmp"
	"context"
	"encoding/hex"
	"errors"
	"strconv"
	"strings"

	"github.com/fieldgraph/fieldgraph/gateways/bacnet/codec"
	"github.com/fieldgraph/fieldgraph/internal/gateway"
	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/platform/errs"
)

const (
	lowestPriority = 16
	// maxSourceBytes keeps an acknowledgement within what a small device takes.
	maxSourceBytes = 64
)

// Read implements gateway.Poller. A point that the device refuses is reported with its fault, and
// is no error.
func (p *poller) Read(ctx context.Context, pointID int64) error {
	return p.onPoint(ctx, pointID, func(ctx context.Context, c *client, target *point) error {
		return public(ctx, p.readBack(ctx, c, target))
	})
}

// Write implements gateway.Poller.
func (p *poller) Write(ctx context.Context, pointID int64, value model.Value) error {
	return p.WriteAt(ctx, pointID, value, lowestPriority)
}

// CheckWrite implements gateway.Poller.
func (p *poller) CheckWrite(pointID int64, value model.Value) error {
	_, err := p.encode(pointID, value)
	return err
}

// WriteAt implements gateway.BacnetPoller.
func (p *poller) WriteAt(ctx context.Context, pointID int64, value model.Value, priority int) error {
	if priority < 1 || priority > lowestPriority {
		return invalid("priority must be from 1 to %d", lowestPriority)
	}
	raw, err := p.encode(pointID, value)
	if err != nil {
		return err
	}
	return p.onPoint(ctx, pointID, func(ctx context.Context, c *client, target *point) error {
		if err := p.verify(ctx, c); err != nil {
			return unavailable("nothing was written: %v", err)
		}
		write := codec.WriteProperty{Object: target.object, PropertyRef: codec.PropertyRef{Property: codec.PropPresentValue}, Values: []codec.Value{raw}}
		writer := c.once() // A plain value may be a trigger, while a priority can be set twice.
		if target.commandable {
			write.Priority, writer = uint8(priority), c.caller
		}
		_, err := writer.call(ctx, request{service: codec.ServiceWriteProperty, body: write})
		_ = p.readBack(ctx, c, target) // What the device confirmed stands, and the sink learns of the failure.
		switch {
		case isRefusal(err):
			return unavailable("the device refused the write: %v", err)
		case err != nil:
			return unavailable("the device did not confirm the write, which may yet have taken effect: %v", err)
		default:
			return nil
		}
	})
}

// Priorities implements gateway.BacnetPoller.
func (p *poller) Priorities(ctx context.Context, pointID int64) (levels [lowestPriority]model.Value, err error) {
	err = p.onPoint(ctx, pointID, func(ctx context.Context, c *client, target *point) error {
		if err := p.verify(ctx, c); err != nil {
			return public(ctx, err)
		}
		entries, err := c.readArray(ctx, ref{object: target.object, property: codec.PropPriorityArray}, len(levels))
		if err == nil && len(entries) != len(levels) {
			err = errNonsense
		}
		for i := 0; err == nil && i < len(levels); i++ {
			levels[i], err = target.decode(entries[i])
		}
		return errs.In(public(ctx, err), "cannot read the priority array")
	})
	return levels, err
}

// Acknowledge implements gateway.BacnetPoller.
func (p *poller) Acknowledge(ctx context.Context, transition gateway.BacnetTransition, source string) error {
	ack, err := acknowledgementOf(transition)
	if err != nil {
		return err
	}
	ack.Source, ack.At = strings.ToValidUTF8(source[:min(len(source), maxSourceBytes)], ""), codec.TimeStampAt(p.clock.Now())
	return p.execute(ctx, func(ctx context.Context, c *client) error {
		if err := p.verify(ctx, c); err != nil {
			return public(ctx, err)
		}
		_, err := c.call(ctx, request{service: codec.ServiceAcknowledgeAlarm, body: ack})
		_, aborted := errors.AsType[codec.AbortReason](err)
		if isRefusal(err) && !aborted && !hasCode(err, codec.CodeDeviceBusy) {
			return errs.New(errs.Conflict, "the device refused the acknowledgement: %v", err)
		}
		return public(ctx, err)
	})
}

func acknowledgementOf(transition gateway.BacnetTransition) (codec.AcknowledgeAlarm, error) {
	typeName, number, _ := strings.Cut(transition.Object, ":")
	objectType, known := codec.ParseObjectType(typeName)
	instance, numberErr := strconv.ParseUint(number, 10, 22)
	encoded, hexErr := hex.DecodeString(transition.Stamp)
	stamp, stampErr := codec.DecodeTimeStamp(encoded)
	if !known || cmp.Or(numberErr, hexErr, stampErr) != nil {
		return codec.AcknowledgeAlarm{}, invalid("the transition of %.60q is not one that a device reported", transition.Object)
	}
	return codec.AcknowledgeAlarm{
		Process: cmp.Or(transition.Process, ourProcess), Object: codec.ObjectID{Type: objectType, Instance: uint32(instance)},
		State: codec.EventState(transition.State), TimeStamp: stamp,
	}, nil
}

func (p *poller) point(id int64) (*point, error) {
	if target, ok := p.byID[id]; ok {
		return target, nil
	}
	return nil, errs.New(errs.NotFound, "device %s has no point with the id %d", p.device.key, id)
}

func (p *poller) encode(pointID int64, value model.Value) (codec.Value, error) {
	target, err := p.point(pointID)
	if err != nil {
		return nil, err
	}
	raw, err := target.encode(value)
	return raw, errs.In(err, "point %s", target.key)
}

func (p *poller) onPoint(ctx context.Context, pointID int64, action func(context.Context, *client, *point) error) error {
	target, err := p.point(pointID)
	if err != nil {
		return err
	}
	err = p.execute(ctx, func(ctx context.Context, c *client) error { return action(ctx, c, target) })
	return errs.In(err, "point %s", target.key)
}

// execute runs a command, which Stop ends and waits for. A device that is down is sought first.
func (p *poller) execute(ctx context.Context, action func(context.Context, *client) error) error {
	p.commands.RLock()
	defer p.commands.RUnlock()
	stopped := unavailable("its device was stopped or changed")
	if p.running.Err() != nil {
		return stopped
	}
	ctx, cancel := context.WithCancelCause(ctx)
	defer cancel(nil)
	defer context.AfterFunc(p.running, func() { cancel(stopped) })()

	c, err := p.reach(ctx, true)
	if err != nil {
		return public(ctx, err)
	}
	err = action(ctx, c)
	if p.current() == nil || ctx.Err() != nil {
		signal(p.pollNow) // The device is back, or a write may have gone out that should show soon.
	}
	if err != nil && ctx.Err() != nil {
		return context.Cause(ctx)
	}
	return err
}

// verify makes sure that a command goes to the right device, with a request that is safe to repeat.
func (p *poller) verify(ctx context.Context, c *client) error {
	return p.reportFailure(ctx, c, c.verify(ctx, p.device.instance))
}

func (p *poller) readBack(ctx context.Context, c *client, target *point) error {
	samples, err := c.sample(ctx, []*point{target})
	if err == nil && p.reporter.readings(ctx, samples).alarm {
		signal(p.catchUp)
	}
	return p.reportFailure(ctx, c, err)
}

// reportFailure tells the sink that the device is down. A poll follows at once, to start the retries.
func (p *poller) reportFailure(ctx context.Context, c *client, err error) error {
	if err == nil || ctx.Err() != nil {
		return err
	}
	err = p.device.failedAt(c.route, err)
	p.reporter.down(ctx, err)
	signal(p.pollNow)
	return err
}

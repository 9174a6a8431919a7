package modbus

import (
	"context"
	"errors"
	"slices"

	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/platform/errs"
)

// Read implements gateway.Poller. A point that the device refuses is reported with its fault, and
// is no error.
func (p *poller) Read(ctx context.Context, pointID int64) error {
	target, err := p.point(pointID)
	if err != nil {
		return err
	}
	return p.execute(ctx, target, func(ctx context.Context, c *command) error { return c.read(ctx) })
}

// Write implements gateway.Poller.
func (p *poller) Write(ctx context.Context, pointID int64, value model.Value) error {
	if err := p.CheckWrite(pointID, value); err != nil {
		return err
	}
	return p.execute(ctx, p.points[pointID], func(ctx context.Context, c *command) error { return c.write(ctx, value) })
}

// CheckWrite implements gateway.Poller. Write may yet refuse a value for the scale factor, or the
// other bits of the register, that it finds in the device.
func (p *poller) CheckWrite(pointID int64, value model.Value) error {
	target, err := p.point(pointID)
	if err != nil {
		return err
	}
	return errs.In(target.checkValue(value), "point %s", target.key)
}

func (p *poller) point(id int64) (*point, error) {
	if target, ok := p.points[id]; ok {
		return target, nil
	}
	return nil, errs.New(errs.NotFound, "device %s has no point with the id %d", p.device.key, id)
}

// execute runs action on the link's goroutine, and waits until the sink has what it learned.
func (p *poller) execute(ctx context.Context, target *point, action func(context.Context, *command) error) error {
	p.commands.RLock()
	defer p.commands.RUnlock()
	stopped := unavailable("point %s: its device was stopped or changed", target.key)
	if p.running.Err() != nil {
		return stopped
	}
	ctx, cancel := context.WithCancelCause(ctx)
	defer cancel(nil)
	defer context.AfterFunc(p.running, func() { cancel(stopped) })()

	cmd := &command{poller: p, target: target}
	var outcome error
	err := p.link.command(ctx, func(c *connection) {
		cmd.connection = c
		outcome = action(ctx, cmd)
	})
	if err == nil && cmd.delivered != nil {
		// What the device confirmed stands, even if the caller cannot wait for the sink.
		_ = await(ctx, cmd.delivered)
	}
	if err == nil {
		err = outcome
	}
	if err != nil && ctx.Err() != nil {
		return context.Cause(ctx)
	}
	return errs.In(err, "point %s", target.key)
}

// command is one Read or Write during its turn on the link.
type command struct {
	poller     *poller
	target     *point
	connection *connection
	// delivered is closed once the sink has the command's report. It is nil while there is none.
	delivered <-chan struct{}
}

func (c *command) read(ctx context.Context) error {
	w, err := c.fetch(ctx)
	c.report(ctx, w, err)
	if _, refused := refusalIn(err); err != nil && !refused {
		return unavailable("%v", err)
	}
	return nil
}

// write reads first, even if the value does not depend on it. That finds a dead connection or a
// silent device with a request that is safe to repeat. The write itself is sent once only, since
// a register may well be a trigger.
func (c *command) write(ctx context.Context, value model.Value) error {
	before, err := c.fetch(ctx)
	if _, refused := refusalIn(err); err != nil && (!refused || c.target.dependsOnDevice()) {
		c.report(ctx, before, err)
		return unavailable("nothing was written: %v", err)
	}
	values, err := c.target.encode(value, before)
	if err != nil {
		return err
	}

	d := c.poller.device
	_, writeErr := c.connection.exchange(ctx, d, writeRequest(d.unit, c.target.own, values, d.writeMultiple))
	after, readErr := c.fetch(ctx)
	c.report(ctx, after, readErr)

	if refusal, refused := refusalIn(writeErr); refused {
		return unavailable("the device refused the write: %v", refusal)
	}
	if writeErr != nil && (readErr != nil || !slices.Equal(after.at(c.target.own), values)) {
		return unavailable("the device did not confirm the write, which may yet have taken effect: %v", writeErr)
	}
	if readErr == nil && c.target.hasFactor() && c.target.exponent(after) != c.target.exponent(before) {
		return unavailable("the scale factor changed during the write; check what the point reads now")
	}
	return nil
}

func (c *command) fetch(ctx context.Context) (window, error) {
	return c.connection.read(ctx, c.poller.device, c.target.span, true)
}

// report passes the result of fetch to the sink. If the device has gone or come back, a poll
// follows at once, to start the retries or to refresh the other points.
func (c *command) report(ctx context.Context, w window, err error) {
	if err != nil && errors.Is(err, ctx.Err()) {
		// That says nothing of the device, but a write may have gone out, and should show soon.
		signal(c.poller.pollNow)
		return
	}
	outbox, alone := c.poller.outbox, newBlock(c.target)
	wasDown := outbox.isDown()
	switch refusal, refused := refusalIn(err); {
	case err == nil:
		c.delivered = outbox.sendReadings(alone.readings(w))
	case refused:
		c.delivered = outbox.sendReadings(alone.faults(refusal))
	default:
		c.delivered = outbox.sendDown(err.Error())
	}
	if outbox.isDown() != wasDown {
		signal(c.poller.pollNow)
	}
}

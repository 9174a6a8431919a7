package transport

import (
	"context"
	"fmt"
	"runtime/debug"

	"github.com/99designs/gqlgen/graphql"
	"github.com/vektah/gqlparser/v2/gqlerror"

	"github.com/fieldgraph/fieldgraph/graph"
	"github.com/fieldgraph/fieldgraph/internal/platform/errs"
	"github.com/fieldgraph/fieldgraph/internal/platform/request"
)

const maxIDBytes = 256

// operation is one that runs on a socket.
type operation struct {
	cancel context.CancelFunc
	// done is closed when it will send nothing more.
	done chan struct{}
}

func (c *client) subscribe(open context.Context, m message) {
	if !c.initialized.Load() {
		c.refuse(open, closeUnauthorized, errs.New(errs.Unauthenticated, "send connection_init first"))
		return
	}
	if m.ID == "" || len(m.ID) > maxIDBytes {
		c.refuse(open, closeBadRequest, errs.New(errs.Malformed, "an operation needs an id of up to %d bytes", maxIDBytes))
		return
	}
	if c.protocol.legacy {
		c.stop(m.ID) // There, starting an id again replaces its operation.
	}
	c.mu.Lock()
	_, taken := c.operations[m.ID]
	full := len(c.operations) >= c.cfg.MaxSubscriptions
	c.mu.Unlock()
	switch {
	case taken:
		c.refuse(open, closeDuplicateID, errs.New(errs.Conflict, "an operation with the id %.40q is running", m.ID))
	case full:
		refusal := errs.New(errs.LimitExceeded, "this socket has its limit of %d subscriptions", c.cfg.MaxSubscriptions)
		_ = c.conn.Send(c.ctx, c.protocol.errorMessage(m.ID, c.present(open, refusal))) // A failure has closed the socket.
	default:
		c.start(m)
	}
}

// start returns once a subscription is in place, so that what the client sends next comes after it.
func (c *client) start(m message) {
	ctx, cancel := graph.WithStream(c.ctx)
	op, started := &operation{cancel: cancel, done: make(chan struct{})}, make(chan struct{})
	c.mu.Lock()
	c.operations[m.ID] = op
	c.mu.Unlock()
	c.running.Go(func() {
		defer close(op.done)
		defer cancel()
		failures := c.execute(ctx, m, func() { close(started) })
		last := completeMessage(m.ID)
		if failures != nil {
			last = c.protocol.errorMessage(m.ID, failures)
		}
		// When the credential or the socket has ended, this sends nothing: the close code speaks, and
		// clients subscribe again only to what has not ended.
		if c.forget(m.ID) != nil {
			_ = c.conn.Send(c.ctx, last)
		}
	})
	select {
	case <-started:
	case <-op.done:
	}
}

func (c *client) execute(ctx context.Context, m message, started func()) (failures gqlerror.List) {
	defer func() { // No request's own recovery reaches this goroutine.
		if cause := recover(); cause != nil {
			failures = c.present(ctx, fmt.Errorf("panic: %v\n%s", cause, debug.Stack()))
		}
	}()
	var p params
	if err := request.DecodeJSON("the payload", m.Payload, &p); err != nil {
		return c.present(ctx, err)
	}
	raw, err := p.raw()
	if err == nil {
		err = c.cfg.Admit(ctx)
	}
	if err != nil {
		return c.present(ctx, err)
	}
	op, refusals := c.prepare(ctx, raw)
	if refusals != nil {
		return refusals
	}
	buffer := append(messageHead(m.ID, c.protocol.result), `,"payload":`...)
	headLength := len(buffer)
	return c.run(ctx, op, started, func(response *graphql.Response) error {
		buffer = append(appendResponse(buffer[:headLength], response), '}')
		return c.conn.Send(ctx, buffer)
	})
}

// stop waits for the operation, so that nothing of it is taken for a later one with the same id.
func (c *client) stop(id string) {
	if op := c.forget(id); op != nil {
		op.cancel()
		<-op.done
	}
}

func (c *client) forget(id string) *operation {
	c.mu.Lock()
	defer c.mu.Unlock()
	op := c.operations[id]
	delete(c.operations, id)
	return op
}

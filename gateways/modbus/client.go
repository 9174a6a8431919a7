package modbus

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"syscall"
	"time"

	"github.com/fieldgraph/fieldgraph/gateways/modbus/internal/wire"
)

// client is an open connection that carries one request at a time. It is all that the gateway
// knows of a Modbus library.
type client interface {
	// exchange sends r unless ctx has ended, and then waits for the reply whatever becomes of
	// ctx. It fails with a wire.Exception, a wire.Garbled, errNoReply, ctx's error, or any other
	// error if the connection is lost.
	exchange(ctx context.Context, r request, timeout time.Duration) ([]uint16, error)
	Close() error
}

var (
	errNoReply       = errors.New("no reply")
	errCannotConnect = errors.New("cannot connect")
)

// refusalIn returns the exception with which the device itself answered. A gateway's report that
// it cannot reach the device is not one.
func refusalIn(err error) (wire.Exception, bool) {
	refusal, ok := errors.AsType[wire.Exception](err)
	return refusal, ok && refusal != wire.NoGatewayPath && refusal != wire.NoGatewayReply
}

// plainCause leaves out the local port, which would make every failure read like a new one.
func plainCause(err error) error {
	if errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) {
		return errors.New("closed by the other end")
	}
	if errno, ok := errors.AsType[syscall.Errno](err); ok {
		return errno
	}
	if lookup, ok := errors.AsType[*net.DNSError](err); ok {
		return fmt.Errorf("cannot look up %s", lookup.Name)
	}
	if operation, ok := errors.AsType[*net.OpError](err); ok {
		return operation.Err
	}
	return err
}

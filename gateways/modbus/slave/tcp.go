package slave

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"net"
	"sync"
	"time"

	"github.com/fieldgraph/fieldgraph/gateways/modbus/internal/wire"
)

const (
	// MaxClients is how many connections ServeTCP serves at once. It closes any further one.
	MaxClients = 64
	// idleLimit frees the place of a client that has gone without closing.
	idleLimit = 2 * time.Minute
	// acceptPause lets a shortage of file descriptors pass.
	acceptPause = 100 * time.Millisecond
)

// ServeTCP answers Modbus TCP clients until ctx ends, and then returns nil. It closes the
// listener and every connection before it returns.
func ServeTCP(ctx context.Context, listener net.Listener, handler Handler) error {
	var clients sync.WaitGroup
	defer clients.Wait()
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	context.AfterFunc(ctx, func() { _ = listener.Close() })

	places := make(chan struct{}, MaxClients)
	for {
		conn, err := listener.Accept()
		if errors.Is(err, net.ErrClosed) {
			if ctx.Err() != nil {
				return nil
			}
			return fmt.Errorf("accept a Modbus client: %w", err)
		}
		if err != nil {
			time.Sleep(acceptPause)
			continue
		}
		select {
		case places <- struct{}{}:
			clients.Go(func() {
				serveClient(ctx, conn, handler)
				<-places
			})
		default:
			_ = conn.Close()
		}
	}
}

// serveClient hangs up on a bad header, after which the start of the next frame is unknown.
func serveClient(ctx context.Context, conn net.Conn, handler Handler) {
	hangUp := func() { _ = conn.Close() }
	defer hangUp()
	defer context.AfterFunc(ctx, hangUp)()

	reader := bufio.NewReaderSize(conn, 2*wire.MaxPDU)
	for conn.SetDeadline(time.Now().Add(idleLimit)) == nil {
		frame, err := wire.ReadTCP(reader)
		if err != nil {
			return
		}
		frame.PDU = Respond(handler, frame.Unit, frame.PDU)
		if _, err := conn.Write(frame.TCP()); err != nil {
			return
		}
	}
}

// Package socket serves WebSockets whose peers may stall or vanish: it pings with a deadline,
// bounds what is queued for each, and sends all that is queued in one write.
package socket

import (
	"context"
	"net/http"
	"sync"
	"sync/atomic"
	"time"

	"github.com/coder/websocket"
	"github.com/jonboulle/clockwork"

	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/platform/errs"
)

// CloseNormal is the close code for a socket that has done its work.
const CloseNormal = int(websocket.StatusNormalClosure)

const maxReasonBytes = 120

// Config bounds one socket.
type Config struct {
	Subprotocols    []string
	MaxMessageBytes int64
	// MaxQueuedBytes is how much may wait for a slow peer before senders have to wait too.
	MaxQueuedBytes int
	// PingEvery is also how long a peer has to answer a ping.
	PingEvery time.Duration
}

// Server accepts sockets, and closes them all on shutdown.
type Server struct {
	clock clockwork.Clock

	mu      sync.Mutex
	open    map[*Conn]struct{}
	closing bool
}

// NewServer returns a Server with no sockets.
func NewServer(clock clockwork.Clock) *Server {
	return &Server{clock: clock, open: map[*Conn]struct{}{}}
}

// Requested reports whether r asks for a WebSocket.
func Requested(r *http.Request) bool { return r.Header.Get("Upgrade") != "" }

// Conn is an open socket. Its methods may be called from several goroutines, but Read from one.
type Conn struct {
	ws    *websocket.Conn
	queue *queuedConn
	// ctx ends as soon as the socket starts to close.
	ctx    context.Context
	cancel context.CancelFunc
	closed sync.Once

	keepAlive atomic.Pointer[[]byte]
}

// Serve upgrades the request and runs handle, whose context ends when the socket closes. The origin
// must have been checked already.
func (s *Server) Serve(w http.ResponseWriter, r *http.Request, cfg Config, handle func(ctx context.Context, conn *Conn)) {
	queue := &queuedConn{limit: cfg.MaxQueuedBytes}
	ws, err := websocket.Accept(queuingWriter{w, queue}, r, &websocket.AcceptOptions{Subprotocols: cfg.Subprotocols, InsecureSkipVerify: true})
	if err != nil {
		return // Accept has answered.
	}
	ws.SetReadLimit(cfg.MaxMessageBytes)
	conn := &Conn{ws: ws, queue: queue}
	conn.ctx, conn.cancel = context.WithCancel(context.WithoutCancel(r.Context()))
	if !s.add(conn) {
		conn.goAway()
		return
	}
	defer s.remove(conn)
	defer conn.Close(CloseNormal, "")
	s.clock.AfterFunc(cfg.PingEvery, func() { s.ping(conn, cfg) })
	handle(conn.ctx, conn)
}

// ping runs on a timer, so that an idle socket needs no goroutine for it.
func (s *Server) ping(conn *Conn, cfg Config) {
	if conn.ctx.Err() != nil {
		return
	}
	answered := make(chan struct{})
	s.expectPong(conn, cfg, answered)
	if message := conn.keepAlive.Load(); message != nil {
		_ = conn.Send(conn.ctx, *message) // A failure has closed the socket.
	}
	if conn.ws.Ping(conn.ctx) == nil {
		close(answered)
	}
}

// expectPong is patient with a peer that is working through a backlog, which the ping is behind.
func (s *Server) expectPong(conn *Conn, cfg Config, answered <-chan struct{}) {
	conn.queue.drained.Store(false)
	s.clock.AfterFunc(cfg.PingEvery, func() {
		select {
		case <-answered:
			s.ping(conn, cfg)
		default:
			if conn.queue.drained.Load() {
				s.expectPong(conn, cfg, answered)
			} else {
				conn.abort()
			}
		}
	})
}

func (s *Server) add(conn *Conn) bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	if !s.closing {
		s.open[conn] = struct{}{}
	}
	return !s.closing
}

func (s *Server) remove(conn *Conn) {
	s.mu.Lock()
	defer s.mu.Unlock()
	delete(s.open, conn)
}

// Count returns the number of open sockets.
func (s *Server) Count() int {
	s.mu.Lock()
	defer s.mu.Unlock()
	return len(s.open)
}

// Shutdown tells every peer to come back later, and waits briefly until all are closed.
func (s *Server) Shutdown(ctx context.Context) {
	ctx, cancel := context.WithTimeout(ctx, lingerOnClose)
	defer cancel()
	var closing sync.WaitGroup
	s.mu.Lock()
	s.closing = true
	for conn := range s.open {
		closing.Go(func() {
			defer context.AfterFunc(ctx, conn.abort)()
			conn.goAway()
		})
	}
	s.mu.Unlock()
	closing.Wait()
}

// Subprotocol returns the one that was agreed on, which may be none.
func (c *Conn) Subprotocol() string { return c.ws.Subprotocol() }

// Read returns the next message, or an error once the socket is closed.
func (c *Conn) Read() ([]byte, error) {
	_, message, err := c.ws.Read(context.Background()) // A context that ended would close with no reason given.
	if err != nil {
		c.cancel()
	}
	return message, err
}

// Send queues a text message. It waits while the queue is full, and sends nothing once ctx has ended.
func (c *Conn) Send(ctx context.Context, message []byte) error {
	if err := c.queue.waitForRoom(ctx); err != nil {
		return err
	}
	err := c.ws.Write(context.Background(), websocket.MessageText, message) // It only queues, so it cannot block.
	if err != nil {
		c.cancel()
	}
	return err
}

// SendLast queues a message just before Close, without waiting for room.
func (c *Conn) SendLast(message []byte) {
	_ = c.ws.Write(context.Background(), websocket.MessageText, message) // It is closing either way.
}

// KeepAlive sends a message now and with each ping, for clients that cannot see pings.
func (c *Conn) KeepAlive(message []byte) {
	c.keepAlive.Store(&message)
	_ = c.Send(c.ctx, message) // A failure has closed the socket.
}

// Close sends what is queued and then the code and reason, and waits briefly for the peer to agree.
func (c *Conn) Close(code int, reason string) {
	c.closed.Do(func() {
		c.cancel()
		_ = c.ws.Close(websocket.StatusCode(code), model.Clip(reason, maxReasonBytes)) // The peer may be gone.
	})
}

// CloseFor closes with a reason that starts with the code of the refusal.
func (c *Conn) CloseFor(code int, refusal *errs.Error) {
	c.Close(code, string(refusal.Code)+": "+refusal.Message)
}

func (c *Conn) goAway() { c.Close(int(websocket.StatusGoingAway), "the server is shutting down") }

func (c *Conn) abort() {
	c.cancel()
	c.queue.abort()
}

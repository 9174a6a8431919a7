package transport

import (
	"cmp"
	"context"
	"net/http"
	"sync"
	"sync/atomic"

	"github.com/fieldgraph/fieldgraph/graph"
	"github.com/fieldgraph/fieldgraph/internal/platform/access"
	"github.com/fieldgraph/fieldgraph/internal/platform/errs"
	"github.com/fieldgraph/fieldgraph/internal/platform/request"
	"github.com/fieldgraph/fieldgraph/internal/platform/socket"
)

// client is one WebSocket. Its operations run in goroutines of their own; all else belongs to the
// goroutine that reads.
type client struct {
	*Handler
	conn     *socket.Conn
	protocol *subprotocol
	// fromHeaders is the credential of the upgrade request, which connection_init may replace.
	fromHeaders access.Credential

	// ctx acts for the caller once initialized is set, and ends with the socket or the credential.
	ctx                        context.Context
	release                    func()
	initialized, authenticated atomic.Bool

	running    sync.WaitGroup
	mu         sync.Mutex
	operations map[string]*operation
}

func (h *Handler) serveSocket(w http.ResponseWriter, r *http.Request) {
	cfg := socket.Config{
		Subprotocols: []string{currentName, legacyName}, PingEvery: h.cfg.PingEvery,
		MaxMessageBytes: h.cfg.MaxMessageBytes, MaxQueuedBytes: h.cfg.MaxQueuedBytes,
	}
	h.sockets.Serve(w, r, cfg, func(ctx context.Context, conn *socket.Conn) {
		c := &client{
			Handler: h, conn: conn, protocol: subprotocols[conn.Subprotocol()], fromHeaders: access.CredentialOf(r.Header),
			ctx: access.Refused(ctx, access.ErrAnonymous), release: func() {}, operations: map[string]*operation{},
		}
		if c.protocol == nil {
			conn.Close(closeBadSubprotocol, "ask for the subprotocol "+currentName+" or "+legacyName)
			return
		}
		c.serve(ctx)
	})
}

func (c *client) serve(open context.Context) {
	deadline := c.clock.AfterFunc(c.cfg.AuthTimeout, func() {
		switch {
		case !c.initialized.Load():
			c.conn.Close(closeInitTimeout, "connection_init did not come in time")
		case !c.authenticated.Load():
			c.refuse(open, closeUnauthorized, access.ErrAnonymous)
		}
	})
	for {
		data, err := c.conn.Read()
		if err != nil {
			break
		}
		if open.Err() == nil { // Or else it is closing, and reads on only for the peer's answer.
			c.handle(open, data)
		}
	}
	deadline.Stop()
	c.running.Wait()
	c.release()
}

func (c *client) handle(open context.Context, data []byte) {
	var m message
	if err := request.DecodeJSON("the message", data, &m); err != nil {
		c.refuse(open, closeBadRequest, err)
		return
	}
	switch c.protocol.verbs[m.Type] {
	case verbInit:
		c.initialize(open, m)
	case verbSubscribe:
		c.subscribe(open, m)
	case verbStop:
		c.stop(m.ID)
	case verbPing:
		_ = c.conn.Send(open, pongMessage) // A failure has closed the socket.
	case verbIgnore:
	case verbTerminate:
		c.conn.Close(socket.CloseNormal, "")
	case verbUnknown:
		c.refuse(open, closeBadRequest, errs.New(errs.Malformed, "%.40q is no message type of %s", m.Type, c.conn.Subprotocol()))
	}
}

// initialize also accepts a socket with no credential, for a while: its operations then tell the
// client what is wrong.
func (c *client) initialize(open context.Context, m message) {
	if c.initialized.Load() {
		c.refuse(open, closeTooManyInits, errs.New(errs.Malformed, "connection_init came twice"))
		return
	}
	credential, err := c.credentialOf(m)
	if err != nil {
		c.refuse(open, closeBadRequest, err)
		return
	}
	if credential.Secret != "" {
		held, release, err := c.hold(open, credential)
		if err != nil {
			c.refuse(open, closeCodeFor(err), err)
			return
		}
		stop := context.AfterFunc(held, func() {
			if failure := graph.StreamFailure(held); failure != nil {
				c.refuse(open, closeForbidden, failure)
			}
		})
		c.ctx, c.release = held, func() {
			stop()
			release()
		}
		c.authenticated.Store(true)
	}
	c.initialized.Store(true)
	if c.conn.Send(open, ackMessage) == nil && c.protocol.legacy {
		c.conn.KeepAlive(keepAliveMessage)
	}
}

// credentialOf reads Authorization and X-Realm from the payload, or from headers within it.
func (c *client) credentialOf(m message) (access.Credential, error) {
	var payload map[string]any
	if len(m.Payload) > 0 {
		if err := request.DecodeJSON("the payload", m.Payload, &payload); err != nil {
			return access.Credential{}, err
		}
	}
	header := http.Header{}
	nested, _ := payload["headers"].(map[string]any)
	for _, fields := range []map[string]any{nested, payload} {
		for name, value := range fields {
			if text, ok := value.(string); ok {
				header.Set(name, text)
			}
		}
	}
	given := access.CredentialOf(header)
	return access.Credential{Secret: cmp.Or(given.Secret, c.fromHeaders.Secret), Realm: cmp.Or(given.Realm, c.fromHeaders.Realm)}, nil
}

func closeCodeFor(err error) int {
	switch errs.CodeOf(err) {
	case errs.Unauthenticated, errs.Forbidden, errs.NotFound:
		return closeForbidden
	default:
		return closeTryLater
	}
}

// refuse closes the socket, and says why.
func (c *client) refuse(open context.Context, code int, err error) {
	refusal := request.Report(open, c.log, err)
	if c.protocol.legacy {
		c.conn.SendLast(connectionErrorMessage(graph.Present(open, refusal)))
	}
	c.conn.CloseFor(code, refusal)
}

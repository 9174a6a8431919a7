// Package mail sends mail through the one SMTP server that the operator names.
package mail

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"log/slog"
	"net"
	netmail "net/mail"
	"sync"
	"time"

	"github.com/jonboulle/clockwork"
	gomail "github.com/wneessen/go-mail"

	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/platform/errs"
)

const (
	// For reaching the server, and again for handing it a message.
	timeout       = 45 * time.Second
	checkEvery    = 5 * time.Minute
	maxErrorBytes = 500
)

// Config is the flags for mail. With no URL, nothing can be sent.
type Config struct {
	URL, From string
}

// Sender sends mail. It opens a connection for each message.
type Sender struct {
	server *server
	from   *netmail.Address
	clock  clockwork.Clock
	log    *slog.Logger

	mu sync.Mutex
	// Connections are numbered as they begin, so that a slow one cannot overrule a later one.
	begun, judged int
	reachable     bool
}

// New checks the flags, and dials nothing.
func New(cfg Config, clock clockwork.Clock, log *slog.Logger) (_ *Sender, err error) {
	s := &Sender{clock: clock, log: log, reachable: true}
	if cfg.URL == "" {
		return s, nil
	}
	if s.server, err = parseServer(cfg.URL); err != nil {
		return nil, fmt.Errorf("--smtp-url: %w", err)
	}
	if cfg.From == "" && s.server.isLocal() {
		cfg.From = "fieldgraph <fieldgraph@localhost>"
	}
	if s.from, err = netmail.ParseAddress(cfg.From); err != nil || CheckAddress(s.from.Address) != nil {
		return nil, errors.New(`--mail-from must be an address that the mail server may send from, such as "Plant <alarms@example.com>"`)
	}
	return s, nil
}

// Ready returns the refusal for whoever asks for mail while no server is set.
func (s *Sender) Ready() error {
	if s.server == nil {
		return errs.New(errs.Unavailable, "no mail server is set; start fieldgraph with --smtp-url")
	}
	return nil
}

// Send returns once the server has taken the message. If it refuses one recipient, none gets it.
// The text of an error may be shown to a user.
func (s *Sender) Send(ctx context.Context, m Message) error {
	if err := s.Ready(); err != nil {
		return err
	}
	composed, err := m.compose(s.from, s.clock.Now())
	if err != nil {
		return refusal{err}
	}
	err = s.connect(ctx, composed)
	if composed.IsDelivered() { // What fails after that must not have it sent twice.
		return nil
	}
	return err
}

// connect greets the server, logs in, and hands it any messages.
func (s *Sender) connect(ctx context.Context, messages ...*gomail.Msg) error {
	session, hangUp := context.WithCancel(ctx)
	defer hangUp()
	dial := func(ctx context.Context, network, address string) (net.Conn, error) {
		conn, err := new(net.Dialer).DialContext(ctx, network, address)
		if err != nil {
			return nil, err
		}
		// go-mail heeds a context only while it dials, and leaves the socket open if the greeting fails.
		context.AfterFunc(session, func() { conn.Close() })
		if s.server.implicitTLS {
			return tls.Client(conn, s.server.tls), nil
		}
		return conn, nil
	}
	client, err := gomail.NewClient(s.server.host, append(s.server.options(), gomail.WithDialContextFunc(dial))...)
	if err != nil {
		return err
	}
	judge := s.begin()
	connection, err := client.DialToSMTPClientWithContext(session)
	if !errors.Is(ctx.Err(), context.Canceled) {
		judge(err)
	}
	if err != nil {
		return describe("cannot reach the mail server", err)
	}
	err = client.SendWithSMTPClient(connection, messages...)
	_ = client.CloseWithSMTPClient(connection)
	if err == nil {
		return nil
	}
	described := describe("the mail server did not take the message", err)
	// A refusal of the sender is the operator's to mend, after which the same message will pass.
	if failed, ok := errors.AsType[*gomail.SendError](err); ok && failed.ErrorCode() >= 500 && failed.Reason != gomail.ErrSMTPMailFrom {
		return refusal{described}
	}
	return described
}

// describe leaves out the addresses of the operator's network.
func describe(what string, err error) error {
	if _, ok := errors.AsType[*net.DNSError](err); ok {
		err = errors.New("its name cannot be resolved")
	} else if failed, ok := errors.AsType[*net.OpError](err); ok {
		err = failed.Err
	}
	return errs.New(errs.Unavailable, "%s: %s", what, model.Clip(oneLine(err.Error()), maxErrorBytes))
}

type refusal struct{ error }

func (r refusal) Unwrap() error { return r.error }

// Permanent reports whether sending the same message again is of no use.
func Permanent(err error) bool {
	_, ok := errors.AsType[refusal](err)
	return ok
}

// begin returns the function that notes whether a connection came about.
func (s *Sender) begin() func(error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.begun++
	number := s.begun
	return func(err error) {
		s.mu.Lock()
		defer s.mu.Unlock()
		if number < s.judged {
			return
		}
		if err != nil && s.reachable {
			s.log.Warn("cannot reach the mail server", "error", err)
		}
		s.judged, s.reachable = number, err == nil
	}
}

// Reachable reports whether the server answered, and took the login, when it was last tried.
func (s *Sender) Reachable() bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.reachable
}

// Run tries the server now and then until ctx ends, so that a dead one shows before an alarm needs it.
func (s *Sender) Run(ctx context.Context) {
	ticker := s.clock.NewTicker(checkEvery)
	defer ticker.Stop()
	for s.server != nil && ctx.Err() == nil {
		_ = s.connect(ctx) // Reachable has the outcome.
		select {
		case <-ctx.Done():
		case <-ticker.Chan():
		}
	}
}

// Package smtpsink is a mail server on loopback that keeps what it is sent.
package smtpsink

import (
	"io"
	"log"
	"net"
	"slices"
	"sync"
	"testing"

	"github.com/emersion/go-smtp"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// Sink takes every message, unless it is told otherwise.
type Sink struct {
	// URL is for --smtp-url.
	URL string

	t        testing.TB
	mu       sync.Mutex
	messages []Message
	down     bool
	refusal  int
}

// Start runs a sink until the test ends.
func Start(t testing.TB) *Sink {
	t.Helper()
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	require.NoError(t, err)
	s := &Sink{t: t, URL: "smtp://" + listener.Addr().String()}
	server := smtp.NewServer(smtp.BackendFunc(s.greet))
	server.ErrorLog = log.New(io.Discard, "", 0)
	go func() { _ = server.Serve(listener) }()
	t.Cleanup(func() {
		server.Close()
		listener.Close() // Serve may not have begun.
	})
	return s
}

// Messages returns all that it has taken, oldest first. A message is here before its sender is told so.
func (s *Sink) Messages() []Message {
	s.mu.Lock()
	defer s.mu.Unlock()
	return slices.Clone(s.messages)
}

// Take is Messages, and forgets them.
func (s *Sink) Take() (taken []Message) {
	s.mu.Lock()
	defer s.mu.Unlock()
	taken, s.messages = s.messages, nil
	return taken
}

// SetDown has it turn every client away, or stop doing so.
func (s *Sink) SetDown(down bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.down = down
}

// Refuse has it answer every recipient with a code such as 451 or 550. With 0 it takes them again.
func (s *Sink) Refuse(code int) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.refusal = code
}

func (s *Sink) greet(*smtp.Conn) (smtp.Session, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.down {
		return nil, &smtp.SMTPError{Code: 421, Message: "closed for the test"}
	}
	return &session{sink: s}, nil
}

type session struct {
	sink *Sink
	from string
	to   []string
}

func (s *session) Reset()        { s.from, s.to = "", nil }
func (s *session) Logout() error { return nil }

func (s *session) Mail(from string, _ *smtp.MailOptions) error {
	s.from = from
	return nil
}

func (s *session) Rcpt(to string, _ *smtp.RcptOptions) error {
	s.sink.mu.Lock()
	defer s.sink.mu.Unlock()
	if s.sink.refusal != 0 {
		return &smtp.SMTPError{Code: s.sink.refusal, Message: "refused for the test"}
	}
	s.to = append(s.to, to)
	return nil
}

func (s *session) Data(r io.Reader) error {
	raw, err := io.ReadAll(r)
	if err != nil {
		return err
	}
	message, err := Parse(raw)
	if !assert.NoError(s.sink.t, err, "a malformed mail:\n%.2000s", raw) {
		return err
	}
	message.From, message.To = s.from, s.to
	s.sink.mu.Lock()
	defer s.sink.mu.Unlock()
	s.sink.messages = append(s.sink.messages, message)
	return nil
}

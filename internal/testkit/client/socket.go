package client

import (
	"context"
	"encoding/json"
	"errors"
	"io"
	"testing"

	"github.com/coder/websocket"
	"github.com/stretchr/testify/require"
	"github.com/tidwall/gjson"
)

// Socket is a WebSocket that carries JSON. It reads, and so answers pings, only while it is asked to.
type Socket struct {
	Conn *websocket.Conn
	t    testing.TB
}

// Dial opens a socket with the client's headers. If the upgrade is refused, it returns the response.
func (c *Client) Dial(path string, subprotocols ...string) (*Socket, Response) {
	c.t.Helper()
	conn, response, err := websocket.Dial(c.t.Context(), c.URL+path, &websocket.DialOptions{HTTPHeader: c.Header, Subprotocols: subprotocols})
	require.NotNil(c.t, response, "%v", err)
	if err != nil {
		defer response.Body.Close()
		text, _ := io.ReadAll(response.Body) // Dial has read it already.
		return nil, Response{Result: gjson.ParseBytes(text), Status: response.StatusCode, Header: response.Header, Text: string(text)}
	}
	conn.SetReadLimit(-1)
	c.t.Cleanup(func() { _ = conn.CloseNow() }) // The server may have closed it.
	return &Socket{Conn: conn, t: c.t}, Response{Status: response.StatusCode, Header: response.Header}
}

// Send sends a string as it is, and anything else as JSON.
func (s *Socket) Send(message any) {
	s.t.Helper()
	text, ok := message.(string)
	if !ok {
		encoded, err := json.Marshal(message)
		require.NoError(s.t, err)
		text = string(encoded)
	}
	require.NoError(s.t, s.Conn.Write(s.t.Context(), websocket.MessageText, []byte(text)))
}

func (s *Socket) read() (gjson.Result, error) {
	ctx, cancel := context.WithTimeout(s.t.Context(), Patience)
	defer cancel()
	_, data, err := s.Conn.Read(ctx)
	if err == nil {
		require.True(s.t, json.Valid(data), "not JSON: %s", data)
	}
	return gjson.ParseBytes(data), err
}

// Read returns the next message.
func (s *Socket) Read() gjson.Result {
	s.t.Helper()
	message, err := s.read()
	require.NoError(s.t, err)
	return message
}

// Closed requires the server to close the socket with no further message, and returns how it did.
func (s *Socket) Closed() (code int, reason string) {
	s.t.Helper()
	message, err := s.read()
	closed, ok := errors.AsType[websocket.CloseError](err)
	require.True(s.t, ok, "want a close frame, got %s (%v)", message.Raw, err)
	return int(closed.Code), closed.Reason
}

// Connect opens a graphql-transport-ws socket and has it acknowledged.
func (c *Client) Connect() *Socket {
	c.t.Helper()
	s, response := c.Dial("/graphql", "graphql-transport-ws")
	require.NotNil(c.t, s, response.Text)
	s.Send(Vars{"type": "connection_init"})
	require.Equal(c.t, "connection_ack", s.Read().Get("type").Str)
	return s
}

// Subscription is one operation on a socket of its own.
type Subscription struct {
	*Socket
	early []gjson.Result
}

// Subscribe returns once the server has started the subscription, or has refused it.
func (c *Client) Subscribe(query string, vars ...Vars) *Subscription {
	c.t.Helper()
	sub := &Subscription{Socket: c.Connect()}
	sub.Send(Vars{"id": "1", "type": "subscribe", "payload": operation(query, vars)})
	sub.Send(Vars{"type": "ping"}) // The server takes a socket's messages in order.
	for message := sub.Read(); message.Get("type").Str != "pong"; message = sub.Read() {
		sub.early = append(sub.early, message)
	}
	return sub
}

// Message returns the next message, of whatever type.
func (s *Subscription) Message() gjson.Result {
	s.t.Helper()
	if len(s.early) == 0 {
		return s.Read()
	}
	message := s.early[0]
	s.early = s.early[1:]
	return message
}

// Next returns the next event: the value of the subscription's one root field.
func (s *Subscription) Next() gjson.Result {
	s.t.Helper()
	message := s.Message()
	require.True(s.t, message.Get("type").Str == "next" && !message.Get("payload.errors").Exists(), "want an event, got %s", message.Raw)
	return message.Get("payload.data.*")
}

// Expect requires the next events to equal JSON texts, apart from their cursors. It returns the last cursor.
func (s *Subscription) Expect(events ...string) (cursor string) {
	s.t.Helper()
	for _, want := range events {
		var got map[string]json.RawMessage
		event := s.Next()
		require.NoError(s.t, json.Unmarshal([]byte(event.Raw), &got))
		delete(got, "cursor")
		text, err := json.Marshal(got)
		require.NoError(s.t, err)
		require.JSONEq(s.t, want, string(text))
		cursor = event.Get("cursor").Str
	}
	return cursor
}

// Failure requires the next message to end the subscription with an error, and returns its code.
func (s *Subscription) Failure() string {
	s.t.Helper()
	message := s.Message()
	require.Equal(s.t, "error", message.Get("type").Str, message.Raw)
	return message.Get("payload.0.extensions.code").Str
}

// Close drops the connection, as a client that goes offline does.
func (s *Socket) Close() { _ = s.Conn.CloseNow() } // The server may have closed it.

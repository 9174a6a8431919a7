package transport_test

import (
	"fmt"
	"net/http"
	"runtime/pprof"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/fieldgraph/fieldgraph/internal/testkit/client"
	"github.com/fieldgraph/fieldgraph/internal/testkit/testserver"
)

const (
	current = "graphql-transport-ws"
	legacy  = "graphql-ws"
)

func dial(t *testing.T, c *client.Client, subprotocol string) *client.Socket {
	t.Helper()
	socket, response := c.Dial("/graphql", subprotocol)
	require.NotNil(t, socket, response.Text)
	return socket
}

func expectTypes(t *testing.T, socket *client.Socket, types ...string) {
	t.Helper()
	for _, want := range types {
		message := socket.Read()
		require.Equal(t, want, message.Get("type").Str, message.Raw)
	}
}

func expectClose(t *testing.T, socket *client.Socket, want int, inReason string) {
	t.Helper()
	code, reason := socket.Closed()
	assert.Equal(t, want, code, reason)
	assert.Contains(t, reason, inReason)
}

func operation(kind, id, query string) vars {
	return vars{"type": kind, "id": id, "payload": vars{"query": query}}
}

func TestEachSubprotocolGetsItsOwnTypesAndARetryableCloseOnExpiry(t *testing.T) {
	s := start(t, "--login-lifetime=1h")
	init := vars{"type": "connection_init", "payload": vars{"Authorization": "Bearer " + s.Admin.Secret()}}
	s.Record(testserver.Sample("p", 1))

	newer := dial(t, s.Anonymous, current)
	newer.Send(init)
	newer.Send(operation("subscribe", "query", `{ me { name } }`))
	expectTypes(t, newer, "connection_ack", "next", "complete")
	newer.Send(operation("subscribe", "bad", `{ nope }`))
	assert.Equal(t, "GRAPHQL_VALIDATION_FAILED", newer.Read().Get("payload.0.extensions.code").Str)
	newer.Send(operation("subscribe", "watch", watch))
	expectTypes(t, newer, "next")

	older := dial(t, s.Anonymous, legacy)
	older.Send(init)
	older.Send(operation("start", "query", `{ me { name } }`))
	expectTypes(t, older, "connection_ack", "ka", "data", "complete")
	older.Send(operation("start", "bad", `{ nope }`))
	assert.Equal(t, "GRAPHQL_VALIDATION_FAILED", older.Read().Get("payload.extensions.code").Str)
	older.Send(operation("start", "watch", watch))
	expectTypes(t, older, "data")

	s.Advance(time.Hour)
	expectClose(t, newer, 4403, "expired")
	expectTypes(t, older, "connection_error")
	expectClose(t, older, 4403, "expired")
}

func TestAStoppedOperationSendsNothingMoreAndFreesItsID(t *testing.T) {
	s := start(t)
	socket := s.Admin.Connect()
	socket.Send(operation("subscribe", "1", `subscription { pointChanged(keys: ["old"]) { key } }`))
	socket.Send(vars{"type": "complete", "id": "1"})
	socket.Send(operation("subscribe", "1", `subscription { pointChanged(keys: ["new"]) { key } }`))
	socket.Send(vars{"type": "ping"})
	expectTypes(t, socket, "pong")
	s.Record(testserver.Sample("old", 1), testserver.Sample("new", 1))
	assert.JSONEq(t, `{"id": "1", "type": "next", "payload": {"data": {"pointChanged": {"key": "new"}}}}`, socket.Read().Raw)
}

func TestABreachOfTheProtocolClosesWithItsCode(t *testing.T) {
	s := start(t, "--max-body=2KiB")
	const init = `{"type": "connection_init"}`
	for _, breach := range []struct {
		acknowledged bool
		messages     []any
		code         int
		reason       string
	}{
		{false, []any{`{"type": `}, 4400, "not valid JSON"},
		{false, []any{operation("subscribe", "1", watch)}, 4401, "connection_init first"},
		{false, []any{vars{"type": "connection_init", "payload": vars{"headers": vars{"authorization": "Bearer wrong"}}}}, 4403, "UNAUTHENTICATED"},
		{true, []any{init, init}, 4429, "twice"},
		{true, []any{init, operation("start", "1", watch)}, 4400, "no message type"},
		{true, []any{init, operation("subscribe", "", watch)}, 4400, "needs an id"},
		{true, []any{init, operation("subscribe", "1", watch), operation("subscribe", "1", watch)}, 4409, "is running"},
		{true, []any{init, operation("subscribe", "1", strings.Repeat(" ", 2048))}, 1009, "2049 bytes"},
	} {
		socket := dial(t, s.Admin, current)
		for _, message := range breach.messages {
			socket.Send(message)
		}
		if breach.acknowledged {
			expectTypes(t, socket, "connection_ack")
		}
		expectClose(t, socket, breach.code, breach.reason)
	}
	expectClose(t, dial(t, s.Admin, "chat"), 4406, current)
}

func TestASocketMustAuthenticateInTime(t *testing.T) {
	s := start(t, "--auth-timeout=5s")
	silent, anonymous, known := dial(t, s.Anonymous, current), s.Anonymous.Connect(), s.Admin.Connect()
	silent.Send(vars{"type": "ping"})
	expectTypes(t, silent, "pong")
	s.Advance(5 * time.Second)
	expectClose(t, silent, 4408, "in time")
	expectClose(t, anonymous, 4401, "UNAUTHENTICATED")
	known.Send(vars{"type": "ping"})
	expectTypes(t, known, "pong")
}

func TestSubscriptionsAndStreamsAreBounded(t *testing.T) {
	s := start(t, "--max-subscriptions=2", "--max-streams=1")
	socket := s.Admin.Connect()
	for _, id := range []string{"1", "2", "3"} {
		socket.Send(operation("subscribe", id, watch))
	}
	refusal := socket.Read()
	assert.Equal(t, `["3","LIMIT_EXCEEDED"]`, refusal.Get("[id,payload.0.extensions.code]").Raw)

	second := dial(t, s.Admin, current)
	second.Send(vars{"type": "connection_init"})
	expectClose(t, second, 1013, "too many open streams")
	stream := s.Admin.With("Accept", "text/event-stream").Do(watch)
	assert.Equal(t, http.StatusTooManyRequests, stream.Status)
	assert.NotEmpty(t, stream.Header.Get("Retry-After"))

	other, _ := s.Key("points:read")
	other.Connect()
}

// streamGoroutines counts those that serve a socket or a subscription.
func streamGoroutines(t *testing.T) (count int) {
	t.Helper()
	var dump strings.Builder
	require.NoError(t, pprof.Lookup("goroutine").WriteTo(&dump, 2))
	for stack := range strings.SplitSeq(dump.String(), "\n\n") {
		if strings.Contains(stack, "graph/transport.") || strings.Contains(stack, "graph.forward") || strings.Contains(stack, "platform/socket.") {
			count++
		}
	}
	return count
}

func TestClientsThatVanishOrGoDeafLeaveNoGoroutine(t *testing.T) {
	s := start(t, "--ping-every=20s", "--max-queued=1KiB")
	var leaving []*client.Subscription
	for range 10 {
		leaving = append(leaving, s.Admin.Subscribe(watch))
		s.Admin.Subscribe(watch) // Its cable is pulled: it neither reads nor closes.
	}
	require.GreaterOrEqual(t, streamGoroutines(t), 20)
	for i, sub := range leaving { // Enough to fill the deaf ones' buffers, while the others leave in mid-event.
		var samples []vars
		for n := range 200 {
			samples = append(samples, testserver.Sample("p", fmt.Sprint(i, n, strings.Repeat("x", 4000))))
		}
		s.Record(samples...)
		sub.Close()
	}
	require.True(t, client.Until(func() bool {
		s.Clock.Advance(20 * time.Second)
		return streamGoroutines(t) == 0
	}))
}

func TestShutdownTellsSocketsToComeBack(t *testing.T) {
	s := start(t)
	sub := s.Admin.Subscribe(watch)
	go s.Stop()
	expectClose(t, sub.Socket, 1001, "shutting down")
}

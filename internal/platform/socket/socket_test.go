package socket_test

import (
	"bytes"
	"context"
	"net/http"
	"net/http/httptest"
	"testing"
	"time"

	"github.com/coder/websocket"
	"github.com/jonboulle/clockwork"
	"github.com/stretchr/testify/require"

	"github.com/fieldgraph/fieldgraph/internal/platform/socket"
	"github.com/fieldgraph/fieldgraph/internal/testkit/client"
)

func TestAPeerThatReadsSlowlyStaysAndOneThatStopsIsCutOff(t *testing.T) {
	const pingEvery, messageBytes = time.Minute, 64 << 10
	clock := clockwork.NewFakeClock()
	sockets := socket.NewServer(clock)
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		sockets.Serve(w, r, socket.Config{MaxQueuedBytes: 1, PingEvery: pingEvery}, func(ctx context.Context, conn *socket.Conn) {
			for message := bytes.Repeat([]byte("x"), messageBytes); conn.Send(ctx, message) == nil; {
				continue
			}
		})
	}))
	defer server.Close()
	neverAnswer := func(context.Context, []byte) bool { return false }
	peer, _, err := websocket.Dial(t.Context(), server.URL, &websocket.DialOptions{OnPingReceived: neverAnswer}) //nolint:bodyclose // Dial closes it.
	require.NoError(t, err)
	defer func() { _ = peer.CloseNow() }() // The server has cut it off.
	peer.SetReadLimit(messageBytes)

	for range 4 {
		require.NoError(t, clock.BlockUntilContext(t.Context(), 1))
		for range 1000 { // More than the buffers on the way hold.
			_, _, err := peer.Read(t.Context())
			require.NoError(t, err)
		}
		clock.Advance(pingEvery)
	}
	require.True(t, client.Until(func() bool {
		clock.Advance(pingEvery)
		return sockets.Count() == 0
	}))
}

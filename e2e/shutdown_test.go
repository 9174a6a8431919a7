package e2e

import (
	"io"
	"net/http"
	"net/url"
	"testing"

	"github.com/coder/websocket"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/fieldgraph/fieldgraph/internal/platform/store"
	"github.com/fieldgraph/fieldgraph/internal/testkit/client"
	"github.com/fieldgraph/fieldgraph/internal/testkit/process"
	"github.com/fieldgraph/fieldgraph/internal/testkit/testdb"
)

func TestSIGTERMSendsClientsAwayAndExitsCleanly(t *testing.T) {
	testdb.Each(t, func(t *testing.T, db store.Config) {
		const follow = `subscription($after: Cursor) { pointChanged(after: $after) { cursor value } }`
		server := process.Serve(t, db)
		record(server.Admin, "tank", 1)
		subscriber := server.Admin.Subscribe(follow)
		cursor := subscriber.Expect(`{"value":1}`)
		sockets := map[string]*client.Socket{"graphql-transport-ws": subscriber.Socket}
		sockets["graphql-ws"], _ = server.Admin.Dial("/graphql", "graphql-ws")
		sockets["/ws"], _ = server.Admin.Dial("/ws")
		for name, socket := range sockets {
			require.NotNil(t, socket, name)
		}
		events := openEventStream(t, &http.Client{Timeout: client.Patience}, server.Admin, follow)
		defer events.Body.Close()

		server.Terminate()
		for name, socket := range sockets {
			assert.Equal(t, websocket.StatusGoingAway, closeStatus(t, socket), name)
		}
		streamed, err := io.ReadAll(events.Body)
		require.NoError(t, err)
		assert.NotContains(t, string(streamed), "event: complete", "a client would not come back after that")
		require.Zero(t, server.Wait())
		assert.NotContains(t, server.Log(), "level=WARN")

		server.Restart()
		record(server.Admin, "tank", 2)
		server.Admin.Subscribe(follow, client.Vars{"after": cursor}).Expect(`{"value":2}`)
	})
}

// closeStatus passes over any messages. It is -1 if the socket ends without a close frame.
func closeStatus(t *testing.T, socket *client.Socket) websocket.StatusCode {
	for {
		if _, _, err := socket.Conn.Read(patiently(t)); err != nil {
			return websocket.CloseStatus(err)
		}
	}
}

func openEventStream(t *testing.T, via *http.Client, as *client.Client, query string) *http.Response {
	t.Helper()
	request, err := http.NewRequestWithContext(t.Context(), http.MethodGet, as.URL+"/graphql?query="+url.QueryEscape(query), nil)
	require.NoError(t, err)
	request.Header = as.With("Accept", "text/event-stream").Header
	response, err := via.Do(request)
	require.NoError(t, err)
	require.Equal(t, http.StatusOK, response.StatusCode)
	return response
}

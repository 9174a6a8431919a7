package opencrate_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/fieldgraph/fieldgraph/internal/testkit/client"
	"github.com/fieldgraph/fieldgraph/internal/testkit/testserver"
)

func open(t *testing.T, s *server, c *client.Client) *client.Socket {
	t.Helper()
	socket, response := s.Anonymous.Dial("/ws?token=" + c.Secret())
	require.NotNil(t, socket, response.Text)
	return socket
}

// setFilter returns once the filter holds: it gets no reply, but a bad message behind it does.
func setFilter(t *testing.T, socket *client.Socket, filter string) {
	t.Helper()
	socket.Send(`{"subscribe": ` + filter + `}`)
	socket.Send(`{"subscribe": {"event_types": ["nope"]}}`)
	assert.JSONEq(t, `{"type": "error", "payload": {"code": "validation_failed", "message": "\"nope\" is not an event type"}}`, socket.Read().Raw)
}

func TestTheSocketForwardsEventsInTheirDocumentedShapes(t *testing.T) {
	each(t, func(t *testing.T, s *server) {
		s.Record(sample("old", 1))
		pointsOnly, _ := s.Key("points:read")
		alarmsOnly, _ := s.Key("alarms:read")
		points, alarms := open(t, s, pointsOnly), open(t, s, alarmsOnly)
		id, _ := raise(s, "7/t", "CRITICAL")
		s.Admin.Request(post, "/api/alarms/"+id+"/acknowledge", nil)
		s.Record(sample("7/t", 60))

		const now = `"timestamp": "2026-03-02T10:00:00Z"`
		for _, want := range []string{
			`{"type": "value_changed", "payload": {"node_id": "7/t", "value": 80, "status": "ok", ` + now + `}}`,
			`{"type": "status_changed", "payload": {"node_id": "7/t", "status": "alarm", "flags": ["alarm"], ` + now + `}}`,
			`{"type": "value_changed", "payload": {"node_id": "7/t", "value": 60, "status": "alarm", "timestamp": "2026-03-02T10:00:00.000001Z"}}`,
			`{"type": "status_changed", "payload": {"node_id": "7/t", "status": "ok", "flags": [], ` + now + `}}`,
		} {
			assert.JSONEq(t, want, points.Read().Raw)
		}
		about := fmt.Sprintf(`"alarm_id": %s, "node_id": "7/t", "severity": "critical", %s`, id, now)
		assert.JSONEq(t, `{"type": "alarm_raised", "payload": {`+about+`, "message": "Too hot"}}`, alarms.Read().Raw)
		assert.JSONEq(t, `{"type": "alarm_acknowledged", "payload": {`+about+`, "user": "admin"}}`, alarms.Read().Raw)
		assert.JSONEq(t, `{"type": "alarm_cleared", "payload": {`+about+`}}`, alarms.Read().Raw)
	})
}

func TestANewFilterReplacesTheOld(t *testing.T) {
	t.Parallel()
	s := testserver.Start(t, testserver.Options{})
	socket, _ := s.Admin.Dial("/ws")
	next := func() string { return socket.Read().Get("[type,payload.node_id]").Raw }

	setFilter(t, socket, `{"node_ids": ["z", "b"], "event_types": ["value_changed"]}`)
	s.Record(sample("a", 1), sample("b", 1))
	assert.Equal(t, `["value_changed","b"]`, next())

	setFilter(t, socket, `{"node_ids": [], "event_types": ["alarm_raised"]}`)
	raise(s, "c", "INFO")
	assert.Equal(t, `["alarm_raised","c"]`, next())

	socket.Send(`{"subscribe"`)
	assert.Equal(t, "bad_request", socket.Read().Get("payload.code").Str)
	socket.Send(strings.Repeat(" ", 64<<10+1))
	code, _ := socket.Closed()
	assert.Equal(t, 1009, code)
}

func TestSocketsNeedACredentialAndEndWithIt(t *testing.T) {
	t.Parallel()
	s := testserver.Start(t, testserver.Options{Args: []string{"--log-level=debug"}})
	noRights, _ := s.Key()
	_, anonymous := s.Anonymous.Dial("/ws")
	expectRefusal(t, anonymous, 401, "unauthorized", "a token or key is needed")
	_, forbidden := noRights.Dial("/ws")
	expectRefusal(t, forbidden, 403, "forbidden", "points:read")

	viewer, _ := s.User("viewer", "viewer")
	var sockets []*client.Socket
	for range 5 {
		sockets = append(sockets, open(t, s, viewer))
	}
	_, sixth := viewer.Dial("/ws")
	expectRefusal(t, sixth, 429, "rate_limited", "the limit is 5")
	assert.NotEmpty(t, sixth.Header.Get("Retry-After"))
	sockets[0].Close()
	require.True(t, client.Until(func() bool { socket, _ := viewer.Dial("/ws"); return socket != nil }))

	viewer.Must(`mutation { logout }`)
	s.Record(sample("p", 1))
	code, _ := sockets[1].Closed()
	assert.Equal(t, 4403, code)
	assert.NotContains(t, s.Log(), viewer.Secret())
}

package webhooks_test

import (
	"context"
	"fmt"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/fieldgraph/fieldgraph/internal/platform/access"
	"github.com/fieldgraph/fieldgraph/internal/platform/store"
	"github.com/fieldgraph/fieldgraph/internal/testkit/client"
	"github.com/fieldgraph/fieldgraph/internal/testkit/receiver"
	"github.com/fieldgraph/fieldgraph/internal/testkit/testserver"
)

type vars = client.Vars

var options = testserver.Options{Args: []string{receiver.Allow}}

const (
	create = `mutation($input: WebhookInput!) { createWebhook(input: $input) { id } }`
	update = `mutation($id: ID!, $input: WebhookUpdate!) { updateWebhook(id: $id, input: $input) { id } }`
)

// rig is a server with a receiver. Each webhook is known by the path that it posts to.
type rig struct {
	*testserver.Server
	t   *testing.T
	to  *receiver.Receiver
	ids map[string]string
}

func newRig(t *testing.T, s *testserver.Server) *rig {
	return &rig{s, t, receiver.Start(t), map[string]string{}}
}

func start(t *testing.T) *rig {
	t.Parallel()
	return newRig(t, testserver.Start(t, options))
}

// hook creates a webhook, with more of its input in GraphQL's notation.
func (r *rig) hook(path, more string) {
	r.t.Helper()
	r.ids[path] = r.Admin.Must(fmt.Sprintf(`mutation { createWebhook(input: {name: %q, url: %q, %s}) { id } }`, path, r.to.URL+path, more)).
		Get("createWebhook.id").Str
}

func (r *rig) do(format string, args ...any) string {
	r.t.Helper()
	return r.Admin.Must("mutation { it: " + fmt.Sprintf(format, args...) + " }").Get("it.id").Str
}

// watch gives a point a rule that a value of 10 breaks.
func (r *rig) watch(key, severity string, tags ...string) {
	r.t.Helper()
	r.Admin.Must(`mutation($key: String!, $tags: [String!], $severity: Severity) {
		createPoint(input: {key: $key, tags: $tags, unit: "°C"}) { id }
		createAlarmRule(input: {pointKey: $key, kind: HIGH_LIMIT, limit: 5, severity: $severity, message: "Too warm"}) { id }
	}`, vars{"key": key, "tags": tags, "severity": severity})
}

// record gives points a value, a moment later than all before, and queues what follows from it.
func (r *rig) record(value int, keys ...string) {
	r.t.Helper()
	r.Clock.Advance(time.Millisecond)
	var samples []vars
	for _, key := range keys {
		samples = append(samples, testserver.Sample(key, value))
	}
	r.Record(samples...)
	r.Advance(0)
	require.NoError(r.t, r.Services.Webhooks.Step(r.t.Context()))
}

// after moves the clock, and returns once all that is due has been sent.
func (r *rig) after(d time.Duration) {
	r.t.Helper()
	require.NoError(r.t, r.Jobs.Settle(r.t.Context()))
	r.Advance(d)
	require.NoError(r.t, r.Services.Sensors.Step(r.t.Context()))
	require.NoError(r.t, r.Services.Faults.Step(r.t.Context()))
	require.NoError(r.t, r.Services.Webhooks.Step(r.t.Context()))
	require.NoError(r.t, r.Jobs.Settle(r.t.Context()))
}

// heard returns a part of each body that has arrived at a path since the last look.
func (r *rig) heard(path, part string) (parts []string) {
	r.t.Helper()
	r.after(0)
	for _, request := range r.to.Take(path) {
		parts = append(parts, request.Get(part).String())
	}
	return parts
}

func (r *rig) events(path string) []string { return r.heard(path, "event") }

func (r *rig) alarmOf(key string) string {
	return r.Admin.Must(`query($key: String) { alarms(last: 1, where: {pointKey: $key}) { edges { node { id } } } }`, vars{"key": key}).
		Get("alarms.edges.0.node.id").Str
}

// write runs fn as another area would, in the realm master.
func (r *rig) write(fn func(ctx context.Context, tx *store.Tx) error) {
	r.t.Helper()
	ctx := access.System(r.t.Context())
	require.NoError(r.t, r.Store.Write(access.SystemIn(ctx, r.Store.Realm.Query().FirstIDX(ctx)), fn))
}

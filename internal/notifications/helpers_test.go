package notifications_test

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
	"github.com/tidwall/gjson"

	"github.com/fieldgraph/fieldgraph/internal/platform/store"
	"github.com/fieldgraph/fieldgraph/internal/testkit/client"
	"github.com/fieldgraph/fieldgraph/internal/testkit/smtpsink"
	"github.com/fieldgraph/fieldgraph/internal/testkit/testdb"
	"github.com/fieldgraph/fieldgraph/internal/testkit/testserver"
)

type vars = client.Vars

// plant is a server with a mail sink. All that is due has been sent whenever one of its methods returns.
type plant struct {
	*testserver.Server
	t    *testing.T
	sink *smtpsink.Sink
}

func each(t *testing.T, test func(t *testing.T, p plant)) {
	t.Helper()
	testdb.Each(t, func(t *testing.T, db store.Config) { test(t, startOn(t, db)) })
}

func start(t *testing.T, args ...string) plant { return startOn(t, store.Config{}, args...) }

func startOn(t *testing.T, db store.Config, args ...string) plant {
	sink := smtpsink.Start(t)
	return plant{testserver.Start(t, testserver.Options{DB: db, Args: append(args, "--smtp-url", sink.URL)}), t, sink}
}

func (p plant) wait(d time.Duration) {
	p.t.Helper()
	p.Advance(d)
	require.NoError(p.t, p.Services.Notifications.Step(p.t.Context()))
	require.NoError(p.t, p.Jobs.Settle(p.t.Context()))
}

// do runs a mutation that is written as for Printf, and returns its one result.
func (p plant) do(format string, args ...any) gjson.Result {
	p.t.Helper()
	result := p.Admin.Must("mutation { it: " + fmt.Sprintf(format, args...) + " }").Get("it")
	p.wait(0)
	return result
}

// person creates a mail recipient who gets no digests, unless more says otherwise, and returns its id.
func (p plant) person(name string, more ...string) string {
	p.t.Helper()
	if len(more) == 0 {
		more = []string{`digestInterval: "0s"`}
	}
	return p.do(`createNotificationRecipient(input: {name: %q, address: "%s@example.com", %s}) { id }`, name, name, more[0]).Get("id").Str
}

// route creates a route with one tier, and returns its id.
func (p plant) route(to, settings string) string {
	p.t.Helper()
	return p.do(`createNotificationRoute(input: {name: "Plant", tiers: [{recipientIds: [%s]}], %s}) { id }`, to, settings).Get("id").Str
}

// watch creates points that are in alarm from 70 on, with their keys for a message, and returns the first rule's id.
func (p plant) watch(severity string, keys ...string) string {
	p.t.Helper()
	p.set(0, keys...)
	var rules []vars
	for _, key := range keys {
		rules = append(rules, vars{"pointKey": key, "kind": "HIGH_LIMIT", "limit": 70, "deadband": 1, "severity": severity, "message": key})
	}
	return p.Admin.Must(`mutation($rules: [AlarmRuleInput!]!) { createAlarmRules(inputs: $rules) { id } }`, vars{"rules": rules}).
		Get("createAlarmRules.0.id").Str
}

// set records a value a millisecond on.
func (p plant) set(value float64, keys ...string) {
	p.t.Helper()
	var samples []vars
	for _, key := range keys {
		samples = append(samples, testserver.Sample(key, value))
	}
	p.Clock.Advance(time.Millisecond)
	p.Record(samples...)
	p.wait(0)
}

// alarm returns the id of a point's newest alarm.
func (p plant) alarm(key string) string {
	p.t.Helper()
	return p.Admin.Must(`query($key: String) { alarms(last: 1, where: {pointKey: $key}) { edges { node { id } } } }`, vars{"key": key}).
		Get("alarms.edges.0.node.id").Str
}

// expect requires the mail since its last call to be these, such as "ann [WARNING] boiler", in any order.
func (p plant) expect(want ...string) []smtpsink.Message {
	p.t.Helper()
	messages := p.sink.Take()
	var got []string
	for _, m := range messages {
		got = append(got, strings.TrimSuffix(strings.Join(m.To, ","), "@example.com")+" "+m.Subject)
	}
	require.ElementsMatch(p.t, want, got)
	return messages
}

// newest returns fields of the log's last entry.
func (p plant) newest(fields string) gjson.Result {
	p.t.Helper()
	return p.Admin.Must(`{ notifications(last: 1) { edges { node { ` + fields + ` } } } }`).Get("notifications.edges.0.node")
}

func (p plant) count(where string) int {
	p.t.Helper()
	return int(p.Admin.Must(`{ notifications(where: {` + where + `}) { totalCount } }`).Get("notifications.totalCount").Int())
}

func (p plant) health(component string) string {
	p.t.Helper()
	found := p.Admin.Must(`{ systemHealth { components { name status reason } } }`).Get(`systemHealth.components.#(name=="` + component + `")`)
	return strings.TrimSpace(found.Get("status").Str + " " + found.Get("reason").Str)
}

func (p plant) in(d time.Duration) string { return p.Clock.Now().Add(d).Format(time.RFC3339Nano) }

package alarms_test

import (
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/tidwall/gjson"

	"github.com/fieldgraph/fieldgraph/internal/testkit/client"
	"github.com/fieldgraph/fieldgraph/internal/testkit/testserver"
)

type vars = client.Vars

var (
	sample = testserver.Sample
	at     = testserver.At
)

// site is a whole server, used through GraphQL.
type site struct {
	*testserver.Server
	t *testing.T
}

func eachSite(t *testing.T, test func(t *testing.T, s site)) {
	t.Helper()
	testserver.Each(t, testserver.Options{}, func(t *testing.T, s *testserver.Server) { test(t, site{s, t}) })
}

func startSite(t *testing.T) site {
	t.Helper()
	t.Parallel()
	return site{testserver.Start(t, testserver.Options{}), t}
}

// mutate runs one mutation, and returns its answer.
func (s site) mutate(field string) gjson.Result {
	s.t.Helper()
	return s.Admin.Must(`mutation { answer: ` + field + ` }`).Get("answer")
}

func (s site) refuse(code, cause, field string) {
	s.t.Helper()
	s.Admin.Refused(code, cause, `mutation { `+field+` }`)
}

func (s site) rule(key, settings string) (id string) {
	s.t.Helper()
	return s.mutate(`createAlarmRule(input: {pointKey: "` + key + `", ` + settings + `}) { id }`).Get("id").Raw
}

// feed records values, with a second after each.
func (s site) feed(key string, values ...any) {
	s.t.Helper()
	for _, value := range values {
		s.Record(sample(key, value))
		s.Advance(time.Second)
	}
}

// newest returns the id of the newest alarm, quoted.
func (s site) newest() string {
	return s.Admin.Must(`{ alarms(last: 1) { edges { node { id } } } }`).Get("alarms.edges.0.node.id").Raw
}

// alarms lists some fields of each alarm that meets a condition, oldest first.
func (s site) alarms(where, fields string) string {
	var all []string
	for _, node := range s.Admin.Must(`{ alarms(where: {` + where + `}) { edges { node { ` + fields + ` } } } }`).Get("alarms.edges.#.node").Array() {
		all = append(all, valuesOf(node))
	}
	return strings.Join(all, ", ")
}

func valuesOf(object gjson.Result) string {
	var values []string
	object.ForEach(func(_, value gjson.Result) bool {
		if value.IsObject() || value.IsArray() {
			values = append(values, valuesOf(value))
		} else if value.Type != gjson.Null {
			values = append(values, value.String())
		}
		return true
	})
	return strings.Join(values, " ")
}

func (s site) expectStates(want string) {
	s.t.Helper()
	assert.Equal(s.t, want, s.alarms("", "state"))
}

func (s site) expectStatus(key, want string) {
	s.t.Helper()
	s.Admin.Expect(`{"point": {"status": `+want+`}}`, `{ point(key: "`+key+`") { status } }`)
}

func (s site) watch() *client.Subscription {
	return s.Admin.Subscribe(`subscription { alarmChanged(opening: false) { transition alarm { pointKey } } }`)
}

func expectStream(t *testing.T, sub *client.Subscription, want ...string) {
	t.Helper()
	for _, event := range want {
		assert.Equal(t, event, valuesOf(sub.Next()))
	}
}

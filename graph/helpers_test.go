package graph_test

import (
	"testing"

	"github.com/fieldgraph/fieldgraph/internal/testkit/client"
	"github.com/fieldgraph/fieldgraph/internal/testkit/testserver"
)

type (
	vars    = client.Vars
	server  = testserver.Server
	options = testserver.Options
)

var (
	sample   = testserver.Sample
	sampleAt = testserver.SampleAt
	at       = testserver.At
)

const allTime = `from: "1900-01-01T00:00:00Z", to: "2100-01-01T00:00:00Z"`

// each runs a test on both databases, with flags that differ from the defaults.
func each(t *testing.T, test func(t *testing.T, s *server), args ...string) {
	t.Helper()
	testserver.Each(t, options{Args: args}, test)
}

// start is for tests in which the database plays no part.
func start(t *testing.T, args ...string) *server {
	t.Helper()
	t.Parallel()
	return testserver.Start(t, options{Args: args})
}

func historyOf(c *client.Client, key string) string {
	return c.Must(`query($key: String!) { point(key: $key) { history(`+allTime+`, first: 10000) { samples { value } } } }`,
		vars{"key": key}).Get("point.history.samples.#.value").Raw
}

package graph_test

import (
	"net"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/fieldgraph/fieldgraph/internal/testkit/client"
)

var exportsExamples = map[string]string{
	"createExportTarget": `input: {name: "walked", kind: INFLUXDB_V2, influx: {url: "https://influx.example", bucket: "walked"}, enabled: false}`,
}

// seedExports returns a text with the ids of two targets and a backfill, and the targets' keys. They are paused
// and take nothing, so nothing about them changes by itself. A test of one reaches a listener that hangs up,
// for which the server needs --allow-outbound 127.0.0.0/8.
func seedExports(t *testing.T, c *client.Client, name, mark string) (made string, keys []string) {
	t.Helper()
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	require.NoError(t, err)
	t.Cleanup(func() { listener.Close() })
	go func() {
		for conn, err := listener.Accept(); err == nil; conn, err = listener.Accept() {
			conn.Close()
		}
	}()
	const idle = `name: $mark, enabled: false, onValues: false, onAlarms: false, onFaults: false`
	targets := c.Must(`mutation($name: String!, $mark: String!, $url: String!, $port: Int!) {
		influx: createExportTarget(input: {kind: INFLUXDB_V2, influx: {url: $url, bucket: $name}, `+idle+`}) { id key }
		postgres: createExportTarget(input: {
			kind: POSTGRESQL, postgres: {host: "127.0.0.1", port: $port, database: $name, username: $mark}, `+idle+`}) { id key }
	}`, vars{"name": name, "mark": mark, "url": "http://" + listener.Addr().String(), "port": listener.Addr().(*net.TCPAddr).Port})
	keys = []string{targets.Get("influx.key").Str, targets.Get("postgres.key").Str}
	queued := c.Must(`mutation($key: String!) { startExportBackfill(input: {targetKey: $key}) { id } }`, vars{"key": keys[0]})
	return targets.Raw + queued.Raw, keys
}

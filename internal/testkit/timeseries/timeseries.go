// Package timeseries gives tests the databases that exports write to: an InfluxDB 1 or a VictoriaMetrics
// of their own on a free loopback port, or a schema in PostgreSQL.
package timeseries

import (
	"bufio"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/url"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
	"github.com/tidwall/gjson"

	"github.com/fieldgraph/fieldgraph/internal/testkit/client"
	"github.com/fieldgraph/fieldgraph/internal/testkit/peer"
)

// The database that an Influx has, and the login that it asks for.
const (
	Database = "plant"
	Username = "writer"
	Password = "p&ss w0rd"
)

// Influx is an InfluxDB 1.
type Influx struct {
	URL string
	t   testing.TB
}

// Debian's package and InfluxData's each know one of the two ways to turn usage reports off.
const influxConfig = `reporting-enabled = false
reporting-disabled = true
bind-address = "127.0.0.1:0"
[meta]
dir = "meta"
[data]
dir = "data"
wal-dir = "wal"
[monitor]
store-enabled = false
[http]
bind-address = "127.0.0.1:0"
auth-enabled = true
log-enabled = false
`

// StartInflux runs one until the test ends.
func StartInflux(t testing.TB) *Influx {
	t.Helper()
	cmd := exec.Command(peer.Program(t, "influxd"), "-config", "influxdb.conf")
	cmd.Dir = t.TempDir()
	require.NoError(t, os.WriteFile(filepath.Join(cmd.Dir, "influxdb.conf"), []byte(influxConfig), 0o600))
	address, err := launch(t, cmd, `Listening on HTTP.* addr=(\S+)`)
	require.NoError(t, err)
	i := &Influx{URL: "http://" + address, t: t}
	i.Query(fmt.Sprintf("CREATE USER %s WITH PASSWORD '%s' WITH ALL PRIVILEGES", Username, Password))
	i.Query("CREATE DATABASE " + Database)
	return i
}

// Query returns the rows of an InfluxQL statement's first series, with times in microseconds.
func (i *Influx) Query(statement string) gjson.Result {
	i.t.Helper()
	answer := i.post("/query", url.Values{"q": {statement}, "epoch": {"u"}}, "")
	require.NotContains(i.t, answer, `"error"`)
	return gjson.Get(answer, "results.0.series.0.values")
}

// Write stores lines, as another client of the database would.
func (i *Influx) Write(lines string) {
	i.t.Helper()
	i.post("/write", url.Values{}, lines)
}

func (i *Influx) post(path string, query url.Values, body string) string {
	i.t.Helper()
	query["db"], query["u"], query["p"] = []string{Database}, []string{Username}, []string{Password}
	return post(i.t, i.URL+path+"?"+query.Encode(), body)
}

// Victoria is a VictoriaMetrics, which has the write API of InfluxDB 2.
type Victoria struct {
	URL string
	t   testing.TB
}

// StartVictoria runs one until the test ends.
func StartVictoria(t testing.TB) *Victoria {
	t.Helper()
	program := peer.Program(t, "victoria-metrics")
	var err error
	for range 5 { // Another process may take the port first.
		free, listenErr := net.Listen("tcp", "127.0.0.1:0")
		require.NoError(t, listenErr)
		require.NoError(t, free.Close())
		v := &Victoria{URL: "http://" + free.Addr().String(), t: t}
		cmd := exec.Command(program, "-httpListenAddr="+free.Addr().String(), "-storageDataPath="+t.TempDir(), "-memory.allowedBytes=64MB")
		if _, err = launch(t, cmd, `(starting) http server`); err == nil && client.Until(v.answers) {
			return v
		}
	}
	require.FailNow(t, "VictoriaMetrics did not start", "%v", err)
	return nil
}

func (v *Victoria) answers() bool {
	response, err := http.Get(v.URL + "/health")
	return err == nil && response.Body.Close() == nil
}

// Series returns those that match a selector, each with its metric, values and timestamps. It takes a
// moment until what was written shows.
func (v *Victoria) Series(selector string) (found []gjson.Result) {
	v.t.Helper()
	post(v.t, v.URL+"/internal/force_flush", "")
	for line := range strings.Lines(post(v.t, v.URL+"/api/v1/export?"+url.Values{"match[]": {selector}}.Encode(), "")) {
		found = append(found, gjson.Parse(line))
	}
	return found
}

func post(t testing.TB, address, body string) string {
	t.Helper()
	response, err := http.Post(address, "text/plain", strings.NewReader(body))
	require.NoError(t, err)
	defer response.Body.Close()
	answer, err := io.ReadAll(response.Body)
	require.NoError(t, err)
	require.Less(t, response.StatusCode, 300, "%s", answer)
	return string(answer)
}

// launch returns the pattern's group, once the log matches it.
func launch(t testing.TB, cmd *exec.Cmd, pattern string) (string, error) {
	cmd.SysProcAttr = endWithParent()
	log, err := cmd.StderrPipe()
	if err != nil {
		return "", err
	}
	if err := cmd.Start(); err != nil {
		return "", err
	}
	kill := func() { _ = cmd.Process.Kill() } // It may have ended already.
	t.Cleanup(func() {
		kill()
		_ = cmd.Wait() // It was killed.
	})
	defer time.AfterFunc(client.Patience, kill).Stop()
	var said []string
	for ready, lines := regexp.MustCompile(pattern), bufio.NewScanner(log); lines.Scan(); {
		if found := ready.FindStringSubmatch(lines.Text()); found != nil {
			go func() { _, _ = io.Copy(io.Discard, log) }() // Or it would block on its log.
			return found[1], nil
		}
		said = append(said, lines.Text())
	}
	return "", fmt.Errorf("%s did not start:\n%s", cmd.Path, strings.Join(said, "\n"))
}

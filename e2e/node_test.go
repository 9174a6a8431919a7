package e2e

import (
	"bufio"
	"encoding/json"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
	"github.com/tidwall/gjson"

	"github.com/fieldgraph/fieldgraph/internal/testkit/client"
	"github.com/fieldgraph/fieldgraph/internal/testkit/peer"
)

// script is a running script from clients/. Each line that it prints is a JSON object with an id.
type script struct {
	t      *testing.T
	cmd    *exec.Cmd
	input  io.Writer
	output *bufio.Scanner
	unread map[string][]gjson.Result
}

// needNode ends a test that could not run a script, before it starts anything else.
func needNode(t *testing.T) (node string) {
	t.Helper()
	node = peer.Program(t, "node")
	if _, err := os.Stat("clients/node_modules/graphql-ws"); err != nil {
		peer.Missing(t, "the npm clients (run npm ci in e2e/clients)")
	}
	// Listing the scripts makes go test drop its cached result when one of them changes.
	_, err := os.ReadDir("clients")
	require.NoError(t, err)
	return node
}

func startScript(t *testing.T, name string, settings client.Vars) *script {
	t.Helper()
	argument, err := json.Marshal(settings)
	require.NoError(t, err)
	cmd := exec.CommandContext(t.Context(), needNode(t), filepath.Join("clients", name), string(argument))
	cmd.Stderr = t.Output()
	input, err := cmd.StdinPipe()
	require.NoError(t, err)
	output, err := cmd.StdoutPipe()
	require.NoError(t, err)
	require.NoError(t, cmd.Start())
	t.Cleanup(func() { _ = cmd.Wait() }) // The end of the test's context has killed it.
	return &script{t: t, cmd: cmd, input: input, output: bufio.NewScanner(output), unread: map[string][]gjson.Result{}}
}

// next returns the next line with an id, and keeps the others for later.
func (s *script) next(id string) gjson.Result {
	s.t.Helper()
	defer time.AfterFunc(client.Patience, func() { _ = s.cmd.Process.Kill() }).Stop()
	for len(s.unread[id]) == 0 {
		require.True(s.t, s.output.Scan(), "the script ended or hung before its next %q; unread: %v", id, s.unread)
		line := gjson.Parse(s.output.Text())
		s.unread[line.Get("id").Str] = append(s.unread[line.Get("id").Str], line)
	}
	line := s.unread[id][0]
	s.unread[id] = s.unread[id][1:]
	return line
}

// libraries are the npm clients that relay.mjs knows.
var libraries = []string{"graphql-ws", "subscriptions-transport-ws", "graphql-sse"}

// relay runs operations through those libraries.
type relay struct {
	*script
	started int
}

func startRelay(t *testing.T, as *client.Client) *relay {
	t.Helper()
	return &relay{script: startScript(t, "relay.mjs", client.Vars{"url": as.URL + "/graphql", "token": as.Secret()})}
}

// start returns the id of an operation's results.
func (r *relay) start(library, query string) string {
	r.t.Helper()
	r.started++
	id := library + " " + strconv.Itoa(r.started)
	require.NoError(r.t, json.NewEncoder(r.input).Encode(client.Vars{"id": id, "library": library, "query": query}))
	return id
}

// call returns the one result of a query or mutation.
func (r *relay) call(library, query string) gjson.Result {
	r.t.Helper()
	id := r.start(library, query)
	result := r.next(id).Get("result")
	require.True(r.t, r.next(id).Get("complete").Bool(), "%s must complete after one result", id)
	return result
}

// subscribe subscribes through every library. Its result requires each one's next event to equal a JSON text.
func (r *relay) subscribe(query string) (expect func(event string)) {
	r.t.Helper()
	var ids []string
	for _, library := range libraries {
		ids = append(ids, r.start(library, query))
	}
	return func(event string) {
		r.t.Helper()
		for _, id := range ids {
			require.JSONEq(r.t, `{"data":{"event":`+event+`}}`, r.next(id).Get("result").Raw, id)
		}
	}
}

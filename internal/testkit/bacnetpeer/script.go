// Package bacnetpeer checks our BACnet code against other people's: two devices from npm, which
// run on loopback until their test ends, and Wireshark's dissector.
package bacnetpeer

import (
	"encoding/json"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/fieldgraph/fieldgraph/internal/testkit/peer"
)

const patience = time.Minute

// script is a running script from e2e/clients. It ends with its input, and so with the test binary.
type script struct {
	t    testing.TB
	kill func()

	mu      sync.Mutex // Keeps each command together with its reply.
	input   io.Writer
	replies *json.Decoder
}

// startScript returns once the script has reported the port on which it listens.
func startScript(t testing.TB, name, library string, args ...string) (s *script, port uint16) {
	t.Helper()
	node, clients := peer.Program(t, "node"), clientsDir(t)
	if _, err := os.Stat(filepath.Join(clients, "node_modules", library)); err != nil {
		peer.Missing(t, library+" (run npm ci in e2e/clients)")
	}
	cmd := exec.Command(node, append([]string{filepath.Join(clients, name)}, args...)...)
	cmd.Dir, cmd.Stderr = t.TempDir(), t.Output() // One of them keeps its objects in a file there.
	input, err := cmd.StdinPipe()
	require.NoError(t, err)
	output, err := cmd.StdoutPipe()
	require.NoError(t, err)
	require.NoError(t, cmd.Start())
	s = &script{t: t, input: input, replies: json.NewDecoder(output), kill: sync.OnceFunc(func() {
		_ = cmd.Process.Kill() // It may have ended already.
		_ = cmd.Wait()         // It reports the signal.
	})}
	t.Cleanup(s.kill)

	var ready struct{ Port uint16 }
	s.receive(&ready)
	return s, ready.Port
}

// clientsDir finds e2e/clients from the directory of any package.
func clientsDir(t testing.TB) string {
	t.Helper()
	dir, err := os.Getwd()
	require.NoError(t, err)
	for ; ; dir = filepath.Dir(dir) {
		// Listing the scripts makes go test drop its cached result when one of them changes.
		clients := filepath.Join(dir, "e2e", "clients")
		if _, err := os.ReadDir(clients); err == nil {
			return clients
		}
		require.NotEqual(t, dir, filepath.Dir(dir), "e2e/clients is not above the working directory")
	}
}

func (s *script) ask(command map[string]any, reply any) {
	s.t.Helper()
	s.mu.Lock()
	defer s.mu.Unlock()
	require.NoError(s.t, json.NewEncoder(s.input).Encode(command), "write to the BACnet peer")
	s.receive(reply)
}

func (s *script) receive(reply any) {
	s.t.Helper()
	defer time.AfterFunc(patience, s.kill).Stop()
	require.NoError(s.t, s.replies.Decode(reply), "read from the BACnet peer")
}

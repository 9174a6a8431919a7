// Package pymodbus runs a pymodbus slave for a test, so that our Modbus code is checked against
// someone else's. Its registers are set and read over a pipe, with no Modbus involved.
package pymodbus

import (
	_ "embed"
	"encoding/json"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/testkit/peer"
)

const (
	// python is the system's own, which sees the distribution's packages.
	python   = "/usr/bin/python3"
	patience = time.Minute
)

//go:embed slave.py
var script string

var installed = sync.OnceValue(func() bool {
	return exec.Command(python, "-c", "import pymodbus, serial, serial_asyncio").Run() == nil
})

// Slave serves units 1 and 2 until its test ends, and ignores requests for others. Each table has
// the addresses 0 to 999, all 0 at first. The methods of Unit act on unit 1. Both identify
// themselves with the IDENTITY in slave.py.
type Slave struct {
	Unit
	// URL is the address to give the gateway.
	URL string
}

// Unit is the data of one unit id. Its methods end the test if the slave does not answer.
type Unit struct {
	id      int
	process *process
}

// StartTCP runs a Modbus TCP slave on loopback.
func StartTCP(t testing.TB) *Slave {
	t.Helper()
	return startOnLoopback(t, "tcp")
}

// StartRTUOverTCP runs a slave on loopback that speaks RTU frames.
func StartRTUOverTCP(t testing.TB) *Slave {
	t.Helper()
	return startOnLoopback(t, "rtuovertcp")
}

// StartRTU runs an RTU slave on one end of a pair of pseudo-terminals. The URL names the other.
func StartRTU(t testing.TB) *Slave {
	t.Helper()
	ours, theirs := terminalPair(t)
	process, _ := startProcess(t, "rtu", theirs)
	return &Slave{Unit: Unit{1, process}, URL: "rtu://" + ours + "?baud=115200&parity=N"}
}

func startOnLoopback(t testing.TB, scheme string) *Slave {
	t.Helper()
	process, port := startProcess(t, scheme)
	return &Slave{Unit: Unit{1, process}, URL: fmt.Sprintf("%s://127.0.0.1:%d", scheme, port)}
}

// UnitAt returns unit 1 or 2.
func (s *Slave) UnitAt(id int) Unit { return Unit{id, s.process} }

// Kill ends the slave early, like a power cut.
func (s *Slave) Kill() { s.process.kill() }

// Set stores values from address on. A coil or discrete input is 0 or 1.
func (u Unit) Set(table model.ModbusTable, address int, values ...uint16) {
	u.process.t.Helper()
	u.process.ask(command{Unit: u.id, Table: string(table), Address: address, Values: values})
}

// Get returns count values from address on.
func (u Unit) Get(table model.ModbusTable, address, count int) []uint16 {
	u.process.t.Helper()
	return u.process.ask(command{Unit: u.id, Table: string(table), Address: address, Count: count})
}

type command struct {
	Unit    int      `json:"unit"`
	Table   string   `json:"table"`
	Address int      `json:"address"`
	Count   int      `json:"count"`
	Values  []uint16 `json:"values"`
}

type process struct {
	t    testing.TB
	kill func()

	mu      sync.Mutex // Keeps each command together with its reply.
	input   io.Writer
	replies *json.Decoder
}

func startProcess(t testing.TB, args ...string) (p *process, port int) {
	t.Helper()
	if !installed() {
		peer.Missing(t, "pymodbus, pyserial and pyserial-asyncio for "+python)
	}
	cmd := exec.Command(python, append([]string{"-c", script}, args...)...)
	input, err := cmd.StdinPipe()
	require.NoError(t, err)
	output, err := cmd.StdoutPipe()
	require.NoError(t, err)
	p = &process{t: t, input: input, replies: json.NewDecoder(output), kill: run(t, cmd)}
	p.receive(&port)
	return p, port
}

func (p *process) ask(c command) (values []uint16) {
	p.t.Helper()
	p.mu.Lock()
	defer p.mu.Unlock()
	require.NoError(p.t, json.NewEncoder(p.input).Encode(c), "write to pymodbus")
	p.receive(&values)
	return values
}

func (p *process) receive(reply any) {
	p.t.Helper()
	defer time.AfterFunc(patience, p.kill).Stop()
	require.NoError(p.t, p.replies.Decode(reply), "read from pymodbus")
}

func terminalPair(t testing.TB) (a, b string) {
	t.Helper()
	socat := peer.Program(t, "socat")
	// Not t.TempDir: it has the test's name in it, which may mean something to socat or in a URL.
	dir, err := os.MkdirTemp("", "pty")
	require.NoError(t, err)
	t.Cleanup(func() { _ = os.RemoveAll(dir) })

	a, b = filepath.Join(dir, "a"), filepath.Join(dir, "b")
	run(t, exec.Command(socat, "pty,raw,echo=0,link="+a, "pty,raw,echo=0,link="+b))
	require.Eventually(t, func() bool {
		_, errA := os.Stat(a)
		_, errB := os.Stat(b)
		return errA == nil && errB == nil
	}, patience, 5*time.Millisecond, "socat made no terminals")
	return a, b
}

// run starts cmd, and ends it with the test or when kill is called.
func run(t testing.TB, cmd *exec.Cmd) (kill func()) {
	t.Helper()
	cmd.Stderr = t.Output()
	require.NoError(t, cmd.Start())
	kill = sync.OnceFunc(func() {
		_ = cmd.Process.Kill() // It may have ended already.
		_ = cmd.Wait()         // It reports the signal.
	})
	t.Cleanup(kill)
	return kill
}

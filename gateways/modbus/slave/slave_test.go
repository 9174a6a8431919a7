package slave_test

import (
	"context"
	"encoding/hex"
	"errors"
	"fmt"
	"io"
	"net"
	"os/exec"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/fieldgraph/fieldgraph/gateways/modbus/internal/wire"
	"github.com/fieldgraph/fieldgraph/gateways/modbus/slave"
	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/testkit/peer"
)

// memory is unit 1, with one bank behind all four tables. Unit 2 is broken, and no other exists.
type memory struct {
	mu   sync.Mutex
	bank [wire.Addresses]uint16
}

func (m *memory) Read(unit uint8, _ model.ModbusTable, address uint16, values []uint16) error {
	return m.access(unit, values, m.bank[address:int(address)+len(values)])
}

func (m *memory) Write(unit uint8, _ model.ModbusTable, address uint16, values []uint16) error {
	return m.access(unit, m.bank[address:int(address)+len(values)], values)
}

func (m *memory) access(unit uint8, to, from []uint16) error {
	m.mu.Lock()
	defer m.mu.Unlock()
	switch unit {
	case 1:
		copy(to, from)
		return nil
	case 2:
		return errors.New("broken")
	default:
		return fmt.Errorf("unit %d: %w", unit, wire.NoGatewayPath)
	}
}

func TestRequestsGetTheirRepliesInTurn(t *testing.T) {
	handler := &memory{}
	for _, c := range []struct {
		name           string
		unit           uint8
		request, reply string
	}{
		{"write a register", 1, "06 0001 1234", "06 0001 1234"},
		{"write registers", 1, "10 0002 0002 04 000a 000b", "10 0002 0002"},
		{"read holding registers", 1, "03 0001 0003", "03 06 1234 000a 000b"},
		{"read input registers", 1, "04 ffff 0001", "04 02 0000"},
		{"write a coil", 1, "05 0010 ff00", "05 0010 ff00"},
		{"write coils", 1, "0f 0011 0009 02 0201", "0f 0011 0009"},
		{"read coils", 1, "01 0010 000a", "01 02 0502"},
		{"read discrete inputs", 1, "02 0010 0001", "02 01 01"},
		{"unknown function", 1, "2b 0e01 00", "ab 01"},
		{"empty", 1, "", "80 01"},
		{"short", 1, "03 00", "83 03"},
		{"long", 1, "03 0000 0001 00", "83 03"},
		{"no registers", 1, "03 0000 0000", "83 03"},
		{"too many registers", 1, "03 0000 007e", "83 03"},
		{"too many coils", 1, "01 0000 07d1", "81 03"},
		{"past the last address", 1, "03 ffff 0002", "83 02"},
		{"neither on nor off", 1, "05 0000 0001", "85 03"},
		{"wrong byte count", 1, "10 0000 0002 02 0001", "90 03"},
		{"plain error", 2, "06 0000 0001", "86 04"},
		{"exception from the handler", 3, "03 0000 0001", "83 0a"},
	} {
		request, err := hex.DecodeString(strings.ReplaceAll(c.request, " ", ""))
		require.NoError(t, err)
		assert.Equal(t, strings.ReplaceAll(c.reply, " ", ""), hex.EncodeToString(slave.Respond(handler, c.unit, request)), c.name)
	}
}

func serve(t *testing.T) (address string, stop func()) {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	require.NoError(t, err)
	ctx, cancel := context.WithCancel(t.Context())
	result := make(chan error, 1)
	go func() { result <- slave.ServeTCP(ctx, listener, &memory{}) }()
	stop = sync.OnceFunc(func() {
		cancel()
		assert.NoError(t, <-result)
	})
	t.Cleanup(stop)
	return listener.Addr().String(), stop
}

func dial(t *testing.T, address string) net.Conn {
	conn, err := net.Dial("tcp", address)
	require.NoError(t, err)
	t.Cleanup(func() { assert.NoError(t, conn.Close()) })
	require.NoError(t, conn.SetDeadline(time.Now().Add(time.Minute)))
	return conn
}

func requireServed(t *testing.T, conn net.Conn) {
	_, err := conn.Write(wire.Frame{Transaction: 77, Unit: 1, PDU: []byte{3, 0, 0, 0, 1}}.TCP())
	require.NoError(t, err)
	reply, err := wire.ReadTCP(conn)
	require.NoError(t, err)
	require.Equal(t, wire.Frame{Transaction: 77, Unit: 1, PDU: []byte{3, 2, 0, 0}}, reply)
}

func requireClosed(t *testing.T, conn net.Conn) {
	_, err := conn.Read(make([]byte, 1))
	require.ErrorIs(t, err, io.EOF)
}

func TestABadOrStalledClientAffectsNoOther(t *testing.T) {
	address, stop := serve(t)
	good, stalled, bad := dial(t, address), dial(t, address), dial(t, address)
	_, err := stalled.Write([]byte{0, 1, 0})
	require.NoError(t, err)
	_, err = bad.Write([]byte{0, 1, 0, 0, 0xFF, 0xFF, 1})
	require.NoError(t, err)

	requireClosed(t, bad)
	requireServed(t, good)
	stop()
	requireClosed(t, good)
}

func TestClientsBeyondTheLimitAreTurnedAway(t *testing.T) {
	address, _ := serve(t)
	for range slave.MaxClients {
		requireServed(t, dial(t, address))
	}
	requireClosed(t, dial(t, address))
}

func TestMbpollWritesAndReadsBack(t *testing.T) {
	mbpoll := peer.Program(t, "mbpoll")
	address, _ := serve(t)
	host, port, err := net.SplitHostPort(address)
	require.NoError(t, err)
	run := func(args ...string) string {
		args = append([]string{"-1", "-0", "-o", "10", "-p", port, "-r", "4"}, args...)
		output, err := exec.CommandContext(t.Context(), mbpoll, args...).CombinedOutput()
		require.NoError(t, err, "%s", output)
		return string(output)
	}
	run(host, "88", "99")
	assert.Regexp(t, `\[4\]:\s+88\s+\[5\]:\s+99`, run("-c", "2", host))
}

func FuzzRespond(f *testing.F) {
	f.Add([]byte{3, 0, 0, 0, 125})
	f.Add([]byte{15, 0xFF, 0xF8, 0, 8, 1, 0xAA})
	handler := &memory{}
	f.Fuzz(func(t *testing.T, pdu []byte) {
		reply := slave.Respond(handler, 1, pdu)
		require.LessOrEqual(t, len(reply), wire.MaxPDU)
		parsed, err := wire.ReadRTUReply(strings.NewReader(string(wire.Frame{Unit: 1, PDU: reply}.RTU())))
		require.NoError(t, err)
		require.Equal(t, reply, parsed.PDU)
	})
}

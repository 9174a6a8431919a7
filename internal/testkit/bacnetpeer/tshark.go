package bacnetpeer

import (
	"context"
	"encoding/binary"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/fieldgraph/fieldgraph/gateways/bacnet/codec"
	"github.com/fieldgraph/fieldgraph/internal/testkit/peer"
)

// Dissection is what tshark makes of one datagram.
type Dissection struct {
	// Summary is the column Info with single spaces, such as "Unconfirmed-REQ who-Is".
	Summary string
	// Problem is empty unless the frame is malformed or not BACnet, or tshark remarks on it.
	Problem string
}

// Dissect returns the summary of each datagram, and fails the test if one has a problem.
func Dissect(t testing.TB, datagrams [][]byte) (summaries []string) {
	t.Helper()
	for i, d := range Inspect(t, datagrams) {
		if d.Problem != "" {
			t.Errorf("tshark on datagram %d (%s): %s\n% x", i, d.Summary, d.Problem, datagrams[i])
		}
		summaries = append(summaries, d.Summary)
	}
	return summaries
}

// Inspect has tshark read the datagrams from a file. It takes about a second, so pass many at once.
func Inspect(t testing.TB, datagrams [][]byte) (dissections []Dissection) {
	t.Helper()
	tshark, dir := peer.Program(t, "tshark"), t.TempDir()
	require.NotEmpty(t, datagrams, "there is nothing to dissect")
	file := filepath.Join(dir, "bacnet.pcap")
	require.NoError(t, os.WriteFile(file, pcap(datagrams), 0o600))

	// Not the test's context: that has ended when a cleanup dissects what was sent.
	ctx, cancel := context.WithTimeout(context.Background(), patience)
	defer cancel()
	cmd := exec.CommandContext(ctx, tshark, "-n", "-r", file, "-T", "fields",
		"-e", "frame.protocols", "-e", "_ws.malformed", "-e", "_ws.expert.message", "-e", "_ws.col.Info")
	var complaints strings.Builder
	cmd.Env, cmd.Stderr = append(os.Environ(), "WIRESHARK_CONFIG_DIR="+dir), &complaints // Nobody's own preferences.
	output, err := cmd.Output()
	require.NoError(t, err, complaints.String())

	for line := range strings.Lines(string(output)) {
		columns := strings.SplitN(line, "\t", 4)
		require.Len(t, columns, 4, line)
		problem := strings.TrimSpace(columns[1] + " " + columns[2])
		if !strings.Contains(columns[0], ":bvlc") {
			problem = fmt.Sprintf("read as %s %s", columns[0], problem)
		}
		dissections = append(dissections, Dissection{strings.Join(strings.Fields(columns[3]), " "), problem})
	}
	require.Len(t, dissections, len(datagrams))
	return dissections
}

// pcap wraps each datagram in UDP and IPv4, without checksums, between two standard ports.
func pcap(datagrams [][]byte) []byte {
	const (
		magic, version, snapshotLen, rawIP = 0xA1B2C3D4, 2<<16 | 4, 1 << 16, 101
		ipHeaderLen, udpHeaderLen          = 20, 8
		ipv4, ttlAndUDP                    = 0x45 << 24, 64<<24 | 17<<16
		source, destination                = 0x7F000001, 0x7F000002
	)
	var file []byte
	put := func(words ...uint32) {
		for _, word := range words {
			file = binary.BigEndian.AppendUint32(file, word)
		}
	}
	put(magic, version, 0, 0, snapshotLen, rawIP)
	for second, datagram := range datagrams {
		udpLen := uint32(udpHeaderLen + len(datagram))
		ipLen := ipHeaderLen + udpLen
		put(uint32(second), 0, ipLen, ipLen)
		put(ipv4|ipLen, 0, ttlAndUDP, source, destination)
		put(codec.Port<<16|codec.Port, udpLen<<16)
		file = append(file, datagram...)
	}
	return file
}

package e2e

import (
	"fmt"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/fieldgraph/fieldgraph/internal/platform/store"
	"github.com/fieldgraph/fieldgraph/internal/testkit/client"
	"github.com/fieldgraph/fieldgraph/internal/testkit/process"
	"github.com/fieldgraph/fieldgraph/internal/testkit/testdb"
)

// Sealing this many points takes ten transactions, between which a kill can fall.
const sealedPoints = 2000

// ledger is the value that every point was last sent for each second, less the point's number.
type ledger map[int]int

func TestSIGKILLDuringSealingLosesAndDoublesNothing(t *testing.T) {
	testdb.Each(t, func(t *testing.T, db store.Config) {
		server, sent := process.Serve(t, db), ledger{}
		for round, cutShort := 1, 0; cutShort < 3; round++ {
			require.Less(t, round, 40, "only %d kills fell within a seal", cutShort)
			// A new sample, a late one, and a correction of one that may be sealed.
			sent.send(t, server.Admin, round, 10*round, 10*round-5, 10*round-10)
			killWhileSealing(t, server)
			server.Restart()
			if sealedSamples(server.Admin) < len(sent)*sealedPoints {
				cutShort++
			}
			sent.requireStored(t, server.Admin)
		}
		server.Admin.Expect(fmt.Sprintf(`{"compactHistory":{"samples":%d}}`, len(sent)*sealedPoints), `mutation { compactHistory { samples } }`)
		sent.requireStored(t, server.Admin)
	})
}

func (l ledger) send(t *testing.T, as *client.Client, value int, seconds ...int) {
	var lines strings.Builder
	for _, second := range seconds {
		l[second] = value
		for point := range sealedPoints {
			fmt.Fprintf(&lines, "p%04d v=%d %d\n", point, value+point, second)
		}
	}
	require.Equal(t, http.StatusNoContent, as.Request(http.MethodPost, "/write?precision=s", lines.String()).Status)
}

func (l ledger) requireStored(t *testing.T, as *client.Client) {
	rows := strings.Split(strings.TrimSpace(as.Request(http.MethodGet, "/export/history.csv", nil).Text), "\n")[1:]
	require.Equal(t, len(l)*sealedPoints, len(rows), "samples stored")
	for point := range sealedPoints {
		for second := 0; second < 5*len(l); second += 5 {
			require.Equal(t, fmt.Sprintf("p%04d/v,%s,%d", point, time.Unix(int64(second), 0).UTC().Format(time.RFC3339), l[second]+point), rows[0])
			rows = rows[1:]
		}
	}
}

func sealedSamples(as *client.Client) int {
	return int(as.Must(`{ historySize { samples } }`).Get("historySize.samples").Int())
}

// killWhileSealing kills the server as soon as a seal has stored something.
func killWhileSealing(t *testing.T, server *process.Server) {
	before, ended := sealedSamples(server.Admin), make(chan struct{})
	go func() {
		defer close(ended)
		_, _ = post(t.Context(), http.DefaultClient, server.Admin, `mutation { compactHistory { samples } }`, nil) // The kill cuts it off.
	}()
	require.True(t, client.Until(func() bool { return sealedSamples(server.Admin) > before }), "nothing was sealed")
	server.Kill()
	<-ended
}

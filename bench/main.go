// Command bench measures the real binary on loopback, with its default durability and with
// authentication, checks what it answers, and compares the figures with their targets.
//
//	go run ./bench [--database-url postgres://...] [--only ingest,fan-out]
//
// It exits with 1 if a target is missed or an answer is wrong.
package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/signal"
	"slices"
	"syscall"
	"time"

	"github.com/alecthomas/kong"

	"github.com/fieldgraph/fieldgraph/internal/testkit/process"
)

// runTimeout only ends a run that hangs.
const runTimeout = 10 * time.Minute

type options struct {
	DatabaseURL string   `placeholder:"URL" help:"Measure on this PostgreSQL database, in schemas that are dropped afterwards."`
	Only        []string `placeholder:"NAME" help:"Run only these workloads."`
	Runs        int      `default:"3" help:"How many runs each median is taken from."`
}

// A workload starts the servers that it needs, and returns the same figures from each run.
type workload interface {
	name() string
	run(ctx context.Context, l *lab) ([]figure, error)
}

var workloads = []workload{
	idle{settle: 3 * time.Second},
	ingest{connections: 2, calls: 500, samplesPerCall: 1000},
	fanOut{subscribers: 1000, points: 10, rounds: 50},
	lines{connections: 2, seriesPerRequest: 5000, tenth: 500},
	rollup{days: 365, queries: 21},
	rules{connections: 2, requestsPerRound: 5, seriesPerRequest: 5000, turns: 5, roundsPerTurn: 40, lookups: 501},
	polling{devices: 200, registers: 100, dead: 10, gateways: 5, unitsPerGateway: 8, every: time.Second, gatewayTimeout: 250 * time.Millisecond, cycles: 60},
	export{series: 2000, samplesEach: 5000},
}

func main() {
	var o options
	command := kong.Parse(&o, kong.Name("bench"), kong.Description("Measure fieldgraph against its targets."))
	command.FatalIfErrorf(o.run())
}

func (o options) run() error {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	defer stop()
	chosen, err := o.choose()
	if err != nil {
		return err
	}
	dir, err := os.MkdirTemp("", "fieldgraph-bench")
	if err != nil {
		return err
	}
	defer os.RemoveAll(dir)
	fmt.Fprintln(os.Stderr, "building the server")
	binary, err := process.Build(ctx, dir)
	if err != nil {
		return err
	}
	machine, err := describeMachine(ctx, o.DatabaseURL)
	if err != nil {
		return err
	}
	results, err := o.measure(ctx, binary, chosen, os.Stderr)
	if err != nil {
		return err
	}
	fmt.Printf("\n%s\nMedians of %d runs, on loopback; load and server share the cores.\n\n", machine, o.Runs)
	return results.report(os.Stdout)
}

func (o options) choose() ([]workload, error) {
	if o.Runs < 1 {
		return nil, errors.New("--runs must be 1 or more")
	}
	var names []string
	var chosen []workload
	for _, w := range workloads {
		if names = append(names, w.name()); len(o.Only) == 0 || slices.Contains(o.Only, w.name()) {
			chosen = append(chosen, w)
		}
	}
	for _, name := range o.Only {
		if !slices.Contains(names, name) {
			return nil, fmt.Errorf("--only: %q is not one of %q", name, names)
		}
	}
	return chosen, nil
}

func (o options) measure(ctx context.Context, binary string, chosen []workload, progress io.Writer) (*table, error) {
	results := &table{}
	for _, w := range chosen {
		for run := range o.Runs {
			fmt.Fprintf(progress, "%s: run %d of %d\n", w.name(), run+1, o.Runs)
			figures, err := o.runOnce(ctx, binary, w)
			if err != nil {
				return nil, fmt.Errorf("%s: %w", w.name(), err)
			}
			results.add(figures)
		}
	}
	return results, nil
}

func (o options) runOnce(ctx context.Context, binary string, w workload) ([]figure, error) {
	ctx, cancel := context.WithTimeout(ctx, runTimeout)
	defer cancel()
	l := &lab{binary: binary, databaseURL: o.DatabaseURL}
	figures, err := w.run(ctx, l)
	return figures, errors.Join(err, l.clear())
}

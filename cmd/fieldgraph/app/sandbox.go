package app

import (
	"context"
	"fmt"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/fieldgraph/fieldgraph/internal/platform/sandbox"
)

// Scripts is the flags that bound users' scripts.
type Scripts struct {
	MaxScriptSize      size  `default:"64KiB" help:"The size of a script."`
	MaxScriptTime      span  `default:"250ms" help:"The processor time of one run of a script."`
	MaxScriptMemory    size  `default:"128MiB" help:"The memory of a process that runs scripts; 64MiB or more."`
	MaxScriptProcesses count `default:"4" help:"Processes that run scripts, one at a time each."`
}

func (a *App) openSandbox(context.Context) error {
	flags := a.cfg.Scripts
	if flags.MaxScriptMemory < sandbox.MinMemory || flags.MaxScriptMemory > 1<<40 {
		return fmt.Errorf("--max-script-memory must be from %dMiB to 1TiB", sandbox.MinMemory>>20)
	}
	if flags.MaxScriptSize > flags.MaxScriptMemory/64 {
		return fmt.Errorf("--max-script-size may be at most %d bytes, a 64th of --max-script-memory", flags.MaxScriptMemory/64)
	}
	a.sandbox = sandbox.New(sandbox.Limits{
		Source: int(flags.MaxScriptSize), Time: flags.MaxScriptTime.Duration,
		Memory: int64(flags.MaxScriptMemory), Processes: int(flags.MaxScriptProcesses),
	})
	a.closers = append(a.closers, func() error { a.sandbox.Close(); return nil })
	return a.metrics.Register(prometheus.NewGaugeFunc(
		prometheus.GaugeOpts{Name: "fieldgraph_script_processes", Help: "Child processes that run scripts."},
		func() float64 { return float64(a.sandbox.Processes()) },
	))
}

package main

import (
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/tidwall/gjson"
)

// idle measures a server that has started on no data and has had one login.
type idle struct {
	// settle is how long it is then left alone.
	settle time.Duration
}

func (idle) name() string { return "idle" }

func (w idle) run(ctx context.Context, l *lab) ([]figure, error) {
	plain, err := l.startEmpty(ctx)
	if err != nil {
		return nil, err
	}
	plainBytes, err := w.memoryOf(ctx, plain)
	if err != nil {
		return nil, err
	}
	plain.Kill()

	demo, err := l.startEmpty(ctx, "--demo")
	if err != nil {
		return nil, err
	}
	demoBytes, err := w.memoryOf(ctx, demo)
	if err != nil {
		return nil, err
	}
	return []figure{
		{"Start to /readyz, no data", milliseconds(plain.startup), "ms", under(2000)},
		{"Idle resident memory", float64(plainBytes) / 1e6, "MB", under(100)},
		{"Idle resident memory, --demo", float64(demoBytes) / 1e6, "MB", under(100)},
	}, checkDemo(ctx, demo)
}

func (w idle) memoryOf(ctx context.Context, s *server) (int64, error) {
	select {
	case <-time.After(w.settle):
		return residentBytes(ctx, s.PID())
	case <-ctx.Done():
		return 0, ctx.Err()
	}
}

func checkDemo(ctx context.Context, s *server) error {
	data, err := s.call(ctx, operation(`{ devices { edges { node { key lastError } } } }`, nil))
	devices := data.Get("devices.edges.#.node").Array()
	fails := func(device gjson.Result) bool { return device.Get("lastError").Str != "" }
	if err == nil && (len(devices) == 0 || slices.ContainsFunc(devices, fails)) {
		err = fmt.Errorf("the demo has no devices, or some that fail: %s", data.Raw)
	}
	return err
}

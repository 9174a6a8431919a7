package main

import (
	"context"
	"sync"
)

// together runs work once for each index below n, side by side. The first error ends the others.
func together(ctx context.Context, n int, work func(ctx context.Context, i int) error) error {
	ctx, fail := context.WithCancelCause(ctx)
	defer fail(nil)
	var running sync.WaitGroup
	for i := range n {
		running.Go(func() {
			if err := work(ctx, i); err != nil {
				fail(err)
			}
		})
	}
	running.Wait()
	return context.Cause(ctx)
}

package app

import (
	"context"

	"github.com/fieldgraph/fieldgraph/internal/platform/jobs"
)

func (a *App) openJobs(context.Context) (err error) {
	a.Jobs, err = jobs.New(a.Store, a.env.Clock, a.component("jobs", nil))
	return err
}

// startJobs comes last, so that jobs stop before anything that they use.
func (a *App) startJobs(context.Context) error {
	a.workers = append(a.workers, a.Jobs.Run)
	return nil
}

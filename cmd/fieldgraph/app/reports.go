package app

import (
	"context"

	"github.com/fieldgraph/fieldgraph/internal/platform/store"
	"github.com/fieldgraph/fieldgraph/internal/reports"
	"github.com/fieldgraph/fieldgraph/internal/webhooks"
)

func (a *App) openReports(context.Context) error {
	s := &a.Services
	announce := func(ctx context.Context, tx *store.Tx, runID int64, title string, siteID *int64) error {
		return s.Webhooks.AnnounceReport(ctx, tx, webhooks.Report{ID: runID, Name: title, SiteID: siteID})
	}
	s.Reports = reports.New(a.Store, a.Jobs, a.newComposer(), a.mail, announce, a.env.Clock, a.component("reports", nil))
	a.workers = append(a.workers, s.Reports.Run)
	return nil
}

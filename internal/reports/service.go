// Package reports keeps the definitions of reports, runs them on demand or on a schedule, stores
// their files and mails them. What a report says is the business of compose, and its look that of document.
//
// Jobs run as the system. So whoever saves, runs, schedules, sends or downloads a report must be
// allowed to read all that it shows.
package reports

import (
	"context"
	"log/slog"
	"strconv"
	"time"

	"github.com/jonboulle/clockwork"

	"github.com/fieldgraph/fieldgraph/internal/audit"
	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/platform/jobs"
	"github.com/fieldgraph/fieldgraph/internal/platform/mail"
	"github.com/fieldgraph/fieldgraph/internal/platform/store"
	"github.com/fieldgraph/fieldgraph/internal/reports/document"
)

const (
	// This many reports are made at once for callers who wait, and as many again by jobs.
	renderers = 2
	// A caller who waits must have an answer before the HTTP server gives up on the response.
	waitTimeout = 100 * time.Second
	jobTimeout  = 10 * time.Minute
	mailTimeout = 5 * time.Minute
)

// Composer gathers what a report shows.
type Composer interface {
	// Check refuses, cheaply, a report that would be of no use or too large.
	Check(ctx context.Context, spec model.ReportSpec) error
	Compose(ctx context.Context, spec model.ReportSpec) (*document.Document, error)
}

// Announce tells others that a run is ready, in the transaction that makes it so.
type Announce func(ctx context.Context, tx *store.Tx, runID int64, title string, siteID *int64) error

// Service is the reports of all realms.
type Service struct {
	store    *store.Store
	composer Composer
	mail     *mail.Sender
	announce Announce
	clock    clockwork.Clock
	log      *slog.Logger

	renderJobs *jobs.Kind[renderJob]
	mailJobs   *jobs.Kind[mailJob]
	waiting    chan struct{}
}

// New returns the service, and registers its jobs.
func New(
	s *store.Store, queue *jobs.Queue, composer Composer, sender *mail.Sender, announce Announce, clock clockwork.Clock, log *slog.Logger,
) *Service {
	service := &Service{
		store: s, composer: composer, mail: sender, announce: announce, clock: clock, log: log, waiting: make(chan struct{}, renderers),
	}
	service.renderJobs = jobs.Register(queue, jobs.Spec{
		Name: "render_report", Workers: renderers, Timeout: jobTimeout, Backoff: []time.Duration{time.Minute, 10 * time.Minute},
	}, service.renderQueued)
	service.mailJobs = jobs.Register(queue, jobs.Spec{
		Name: "mail_report", Workers: 2, Timeout: mailTimeout,
		Backoff: []time.Duration{time.Minute, 5 * time.Minute, 30 * time.Minute, 2 * time.Hour, 6 * time.Hour, 12 * time.Hour},
	}, service.sendQueued)
	return service
}

func record(ctx context.Context, tx *store.Tx, verb, thing string, id int64, details any) error {
	return audit.Record(ctx, tx, audit.Action{Verb: verb, Type: thing, Resource: strconv.FormatInt(id, 10), Details: details})
}

// Package webhooks posts events to users' receivers.
//
// A durable reader of the journal turns events into rows of WebhookDelivery, which are each
// webhook's queue. Only the few whose turn it is have a job, so a dead receiver costs no polling.
package webhooks

import (
	"context"
	"log/slog"
	"time"

	"github.com/jonboulle/clockwork"

	"github.com/fieldgraph/fieldgraph/internal/alarms"
	"github.com/fieldgraph/fieldgraph/internal/faults"
	"github.com/fieldgraph/fieldgraph/internal/platform/access"
	"github.com/fieldgraph/fieldgraph/internal/platform/jobs"
	"github.com/fieldgraph/fieldgraph/internal/platform/journal"
	"github.com/fieldgraph/fieldgraph/internal/platform/outbound"
	"github.com/fieldgraph/fieldgraph/internal/platform/secrets"
	"github.com/fieldgraph/fieldgraph/internal/platform/store"
)

const (
	maxWebhooks = 50
	// senders is more than the webhooks of two full realms can keep waiting.
	senders = 500
	// A job that could not reach the database tries again after this, for as long as it takes.
	storagePause = 5 * time.Second
)

// bounds are those of one webhook.
type bounds struct {
	// backlog counts pending deliveries, and log finished ones.
	backlog, log int
}

// Service keeps webhooks and delivers to them.
type Service struct {
	store    *store.Store
	journal  *journal.Journal
	outbound *outbound.Client
	secrets  *secrets.Box
	clock    clockwork.Clock
	log      *slog.Logger
	bounds   bounds

	reader *journal.Reader
	// sends make one attempt at a delivery, and wakes look at a webhook's queue when a pause has ended.
	sends, wakes *jobs.Kind[jobArgs]
}

type jobArgs struct {
	ID int64 `json:"id"`
}

// Open declares the jobs, and finds its place in the journal.
func Open(
	ctx context.Context, db *store.Store, j *journal.Journal, queue *jobs.Queue, client *outbound.Client, box *secrets.Box,
	clock clockwork.Clock, log *slog.Logger,
) (s *Service, err error) {
	s = &Service{store: db, journal: j, outbound: client, secrets: box, clock: clock, log: log, bounds: bounds{backlog: 10_000, log: 1000}}
	s.sends = jobs.Register(queue, jobs.Spec{Name: "webhook_send", Workers: senders, Timeout: 5 * time.Minute}, s.persistent(s.send))
	s.wakes = jobs.Register(queue, jobs.Spec{Name: "webhook_wake", Workers: 2, Timeout: 5 * time.Minute}, s.persistent(s.wake))
	s.reader, err = journal.OpenReader(ctx, j, "webhooks",
		alarms.HandleEvents(s.onAlarms), alarms.SilenceEvents.Handle(s.onSilences), faults.Events.Handle(s.onFaults))
	if err != nil {
		return nil, err
	}
	s.reader.Idle = s.hasNone
	return s, nil
}

// persistent never lets a job fail, as its webhook would wait for it for ever. What a receiver
// does wrong is no failure of the job.
func (s *Service) persistent(work func(ctx context.Context, id int64) error) func(context.Context, jobs.Job[jobArgs]) error {
	return func(ctx context.Context, job jobs.Job[jobArgs]) error {
		err := work(ctx, job.Args.ID)
		if err == nil {
			return nil
		}
		if ctx.Err() != nil {
			return jobs.Postpone(0)
		}
		s.log.Error("cannot work on a webhook's deliveries; trying again", "error", err)
		return jobs.Postpone(storagePause)
	}
}

func (s *Service) hasNone(realmID int64) bool {
	ctx := access.SystemIn(context.Background(), realmID)
	some, err := s.store.Webhook.Query().Exist(ctx)
	return err == nil && !some
}

// Run queues deliveries until ctx ends.
func (s *Service) Run(ctx context.Context) { s.reader.Run(ctx) }

// Step queues the deliveries for all that the journal holds so far.
func (s *Service) Step(ctx context.Context) error { return s.reader.Step(store.Aside(ctx)) }

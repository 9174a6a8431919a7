// Package exports keeps outside databases up to date with samples, alarms and faults.
//
// Each target has one worker, which takes turns between the journal and its backfills. Its position
// is on its own row, and not with the durable readers, so a dead target cannot stop the trimming.
// What is trimmed before a target has it is noted as its gap, and later sent from the tables.
package exports

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"maps"
	"slices"
	"sync"

	"github.com/jonboulle/clockwork"

	"github.com/fieldgraph/fieldgraph/ent"
	"github.com/fieldgraph/fieldgraph/internal/alarms"
	"github.com/fieldgraph/fieldgraph/internal/faults"
	"github.com/fieldgraph/fieldgraph/internal/platform/access"
	"github.com/fieldgraph/fieldgraph/internal/platform/journal"
	"github.com/fieldgraph/fieldgraph/internal/platform/outbound"
	"github.com/fieldgraph/fieldgraph/internal/platform/secrets"
	"github.com/fieldgraph/fieldgraph/internal/platform/store"
	"github.com/fieldgraph/fieldgraph/internal/telemetry"
)

// Service is the export targets of all realms.
type Service struct {
	store    *store.Store
	journal  *journal.Journal
	points   *telemetry.Service
	secrets  *secrets.Box
	outbound *outbound.Client
	clock    clockwork.Clock
	log      *slog.Logger

	workerAdded                     bell
	newValues, newAlarms, newFaults <-chan struct{}

	mu      sync.Mutex
	workers map[int64]*worker
	// unstarted is the workers that Run has yet to take up.
	unstarted []*worker
}

// bell wakes one goroutine, and never blocks whoever rings it.
type bell chan struct{}

func (b bell) ring() {
	select {
	case b <- struct{}{}:
	default:
	}
}

// Open prepares a worker for each target. It must come before the journal's first trim.
func Open(
	ctx context.Context, st *store.Store, j *journal.Journal, points *telemetry.Service,
	box *secrets.Box, client *outbound.Client, clock clockwork.Clock, log *slog.Logger,
) (*Service, error) {
	s := &Service{
		store: st, journal: j, points: points, secrets: box, outbound: client, clock: clock, log: log,
		workerAdded: make(bell, 1), workers: map[int64]*worker{},
		newValues: points.Changes.Signal(j), newAlarms: alarms.Transitions.Signal(j), newFaults: faults.Events.Signal(j),
	}
	targets, err := st.ExportTarget.Query().All(access.System(ctx))
	if err != nil {
		return nil, fmt.Errorf("cannot load the export targets: %w", err)
	}
	for _, target := range targets {
		s.addWorker(target)
	}
	j.BeforeTrim(s.noteGaps)
	return s, nil
}

func (s *Service) addWorker(target *ent.ExportTarget) {
	s.mu.Lock()
	defer s.mu.Unlock()
	w := newWorker(s, target)
	s.workers[target.ID], s.unstarted = w, append(s.unstarted, w)
	s.workerAdded.ring()
}

func (s *Service) removeWorker(w *worker) {
	s.mu.Lock()
	defer s.mu.Unlock()
	delete(s.workers, w.targetID)
}

// tell calls fn with a target's worker, if it has one.
func (s *Service) tell(targetID int64, fn func(*worker)) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if w := s.workers[targetID]; w != nil {
		fn(w)
	}
}

func (s *Service) allWorkers() []*worker {
	s.mu.Lock()
	defer s.mu.Unlock()
	return slices.Collect(maps.Values(s.workers))
}

// positionOf returns the last journal entry that a target has dealt with, which its row may not show yet.
func (s *Service) positionOf(target *ent.ExportTarget) int64 {
	position := target.Position
	s.tell(target.ID, func(w *worker) { position = max(position, w.position.Load()) })
	return position
}

// Run keeps every enabled target up to date until ctx ends.
func (s *Service) Run(ctx context.Context) {
	var running sync.WaitGroup
	defer running.Wait()
	for {
		select {
		case <-ctx.Done():
			return
		case <-s.workerAdded:
			s.mu.Lock()
			for _, w := range s.unstarted {
				running.Go(func() { w.run(ctx) })
			}
			s.unstarted = nil
			s.mu.Unlock()
		case <-s.newValues:
		case <-s.newAlarms:
		case <-s.newFaults:
		}
		for _, w := range s.allWorkers() {
			w.news.ring()
		}
	}
}

// Step returns once each target is up to date or has failed once more, with its row showing so. It
// does not wait for a back-off to end.
func (s *Service) Step(ctx context.Context) error {
	var failures []error
	for _, w := range s.allWorkers() {
		failures = append(failures, w.settle(ctx))
	}
	return errors.Join(failures...)
}

// Package discovery scans the targets that an operator gives for BACnet and Modbus devices, keeps
// what it finds, and makes devices of the finds that are accepted.
package discovery

import (
	"context"
	"fmt"
	"log/slog"
	"sync"

	"github.com/jonboulle/clockwork"

	"github.com/fieldgraph/fieldgraph/ent/discoveryscan"
	"github.com/fieldgraph/fieldgraph/internal/assets"
	"github.com/fieldgraph/fieldgraph/internal/devices"
	"github.com/fieldgraph/fieldgraph/internal/gateway"
	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/platform/access"
	"github.com/fieldgraph/fieldgraph/internal/platform/journal"
	"github.com/fieldgraph/fieldgraph/internal/platform/store"
)

// Gateways are what a scan speaks through.
type Gateways struct {
	Modbus gateway.ModbusScanner
	// Bacnet is nil if that gateway is off.
	Bacnet gateway.BacnetNetwork
}

// Service is the discovery of all realms.
type Service struct {
	store    *store.Store
	journal  *journal.Journal
	devices  *devices.Service
	assets   *assets.Service
	gateways Gateways
	clock    clockwork.Clock
	log      *slog.Logger

	jobs sync.WaitGroup
	mu   sync.Mutex
	// stops ends each running scan, by its id. It is nil once the server stops.
	stops map[int64]context.CancelFunc
}

// Open marks the scans that were running before this start as interrupted.
func Open(
	ctx context.Context, st *store.Store, j *journal.Journal, devices *devices.Service, assets *assets.Service,
	gateways Gateways, clock clockwork.Clock, log *slog.Logger,
) (*Service, error) {
	err := st.Write(access.System(ctx), func(ctx context.Context, tx *store.Tx) error {
		return tx.DiscoveryScan.Update().Where(isRunning).SetState(model.DiscoveryInterrupted).SetEndedAt(tx.Now).Exec(ctx)
	})
	if err != nil {
		return nil, fmt.Errorf("cannot load the scans: %w", err)
	}
	return &Service{
		store: st, journal: j, devices: devices, assets: assets, gateways: gateways, clock: clock, log: log,
		stops: map[int64]context.CancelFunc{},
	}, nil
}

var isRunning = discoveryscan.StateEQ(model.DiscoveryRunning)

// Run waits for ctx to end, and then stops the scans. It starts none.
func (s *Service) Run(ctx context.Context) {
	<-ctx.Done()
	s.mu.Lock()
	for _, stop := range s.stops {
		stop()
	}
	s.stops = nil
	s.mu.Unlock()
	s.jobs.Wait()
}

func (s *Service) launch(j *job) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.stops == nil {
		return
	}
	ctx, stop := context.WithCancel(access.SystemIn(context.Background(), j.realmID))
	s.stops[j.scanID] = stop
	s.jobs.Go(func() {
		defer s.halt(j.scanID)
		j.run(ctx)
	})
}

func (s *Service) halt(scanID int64) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if stop, ok := s.stops[scanID]; ok {
		stop()
		delete(s.stops, scanID)
	}
}

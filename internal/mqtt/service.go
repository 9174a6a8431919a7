// Package mqtt keeps the settings of users' brokers, runs a client for each, turns their messages
// into samples, and publishes commands and events to them.
package mqtt

import (
	"context"
	"crypto/rand"
	"fmt"
	"log/slog"
	"sync"

	"github.com/jonboulle/clockwork"

	"github.com/fieldgraph/fieldgraph/ent/mqttbroker"
	"github.com/fieldgraph/fieldgraph/internal/alarms"
	"github.com/fieldgraph/fieldgraph/internal/devices"
	"github.com/fieldgraph/fieldgraph/internal/gateway"
	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/platform/access"
	"github.com/fieldgraph/fieldgraph/internal/platform/journal"
	"github.com/fieldgraph/fieldgraph/internal/platform/secrets"
	"github.com/fieldgraph/fieldgraph/internal/platform/store"
	"github.com/fieldgraph/fieldgraph/internal/telemetry"
)

// Service is the brokers of all realms.
type Service struct {
	store   *store.Store
	journal *journal.Journal
	points  *telemetry.Service
	secrets *secrets.Box
	driver  gateway.BrokerDriver
	clock   clockwork.Clock
	log     *slog.Logger
	// origin marks what this installation publishes.
	origin string

	linkAdded                       bell
	newValues, newAlarms, newStatus <-chan struct{}

	mu    sync.Mutex
	links map[int64]*link
	// unstarted is the links that Run has yet to take up.
	unstarted  []*link
	publishers map[*publisher]struct{}
}

// change announces that something about a broker is different. It is stored in the journal, so its
// JSON tags are part of the stored format.
type change struct {
	BrokerID int64 `json:"broker"`
	// With neither of these, the change is to its publishers.
	Connection bool `json:"connection,omitempty"`
	Sources    bool `json:"sources,omitempty"`
}

var changes = journal.JSONTopic[change]("mqtt-settings")

// bell wakes one goroutine, and never blocks whoever rings it.
type bell chan struct{}

func newBell() bell { return make(bell, 1) }

func (b bell) ring() {
	select {
	case b <- struct{}{}:
	default:
	}
}

// Open marks every broker as not connected. Run then connects.
func Open(
	ctx context.Context, st *store.Store, j *journal.Journal, points *telemetry.Service,
	box *secrets.Box, driver gateway.BrokerDriver, clock clockwork.Clock, log *slog.Logger,
) (*Service, error) {
	origin, err := st.Setting(ctx, "mqtt-origin", rand.Text())
	if err != nil {
		return nil, err
	}
	s := &Service{
		store: st, journal: j, points: points, secrets: box, driver: driver, clock: clock, log: log, origin: origin,
		linkAdded: newBell(), links: map[int64]*link{}, publishers: map[*publisher]struct{}{},
		newValues: points.Changes.Signal(j), newAlarms: alarms.Transitions.Signal(j), newStatus: devices.StatusChanges.Signal(j),
	}
	changes.Observe(j, func(entry *journal.Entry, c change) { s.notice(entry.RealmID, c) })
	err = st.Write(access.System(ctx), func(ctx context.Context, tx *store.Tx) error {
		enabled, err := tx.MqttBroker.Query().Where(mqttbroker.Enabled(true)).All(ctx)
		for _, broker := range enabled {
			if err := s.markDisconnected(ctx, tx, broker, ""); err != nil {
				return err
			}
			s.notice(broker.RealmID, change{BrokerID: broker.ID})
		}
		return err
	})
	if err != nil {
		return nil, fmt.Errorf("cannot load the MQTT brokers: %w", err)
	}
	return s, nil
}

// notice runs before the next write can, so nothing is stored under settings that no longer hold.
func (s *Service) notice(realmID int64, c change) {
	s.mu.Lock()
	defer s.mu.Unlock()
	l := s.links[c.BrokerID]
	if l == nil {
		l = &link{service: s, brokerID: c.BrokerID, realmID: realmID, changed: newBell()}
		s.links[c.BrokerID], s.unstarted = l, append(s.unstarted, l)
		s.linkAdded.ring()
	}
	l.notice(c)
}

// Run keeps every enabled broker connected until ctx ends.
func (s *Service) Run(ctx context.Context) {
	var running sync.WaitGroup
	defer running.Wait()
	for {
		select {
		case <-ctx.Done():
			return
		case <-s.linkAdded:
			s.mu.Lock()
			for _, l := range s.unstarted {
				running.Go(func() { l.run(access.SystemIn(ctx, l.realmID)) })
			}
			s.unstarted = nil
			s.mu.Unlock()
		case <-s.newValues:
			s.wakePublishers(model.MqttValue)
		case <-s.newAlarms:
			s.wakePublishers(model.MqttAlarm)
		case <-s.newStatus:
			s.wakePublishers(model.MqttStatus)
		}
	}
}

func (s *Service) wakePublishers(kind model.MqttEventKind) {
	s.eachPublisher(func(p *publisher) {
		if p.settings.Kind == kind {
			p.news.ring()
		}
	})
}

func (s *Service) eachPublisher(fn func(*publisher)) {
	s.mu.Lock()
	defer s.mu.Unlock()
	for p := range s.publishers {
		fn(p)
	}
}

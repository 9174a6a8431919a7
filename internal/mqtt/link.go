package mqtt

import (
	"context"
	"sync"
	"sync/atomic"
	"time"

	"github.com/fieldgraph/fieldgraph/ent"
	"github.com/fieldgraph/fieldgraph/ent/mqttbroker"
	"github.com/fieldgraph/fieldgraph/ent/mqttpublisher"
	"github.com/fieldgraph/fieldgraph/internal/devices"
	"github.com/fieldgraph/fieldgraph/internal/gateway"
)

// What has failed for a reason that may pass is tried again at this interval.
const retryEvery = 5 * time.Second

// link makes one broker's client and publishers follow its settings. Each has a goroutine of its
// own, so a broker that hangs holds up no other.
type link struct {
	service           *Service
	brokerID, realmID int64

	changed bell
	// These count changes: all of them, those that need a new connection, and those to the sources.
	version, connectionVersion, sourcesVersion atomic.Int64

	// current is nil while no client runs.
	current atomic.Pointer[runningClient]

	// The rest belongs to run.
	subscribedVersion int64
	stopPublishers    func()
}

type runningClient struct {
	gateway.BrokerClient
	sink *sink
}

func (l *link) notice(c change) {
	l.version.Add(1)
	if c.Connection {
		l.connectionVersion.Add(1)
	}
	if c.Sources {
		l.sourcesVersion.Add(1)
	}
	l.changed.ring()
}

func (l *link) run(ctx context.Context) {
	s := l.service
	l.stopPublishers = func() {}
	defer func() {
		l.stopPublishers()
		l.stopClient()
		s.mu.Lock()
		defer s.mu.Unlock()
		delete(s.links, l.brokerID)
	}()
	var retry <-chan time.Time
	for {
		select {
		case <-ctx.Done():
			return
		case <-l.changed:
		case <-retry:
		}
		switch err := l.follow(ctx); {
		case ent.IsNotFound(err), ctx.Err() != nil:
			return
		case err != nil:
			s.log.Error("cannot load an MQTT broker; trying again", "error", err)
			retry = s.clock.After(retryEvery)
		}
	}
}

// follow brings what runs into line with what is stored.
func (l *link) follow(ctx context.Context) error {
	l.stopPublishers()
	// Read before the settings, so that a change in between counts as yet to be followed.
	version, connectionVersion, sourcesVersion := l.version.Load(), l.connectionVersion.Load(), l.sourcesVersion.Load()
	if client := l.current.Load(); client != nil && client.sink.version != connectionVersion {
		if exists, err := l.service.store.MqttBroker.Query().Where(mqttbroker.ID(l.brokerID)).Exist(ctx); err == nil && !exists {
			client.Leave()
		}
		l.stopClient()
	}
	broker, err := l.service.store.MqttBroker.Query().Where(mqttbroker.ID(l.brokerID)).WithRealm().WithSources().
		WithPublishers(func(q *ent.MqttPublisherQuery) { q.Where(mqttpublisher.Enabled(true)) }).Only(ctx)
	if err != nil || !broker.Enabled {
		return err
	}
	filters := gateway.Filters{Wanted: filtersOf(broker.Edges.Sources), Retired: broker.RetiredFilters}
	if client := l.current.Load(); client == nil {
		l.startClient(ctx, broker, filters, connectionVersion)
	} else if l.subscribedVersion != sourcesVersion {
		client.Subscribe(filters)
	}
	l.subscribedVersion = sourcesVersion
	if client := l.current.Load(); client != nil {
		l.startPublishers(ctx, client, broker.Edges.Publishers, version)
	}
	return nil
}

func (l *link) startClient(ctx context.Context, broker *ent.MqttBroker, filters gateway.Filters, version int64) {
	receiver := &sink{Service: l.service, link: l, broker: broker, version: version}
	described, err := l.service.describe(broker)
	if err == nil {
		err = devices.CheckNetwork(broker.Edges.Realm, broker.URL)
	}
	if err != nil {
		receiver.Down(ctx, err.Error())
		return
	}
	l.current.Store(&runningClient{BrokerClient: l.service.driver.Start(described, filters, receiver), sink: receiver})
}

func (l *link) stopClient() {
	if client := l.current.Swap(nil); client != nil {
		client.Stop()
		client.sink.unflag() // Its successor finds out anew.
	}
}

func (l *link) startPublishers(ctx context.Context, client gateway.BrokerClient, enabled []*ent.MqttPublisher, version int64) {
	ctx, cancel := context.WithCancel(ctx)
	var running sync.WaitGroup
	for _, settings := range enabled {
		running.Go(func() { newPublisher(l, client, settings, version).run(ctx) })
	}
	l.stopPublishers = func() {
		cancel()
		running.Wait()
	}
}

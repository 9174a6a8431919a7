package mqtt

import (
	"context"

	"github.com/fieldgraph/fieldgraph/ent"
	"github.com/fieldgraph/fieldgraph/internal/gateway"
	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/mqtt/payload"
	"github.com/fieldgraph/fieldgraph/internal/platform/errs"
	"github.com/fieldgraph/fieldgraph/internal/platform/store"
)

// commander publishes the commands for one point. It implements gateway.Commander.
type commander struct {
	// client is nil unless the broker is connected.
	client  gateway.BrokerClient
	mapping *model.MqttMapping
	topic   string
}

// Commander returns the way to a point that a source feeds.
func (s *Service) Commander(ctx context.Context, p *ent.Point) (gateway.Commander, error) {
	source, err := s.store.MqttSource.Get(ctx, model.Or(p.MqttSourceID, 0))
	if err != nil {
		return nil, store.OrNotFound(err, "the point's source has been deleted")
	}
	m, matched := mappingOf(source, p)
	if m == nil || m.CommandTopic == nil {
		return nil, errs.New(errs.Invalid, "the source of the point %q gives it no commandTopic", p.Key)
	}
	return commander{client: s.connectedClient(source.BrokerID), mapping: m, topic: matched.Fill(*m.CommandTopic)}, nil
}

func (s *Service) connectedClient(brokerID int64) gateway.BrokerClient {
	s.mu.Lock()
	defer s.mu.Unlock()
	if l := s.links[brokerID]; l != nil {
		if client := l.current.Load(); client != nil && !client.sink.superseded() && client.Connected() {
			return client
		}
	}
	return nil
}

// Read has nothing to ask: while the broker is connected, the point shows the latest that is known.
func (c commander) Read(context.Context, int64) error { return c.reachable() }

func (c commander) reachable() error {
	if c.client == nil {
		return errs.New(errs.Unavailable, "the point's broker is not connected")
	}
	return nil
}

// CheckWrite refuses a command that would be empty, which equipment takes for none.
func (c commander) CheckWrite(_ int64, value model.Value) error {
	if len(payload.Command(c.mapping, value)) == 0 {
		return errs.New(errs.Invalid, "the command's payload would be empty")
	}
	return nil
}

func (c commander) Write(ctx context.Context, _ int64, value model.Value) error {
	if err := c.reachable(); err != nil {
		return err
	}
	refusals, err := c.client.Publish(ctx, []gateway.Outgoing{{Topic: c.topic, Payload: payload.Command(c.mapping, value), QoS: 1}})
	if len(refusals) > 0 {
		return errs.New(errs.Unavailable, "%s", refusals[0])
	}
	return err
}

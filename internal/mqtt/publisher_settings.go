package mqtt

import (
	"cmp"
	"context"
	"strconv"

	"github.com/fieldgraph/fieldgraph/ent"
	"github.com/fieldgraph/fieldgraph/internal/audit"
	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/mqtt/topic"
	"github.com/fieldgraph/fieldgraph/internal/platform/access"
	"github.com/fieldgraph/fieldgraph/internal/platform/errs"
	"github.com/fieldgraph/fieldgraph/internal/platform/store"
)

const (
	maxPublishers  = 20
	maxPrefixes    = 100
	maxPrefixBytes = 512
)

// CreatePublisher publishes one kind of event, from now on.
func (s *Service) CreatePublisher(ctx context.Context, input model.MqttPublisherInput) (*ent.MqttPublisher, error) {
	ctx, _, err := access.Authorize(ctx, access.MqttWrite)
	if err != nil {
		return nil, err
	}
	if err := model.CheckEnum(input.Kind); err != nil {
		return nil, err
	}
	defaults := kinds[input.Kind]
	p, err := changedPublisher(&ent.MqttPublisher{
		Kind: input.Kind, Topic: defaults.topic, Qos: defaults.qos, KeyPrefixes: []string{}, Enabled: true,
	}, input.MqttPublisherUpdate)
	if err != nil {
		return nil, err
	}
	return store.Update(ctx, s.store, func(ctx context.Context, tx *store.Tx) (*ent.MqttPublisher, error) {
		broker, err := findBroker(ctx, tx, input.BrokerKey)
		if err != nil {
			return nil, err
		}
		count, err := broker.QueryPublishers().Count(ctx)
		if err != nil {
			return nil, err
		}
		if count >= maxPublishers {
			return nil, errs.New(errs.LimitExceeded, "the broker has its limit of %d publishers", maxPublishers)
		}
		created, err := tx.MqttPublisher.Create().SetBroker(broker).SetKind(p.Kind).SetTopic(p.Topic).SetKeyPrefixes(p.KeyPrefixes).
			SetQos(p.Qos).SetRetain(p.Retain).SetEnabled(p.Enabled).SetErrorCount(0).SetPosition(s.journal.Appended(tx)).Save(ctx)
		if err != nil {
			return nil, err
		}
		return created, s.announcePublisher(ctx, tx, created, "create", input)
	})
}

// UpdatePublisher changes a publisher. One that is enabled again starts from now.
func (s *Service) UpdatePublisher(ctx context.Context, id int64, input model.MqttPublisherUpdate) (*ent.MqttPublisher, error) {
	ctx, _, err := access.Authorize(ctx, access.MqttWrite)
	if err != nil {
		return nil, err
	}
	return store.Update(ctx, s.store, func(ctx context.Context, tx *store.Tx) (*ent.MqttPublisher, error) {
		old, err := findPublisher(ctx, tx, id)
		if err != nil {
			return nil, err
		}
		p, err := changedPublisher(old, input)
		if err != nil {
			return nil, err
		}
		update := old.Update().SetTopic(p.Topic).SetKeyPrefixes(p.KeyPrefixes).SetQos(p.Qos).SetRetain(p.Retain).SetEnabled(p.Enabled)
		if !old.Enabled {
			update.SetPosition(s.journal.Appended(tx))
		}
		updated, err := update.Save(ctx)
		if err != nil {
			return nil, err
		}
		return updated, s.announcePublisher(ctx, tx, updated, "update", input)
	})
}

// DeletePublisher deletes a publisher, and returns its id.
func (s *Service) DeletePublisher(ctx context.Context, id int64) (int64, error) {
	ctx, _, err := access.Authorize(ctx, access.MqttDelete)
	if err != nil {
		return 0, err
	}
	return store.Update(ctx, s.store, func(ctx context.Context, tx *store.Tx) (int64, error) {
		old, err := findPublisher(ctx, tx, id)
		if err != nil {
			return 0, err
		}
		if err := tx.MqttPublisher.DeleteOne(old).Exec(ctx); err != nil {
			return 0, err
		}
		return id, s.announcePublisher(ctx, tx, old, "delete", audit.Fields{"topic": old.Topic})
	})
}

func findPublisher(ctx context.Context, tx *store.Tx, id int64) (*ent.MqttPublisher, error) {
	p, err := tx.MqttPublisher.Get(ctx, id)
	return p, store.OrNotFound(err, "there is no MQTT publisher with the id %d", id)
}

// changedPublisher returns a publisher with the input's settings in place of its own, if it could work so.
func changedPublisher(old *ent.MqttPublisher, input model.MqttPublisherUpdate) (*ent.MqttPublisher, error) {
	p := *old
	p.Topic, p.Qos = model.Or(input.Topic, p.Topic), model.Or(input.Qos, p.Qos)
	p.Retain, p.Enabled = model.Or(input.Retain, p.Retain), model.Or(input.Enabled, p.Enabled)
	if input.KeyPrefixes != nil {
		p.KeyPrefixes = input.KeyPrefixes
	}
	if p.Qos != 0 && p.Qos != 1 {
		return nil, errs.New(errs.Invalid, "qos must be 0 or 1")
	}
	if len(p.KeyPrefixes) > maxPrefixes {
		return nil, errs.New(errs.LimitExceeded, "%d keyPrefixes are given, and the limit is %d", len(p.KeyPrefixes), maxPrefixes)
	}
	for i, prefix := range p.KeyPrefixes {
		if err := model.CheckText("a prefix", prefix, maxPrefixBytes); err != nil {
			return nil, errs.In(err, "keyPrefixes[%d]", i)
		}
	}
	return &p, cmp.Or(topic.CheckName("the topic", p.Topic), topic.CheckVariables("the topic", p.Topic, kinds[p.Kind].variables...))
}

func (s *Service) announcePublisher(ctx context.Context, tx *store.Tx, p *ent.MqttPublisher, verb string, details any) error {
	if err := changes.Append(ctx, s.journal, tx, p.RealmID, change{BrokerID: p.BrokerID}); err != nil {
		return err
	}
	return audit.Record(ctx, tx, audit.Action{Verb: verb, Type: "mqtt_publisher", Resource: strconv.FormatInt(p.ID, 10), Details: details})
}

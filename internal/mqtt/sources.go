package mqtt

import (
	"context"
	"slices"
	"strconv"

	"github.com/fieldgraph/fieldgraph/ent"
	"github.com/fieldgraph/fieldgraph/ent/mqttsource"
	"github.com/fieldgraph/fieldgraph/internal/audit"
	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/mqtt/topic"
	"github.com/fieldgraph/fieldgraph/internal/platform/access"
	"github.com/fieldgraph/fieldgraph/internal/platform/errs"
	"github.com/fieldgraph/fieldgraph/internal/platform/store"
)

const (
	maxSources        = 200
	maxRetiredFilters = 100
)

// CreateSource subscribes to a topic filter.
func (s *Service) CreateSource(ctx context.Context, input model.MqttSourceInput) (*ent.MqttSource, error) {
	ctx, _, err := access.Authorize(ctx, access.MqttWrite)
	if err != nil {
		return nil, err
	}
	source, err := changedSource(&ent.MqttSource{}, input.MqttSourceUpdate)
	if err != nil {
		return nil, err
	}
	return store.Update(ctx, s.store, func(ctx context.Context, tx *store.Tx) (*ent.MqttSource, error) {
		broker, err := findBroker(ctx, tx, input.BrokerKey)
		if err != nil {
			return nil, err
		}
		if broker.Edges.Sources, err = broker.QuerySources().All(ctx); err != nil {
			return nil, err
		}
		if len(broker.Edges.Sources) >= maxSources {
			return nil, errs.New(errs.LimitExceeded, "the broker has its limit of %d sources", maxSources)
		}
		created, err := tx.MqttSource.Create().SetBroker(broker).SetTopic(source.Topic).SetNillableTimePath(source.TimePath).
			SetMappings(source.Mappings).SetErrorCount(0).Save(ctx)
		if err != nil {
			return nil, err
		}
		if err := claimKnown(ctx, s.points.Edit(tx), broker, created); err != nil {
			return nil, err
		}
		return created, s.announceSource(ctx, tx, broker, created.ID, "create", input)
	})
}

// UpdateSource changes a source, and the points that it feeds.
func (s *Service) UpdateSource(ctx context.Context, id int64, input model.MqttSourceUpdate) (*ent.MqttSource, error) {
	ctx, _, err := access.Authorize(ctx, access.MqttWrite)
	if err != nil {
		return nil, err
	}
	return store.Update(ctx, s.store, func(ctx context.Context, tx *store.Tx) (*ent.MqttSource, error) {
		old, err := findSource(ctx, tx, id)
		if err != nil {
			return nil, err
		}
		source, err := changedSource(old, input)
		if err != nil {
			return nil, err
		}
		update := old.Update().SetTopic(source.Topic).SetMappings(source.Mappings)
		setOrClear(source.TimePath, update.Mutation().SetTimePath, update.Mutation().ClearTimePath)
		updated, err := update.Save(ctx)
		if err != nil {
			return nil, err
		}
		edit := s.points.Edit(tx)
		for _, p := range old.Edges.FedPoints {
			if err := remap(ctx, edit, p, old, updated); err != nil {
				return nil, err
			}
		}
		if err := claimKnown(ctx, edit, old.Edges.Broker, updated); err != nil {
			return nil, err
		}
		return updated, s.announceSource(ctx, tx, old.Edges.Broker, id, "update", input)
	})
}

// DeleteSource deletes a source, and returns its id.
func (s *Service) DeleteSource(ctx context.Context, id int64) (int64, error) {
	ctx, _, err := access.Authorize(ctx, access.MqttDelete)
	if err != nil {
		return 0, err
	}
	return store.Update(ctx, s.store, func(ctx context.Context, tx *store.Tx) (int64, error) {
		old, err := findSource(ctx, tx, id)
		if err != nil {
			return 0, err
		}
		if err := abandon(ctx, s.points.Edit(tx), old.Edges.FedPoints); err != nil {
			return 0, err
		}
		if err := tx.MqttSource.DeleteOne(old).Exec(ctx); err != nil {
			return 0, err
		}
		return id, s.announceSource(ctx, tx, old.Edges.Broker, id, "delete", audit.Fields{"topic": old.Topic})
	})
}

func findSource(ctx context.Context, tx *store.Tx, id int64) (*ent.MqttSource, error) {
	source, err := tx.MqttSource.Query().Where(mqttsource.ID(id)).WithFedPoints().
		WithBroker(func(q *ent.MqttBrokerQuery) { q.WithSources() }).Only(ctx)
	return source, store.OrNotFound(err, "there is no MQTT source with the id %d", id)
}

// announceSource takes the broker with the sources that it had before the change.
func (s *Service) announceSource(ctx context.Context, tx *store.Tx, broker *ent.MqttBroker, id int64, verb string, details any) error {
	sources, err := broker.QuerySources().All(ctx)
	if err != nil {
		return err
	}
	had, wanted := filtersOf(broker.Edges.Sources), filtersOf(sources)
	retired := slices.DeleteFunc(slices.Concat(broker.RetiredFilters, had), func(f string) bool { return slices.Contains(wanted, f) })
	// It counts as connected again once the subscriptions have been granted anew.
	err = broker.Update().SetConnected(false).SetRetiredFilters(retired[max(0, len(retired)-maxRetiredFilters):]).Exec(ctx)
	if err != nil {
		return err
	}
	if err := changes.Append(ctx, s.journal, tx, broker.RealmID, change{BrokerID: broker.ID, Sources: true}); err != nil {
		return err
	}
	return audit.Record(ctx, tx, audit.Action{Verb: verb, Type: "mqtt_source", Resource: strconv.FormatInt(id, 10), Details: details})
}

// filtersOf returns what to subscribe to for some sources, whatever their order.
func filtersOf(sources []*ent.MqttSource) []string {
	filters := make([]string, len(sources))
	for i, source := range sources {
		filters[i] = source.Topic
	}
	slices.Sort(filters)
	return topic.Cover(filters)
}

package graph

import (
	"context"

	"github.com/fieldgraph/fieldgraph/ent"
	"github.com/fieldgraph/fieldgraph/ent/mqttbroker"
	"github.com/fieldgraph/fieldgraph/ent/mqttpublisher"
	"github.com/fieldgraph/fieldgraph/ent/mqttsource"
	"github.com/fieldgraph/fieldgraph/graph/batch"
	"github.com/fieldgraph/fieldgraph/graph/exec"
	"github.com/fieldgraph/fieldgraph/internal/model"
)

type mqttBrokerResolver struct{ *core }

// MqttBroker returns the resolvers of the type MqttBroker.
func (r *Resolver) MqttBroker() exec.MqttBrokerResolver { return mqttBrokerResolver{r.core} }

func (r queryResolver) MqttBroker(ctx context.Context, key string) (*ent.MqttBroker, error) {
	return orNull(r.db.MqttBroker.Query().Where(mqttbroker.Key(key)).Only(ctx))
}

func (r queryResolver) MqttBrokers(
	ctx context.Context, first *int, after *model.Cursor, last *int, before *model.Cursor,
	where *ent.MqttBrokerWhereInput, orderBy *ent.MqttBrokerOrder,
) (*ent.MqttBrokerConnection, error) {
	return paginate(ctx, r.core, r.db.MqttBroker.Query(), page{first, last, after, before},
		ent.WithMqttBrokerFilter(filterOf(where)), ent.WithMqttBrokerOrder(orderBy))
}

func (r mutationResolver) CreateMqttBroker(ctx context.Context, input model.MqttBrokerInput) (*ent.MqttBroker, error) {
	return r.services.Mqtt.CreateBroker(ctx, input)
}

func (r mutationResolver) UpdateMqttBroker(ctx context.Context, key string, input model.MqttBrokerUpdate) (*ent.MqttBroker, error) {
	return r.services.Mqtt.UpdateBroker(ctx, key, input)
}

func (r mutationResolver) DeleteMqttBroker(ctx context.Context, key string) (int64, error) {
	return r.services.Mqtt.DeleteBroker(ctx, key)
}

func (r mutationResolver) CreateMqttSource(ctx context.Context, input model.MqttSourceInput) (*ent.MqttSource, error) {
	return r.services.Mqtt.CreateSource(ctx, input)
}

func (r mutationResolver) UpdateMqttSource(ctx context.Context, id int64, input model.MqttSourceUpdate) (*ent.MqttSource, error) {
	return r.services.Mqtt.UpdateSource(ctx, id, input)
}

func (r mutationResolver) DeleteMqttSource(ctx context.Context, id int64) (int64, error) {
	return r.services.Mqtt.DeleteSource(ctx, id)
}

func (r mutationResolver) CreateMqttPublisher(ctx context.Context, input model.MqttPublisherInput) (*ent.MqttPublisher, error) {
	return r.services.Mqtt.CreatePublisher(ctx, input)
}

func (r mutationResolver) UpdateMqttPublisher(ctx context.Context, id int64, input model.MqttPublisherUpdate) (*ent.MqttPublisher, error) {
	return r.services.Mqtt.UpdatePublisher(ctx, id, input)
}

func (r mutationResolver) DeleteMqttPublisher(ctx context.Context, id int64) (int64, error) {
	return r.services.Mqtt.DeletePublisher(ctx, id)
}

func (mqttBrokerResolver) HasPassword(_ context.Context, b *ent.MqttBroker) (bool, error) {
	return len(b.SealedPassword) > 0, nil
}

func mqttBrokerID(b *ent.MqttBroker) int64 { return b.ID }

func (r mqttBrokerResolver) Sources(ctx context.Context, b *ent.MqttBroker) ([]*ent.MqttSource, error) {
	return batch.Load(ctx, b, "sources", mqttBrokerID, func(ids []int64) (map[int64][]*ent.MqttSource, error) {
		query := r.db.MqttSource.Query().Where(mqttsource.BrokerIDIn(ids...)).Order(mqttsource.ByID())
		return batch.Group(ctx, query, ids, func(s *ent.MqttSource) int64 { return s.BrokerID })
	})
}

func (r mqttBrokerResolver) Publishers(ctx context.Context, b *ent.MqttBroker) ([]*ent.MqttPublisher, error) {
	return batch.Load(ctx, b, "publishers", mqttBrokerID, func(ids []int64) (map[int64][]*ent.MqttPublisher, error) {
		query := r.db.MqttPublisher.Query().Where(mqttpublisher.BrokerIDIn(ids...)).Order(mqttpublisher.ByID())
		return batch.Group(ctx, query, ids, func(p *ent.MqttPublisher) int64 { return p.BrokerID })
	})
}

package mqtt

import (
	"context"

	"github.com/fieldgraph/fieldgraph/ent"
	"github.com/fieldgraph/fieldgraph/ent/mqttsource"
	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/platform/store"
)

// awayFlag returns the flag of a broker's points while it is not connected.
func awayFlag(broker *ent.MqttBroker) model.Status {
	if broker.Enabled {
		return model.StatusDown
	}
	return model.StatusDisabled
}

func (s *Service) pointsOf(ctx context.Context, broker *ent.MqttBroker) ([]int64, error) {
	return s.store.MqttSource.Query().Where(mqttsource.BrokerID(broker.ID)).QueryFedPoints().IDs(ctx)
}

// markDisconnected stores that a broker is not connected: for a reason, or because it is yet to be tried.
func (s *Service) markDisconnected(ctx context.Context, tx *store.Tx, broker *ent.MqttBroker, reason string) error {
	ids, err := s.pointsOf(ctx, broker)
	if err != nil {
		return err
	}
	for _, id := range ids {
		s.points.Edit(tx).SetStatus(id, awayFlag(broker), linkFlags)
	}
	update := tx.MqttBroker.UpdateOneID(broker.ID).SetConnected(false)
	if reason == "" {
		return update.ClearLastError().Exec(ctx)
	}
	return update.SetLastError(reason).Exec(ctx)
}

// markConnected leaves values from before the outage STALE, since a broker need not keep what was
// published at QoS 0 meanwhile.
func (s *Service) markConnected(ctx context.Context, tx *store.Tx, broker *ent.MqttBroker) error {
	ids, err := s.pointsOf(ctx, broker)
	if err != nil {
		return err
	}
	edit := s.points.Edit(tx)
	for _, id := range ids {
		switch state, _ := edit.State(id); {
		case !state.Status.HasAny(model.StatusDown):
		case state.Time().IsZero():
			edit.SetStatus(id, 0, model.StatusDown)
		default:
			edit.SetStatus(id, model.StatusStale, model.StatusDown)
		}
	}
	return tx.MqttBroker.UpdateOneID(broker.ID).SetConnected(true).ClearLastError().Exec(ctx)
}

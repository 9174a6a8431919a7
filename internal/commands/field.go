package commands

import (
	"context"

	"github.com/fieldgraph/fieldgraph/ent"
	"github.com/fieldgraph/fieldgraph/internal/gateway"
)

// Brokers reaches the equipment behind MQTT brokers.
type Brokers interface {
	Commander(ctx context.Context, point *ent.Point) (gateway.Commander, error)
}

// inField reports whether a point stands for equipment, which takes its commands and gives its value.
func inField(point *ent.Point) bool { return point.DeviceID != nil || point.MqttSourceID != nil }

// commanderOf returns the way to a point that is inField.
func (s *Service) commanderOf(ctx context.Context, point *ent.Point) (gateway.Commander, error) {
	if point.MqttSourceID != nil {
		return s.brokers.Commander(ctx, point)
	}
	return s.field.Poller(ctx, *point.DeviceID)
}

package system

import (
	"context"
	"fmt"

	"github.com/fieldgraph/fieldgraph/ent/device"
	"github.com/fieldgraph/fieldgraph/ent/mqttbroker"
	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/platform/errs"
)

func (s *Service) probeDatabase(ctx context.Context) (Finding, error) {
	if err := s.store.Ping(ctx); err != nil {
		return Finding{model.HealthDown, errs.Public(err).Message}, nil
	}
	return Finding{}, nil
}

// ProbeDevices counts the realm's devices that should answer and do not.
func (s *Service) ProbeDevices(ctx context.Context) (Finding, error) {
	all := s.store.Device.Query().Where(device.Enabled(true), device.RetiredAtIsNil())
	return share(ctx, all.Clone().Where(device.Online(false)), all, "devices are offline")
}

// ProbeBrokers counts the realm's MQTT brokers that should be connected and are not.
func (s *Service) ProbeBrokers(ctx context.Context) (Finding, error) {
	all := s.store.MqttBroker.Query().Where(mqttbroker.Enabled(true))
	return share(ctx, all.Clone().Where(mqttbroker.Connected(false)), all, "brokers are not connected")
}

// Reachable returns the probe of a service that the server can do without.
func Reachable(ping func(context.Context) error, otherwise string) Probe {
	return func(ctx context.Context) (Finding, error) {
		if ping(ctx) != nil {
			return Finding{model.HealthDown, otherwise}, nil
		}
		return Finding{}, nil
	}
}

type countable interface {
	Count(ctx context.Context) (int, error)
}

// share finds a component degraded if some of its members fail, and down if all do.
func share(ctx context.Context, failing, all countable, trouble string) (Finding, error) {
	failed, err := failing.Count(ctx)
	if err != nil || failed == 0 {
		return Finding{}, err
	}
	total, err := all.Count(ctx)
	found := Finding{model.HealthDegraded, fmt.Sprintf("%d of %d %s", failed, total, trouble)}
	if failed >= total {
		found.Status = model.HealthDown
	}
	return found, err
}

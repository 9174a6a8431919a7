package app

import (
	"context"

	"github.com/fieldgraph/fieldgraph/graph"
	"github.com/fieldgraph/fieldgraph/internal/sensors"
	"github.com/fieldgraph/fieldgraph/rest"
	"github.com/fieldgraph/fieldgraph/rest/opensense"
)

func (a *App) openSensors(context.Context) error {
	s := &a.Services
	s.Sensors = sensors.New(a.Store, s.Telemetry, s.Alarms, s.Devices, s.Assets, a.env.Clock, a.component("sensors", nil))
	a.workers = append(a.workers, s.Sensors.Run)
	return nil
}

func (a *App) openSense(resolver *graph.Resolver) *rest.Dialect {
	return opensense.Dialect(opensense.Config{
		PublicURL:  a.URL,
		Ingest:     a.limit("reports from this device", a.cfg.Rates.RateLimitIngest),
		Read:       a.limit("reads of measurements in this account", a.cfg.Rates.RateLimitRead),
		Report:     a.limit("orders for reports in this account", a.cfg.Rates.RateLimitReport),
		Management: a.limit("management requests in this account", a.cfg.Rates.RateLimitManagement),
	}, resolver, a.Services.Identity, a.env.Clock)
}

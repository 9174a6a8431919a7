package app

import (
	"context"

	mqttgateway "github.com/fieldgraph/fieldgraph/gateways/mqtt"
	"github.com/fieldgraph/fieldgraph/internal/identity"
	"github.com/fieldgraph/fieldgraph/internal/mqtt"
	"github.com/fieldgraph/fieldgraph/internal/platform/store"
)

func (a *App) openMqtt(ctx context.Context) (err error) {
	driver, log := mqttgateway.Driver{Clock: a.env.Clock}, a.component("mqtt", a.Services.System.ProbeBrokers)
	a.Services.Mqtt, err = mqtt.Open(ctx, a.Store, a.Journal, a.Services.Telemetry, a.secrets, driver, a.env.Clock, log)
	a.workers = append(a.workers, a.Services.Mqtt.Run)
	return err
}

// fieldNetworks is all who open connections for a realm.
type fieldNetworks []identity.FieldNetworks

func (all fieldNetworks) Recheck(ctx context.Context, tx *store.Tx, realmID int64) error {
	for _, user := range all {
		if err := user.Recheck(ctx, tx, realmID); err != nil {
			return err
		}
	}
	return nil
}

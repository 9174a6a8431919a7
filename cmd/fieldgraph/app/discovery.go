package app

import (
	"context"

	"github.com/fieldgraph/fieldgraph/internal/discovery"
)

func (a *App) openDiscovery(ctx context.Context) (err error) {
	s := &a.Services
	scanners := discovery.Gateways{Modbus: a.gateways.modbus}
	if a.gateways.bacnet != nil {
		scanners.Bacnet = a.gateways.bacnet
	}
	s.Discovery, err = discovery.Open(ctx, a.Store, a.Journal, s.Devices, s.Assets, scanners, a.env.Clock, a.component("discovery", nil))
	a.workers = append(a.workers, s.Discovery.Run)
	return err
}

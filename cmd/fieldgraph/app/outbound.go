package app

import (
	"context"
	"net/netip"

	"github.com/fieldgraph/fieldgraph/internal/platform/outbound"
)

// Outbound is the flags for calls to addresses that users give.
type Outbound struct {
	AllowOutbound []network `placeholder:"CIDR" help:"The loopback, link-local and private networks that webhooks and exports may call."`
}

func (a *App) openOutbound(context.Context) error {
	var allowed []netip.Prefix
	for _, listed := range a.cfg.Outbound.AllowOutbound {
		allowed = append(allowed, listed.Prefix)
	}
	a.outbound = outbound.New(allowed)
	a.closers = append(a.closers, a.outbound.Close)
	return nil
}

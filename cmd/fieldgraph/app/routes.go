package app

import (
	"context"
	"net/netip"
	"net/url"
	"slices"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promauto"
	"github.com/prometheus/client_golang/prometheus/promhttp"

	"github.com/fieldgraph/fieldgraph/graph"
	"github.com/fieldgraph/fieldgraph/graph/transport"
	"github.com/fieldgraph/fieldgraph/internal/platform/idempotency"
	"github.com/fieldgraph/fieldgraph/internal/platform/limits"
	"github.com/fieldgraph/fieldgraph/internal/platform/request"
	"github.com/fieldgraph/fieldgraph/internal/platform/socket"
	"github.com/fieldgraph/fieldgraph/rest"
	"github.com/fieldgraph/fieldgraph/rest/influx"
	"github.com/fieldgraph/fieldgraph/rest/opencrate"
	"github.com/fieldgraph/fieldgraph/rest/rustbaas"
	"github.com/fieldgraph/fieldgraph/rest/system"
	"github.com/fieldgraph/fieldgraph/web"
)

// route puts GraphQL and the dialects behind the listener.
func (a *App) route(context.Context) error {
	bounds, auth, clock := a.cfg.Limits, a.Services.Identity, a.env.Clock
	resolver := graph.NewResolver(a.Services, int(bounds.MaxPage))
	executor := graph.NewExecutor(resolver, graph.Limits{
		MaxTokens: int(bounds.MaxTokens), MaxFields: int(bounds.MaxFields), MaxDepth: int(bounds.MaxDepth), MaxCost: int(bounds.MaxCost),
	}, a.log)

	keys := idempotency.New(a.Store, a.secrets, clock, a.log)
	a.workers = append(a.workers, keys.Run)

	sockets := socket.NewServer(clock)
	promauto.With(a.metrics).NewGaugeFunc(
		prometheus.GaugeOpts{Name: "fieldgraph_sockets", Help: "Open WebSockets."},
		func() float64 { return float64(sockets.Count()) })
	endpoint := transport.New(transport.Config{
		MaxMessageBytes: int64(bounds.MaxBody), MaxQueuedBytes: int(bounds.MaxQueued),
		MaxSubscriptions: int(bounds.MaxSubscriptions), MaxStreams: int(bounds.MaxStreams),
		AuthTimeout: bounds.AuthTimeout.Duration, PingEvery: bounds.PingEvery.Duration, Admit: a.admit, Keys: keys,
	}, executor, auth, sockets, clock, a.log)

	a.http.sockets = sockets
	a.http.RegisterOnShutdown(endpoint.EndStreams)
	a.http.Handler = rest.NewRouter(
		rest.Config{
			MaxBodyBytes: int64(bounds.MaxBody), Origins: a.origins(), TrustedProxies: a.proxies(),
			Admit: a.admit, CheckInitialized: resolver.CheckInitialized, Auth: auth, Keys: keys,
		},
		a.log, a.metrics,
		system.GraphQL(endpoint),
		system.Pages(web.Playground(), web.PlaygroundPaths()),
		system.Monitoring(a.checkReady, promhttp.HandlerFor(a.metrics, promhttp.HandlerOpts{})),
		a.openSense(resolver),
		system.Export(resolver),
		system.Reports(resolver),
		system.Backups(resolver),
		influx.Dialect(resolver, int64(bounds.MaxLinesBody)),
		rustbaas.Dialect(resolver, auth),
		opencrate.Dialect(opencrate.Config{MaxSockets: int(bounds.MaxWSSockets), MaxQueuedBytes: int(bounds.MaxQueued)},
			resolver, auth, sockets, clock),
	)
	return nil
}

// admit counts by address first, so that one caller's flood uses up none of the others' share.
func (a *App) admit(ctx context.Context) error {
	network := limits.Network(request.From(ctx).Address)
	if err := a.limit("requests from this address", a.cfg.Rates.RateLimitIP).Allow(ctx, network); err != nil {
		return err
	}
	return a.limit("requests to this server", a.cfg.Rates.RateLimitGlobal).Allow(ctx, "")
}

func (a *App) checkReady(ctx context.Context) error {
	if err := a.Store.Ping(ctx); err != nil {
		return err
	}
	return a.Services.Identity.CheckInitialized(ctx)
}

// origins adds the server's own, which a proxy may hide by changing Host.
func (a *App) origins() rest.Origins {
	own, _ := url.Parse(a.URL) // It is validated, or made from the listen address.
	return append(slices.Clone(a.cfg.Security.CORSOrigins), own.Scheme+"://"+own.Host)
}

func (a *App) proxies() (prefixes []netip.Prefix) {
	for _, proxy := range a.cfg.Security.TrustedProxies {
		prefixes = append(prefixes, proxy.Prefix)
	}
	return prefixes
}

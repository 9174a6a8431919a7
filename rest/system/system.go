// Package system has the routes that belong to no published API: GraphQL, the playground,
// readiness and metrics.
package system

import (
	"context"
	"net/http"

	"github.com/fieldgraph/fieldgraph/graph/transport"
	"github.com/fieldgraph/fieldgraph/internal/platform/access"
	"github.com/fieldgraph/fieldgraph/rest"
)

// GraphQL returns the routes of the GraphQL endpoint, which applies the setup gate itself.
func GraphQL(endpoint http.Handler) *rest.Dialect {
	return &rest.Dialect{WriteError: transport.WriteError, Routes: []rest.Route{
		{Method: http.MethodGet, Pattern: "/graphql", Audience: rest.AnyoneBeforeSetup, Handler: rest.Plain(endpoint)},
		{Method: http.MethodPost, Pattern: "/graphql", Audience: rest.AnyoneBeforeSetup, Handler: rest.Plain(endpoint)},
	}}
}

// Pages returns the routes for browsers.
func Pages(playground http.Handler, paths []string) *rest.Dialect {
	page := func(path string, handler http.Handler) rest.Route {
		return rest.Route{Method: http.MethodGet, Pattern: path, Audience: rest.AnyoneBeforeSetup, Handler: rest.Plain(handler)}
	}
	routes := []rest.Route{page("/", http.RedirectHandler("/playground", http.StatusFound))}
	for _, path := range paths {
		routes = append(routes, page(path, playground))
	}
	return &rest.Dialect{WriteError: rest.WriteError, Routes: routes}
}

type readiness struct {
	Ready bool `json:"ready"`
}

// Monitoring returns the routes for load balancers and Prometheus.
func Monitoring(checkReady func(context.Context) error, metrics http.Handler) *rest.Dialect {
	ready := func(ctx context.Context, _ rest.None) (readiness, error) { return readiness{true}, checkReady(ctx) }
	scrape := func(w http.ResponseWriter, r *http.Request, _ rest.None) error {
		_, err := access.Require(r.Context(), access.MetricsRead)
		if err == nil {
			metrics.ServeHTTP(w, r)
		}
		return err
	}
	return &rest.Dialect{WriteError: rest.WriteError, Routes: []rest.Route{
		{Method: http.MethodGet, Pattern: "/readyz", Audience: rest.Probe, Handler: rest.JSON(ready)},
		{Method: http.MethodGet, Pattern: "/metrics", Handler: rest.Raw(http.StatusOK, scrape)},
	}}
}

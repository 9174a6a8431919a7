// Package opencrate serves the OpenCrate building management API.
package opencrate

import (
	"net/http"
	"slices"

	"github.com/jonboulle/clockwork"

	"github.com/fieldgraph/fieldgraph/graph"
	"github.com/fieldgraph/fieldgraph/internal/platform/access"
	"github.com/fieldgraph/fieldgraph/internal/platform/errs"
	"github.com/fieldgraph/fieldgraph/internal/platform/limits"
	"github.com/fieldgraph/fieldgraph/internal/platform/request"
	"github.com/fieldgraph/fieldgraph/internal/platform/socket"
	"github.com/fieldgraph/fieldgraph/rest"
)

// Config bounds /ws.
type Config struct {
	MaxSockets     int
	MaxQueuedBytes int
}

type api struct {
	cfg     Config
	graph   *graph.Resolver
	auth    access.Authenticator
	sockets *socket.Server
	seats   *limits.Seats
	clock   clockwork.Clock
}

// Dialect returns the routes.
func Dialect(cfg Config, resolver *graph.Resolver, auth access.Authenticator, sockets *socket.Server, clock clockwork.Clock) *rest.Dialect {
	a := &api{
		cfg: cfg, graph: resolver, auth: auth, sockets: sockets, clock: clock,
		seats: &limits.Seats{Name: "sockets on /ws", Max: cfg.MaxSockets},
	}
	return &rest.Dialect{
		Name: "opencrate", Title: "fieldgraph: the OpenCrate dialect",
		Routes: a.routes(), WriteError: writeError, ErrorBody: rest.ErrorBody{},
	}
}

const get, post, put, del = http.MethodGet, http.MethodPost, http.MethodPut, http.MethodDelete

func (a *api) routes() []rest.Route {
	return slices.Concat(
		a.pointRoutes(), a.nodeRoutes(), a.alarmRoutes(), a.overrideRoutes(), a.scheduleRoutes(), a.programRoutes(), a.faultRoutes(),
		a.discoveryRoutes(), a.userRoutes(), a.auditRoutes(), a.systemRoutes(),
		a.energyRoutes(), a.reportRoutes(), a.webhookRoutes(), a.exportRoutes(), a.backupRoutes(),
	)
}

func (a *api) pointRoutes() []rest.Route {
	return []rest.Route{
		{Method: get, Pattern: "/api/points", Handler: rest.JSON(a.listPoints), Summary: "List points with their values"},
		{Method: get, Pattern: "/api/points/{id...}", Handler: rest.JSON(a.getPoint), Summary: "Get a point's value and status"},
		{
			Method: post, Pattern: "/api/points/{id...}/write", Handler: rest.JSON(a.writePoint),
			Summary: "Command a point", Admit: rest.Needing(access.PointsWrite),
		},

		{Method: get, Pattern: "/api/history/{point_id...}", Handler: rest.JSON(a.getHistory), Summary: "Get a point's trend"},
		{Method: get, Pattern: "/api/history/{point_id...}/rollup", Handler: rest.JSON(a.getRollup), Summary: "Get a point's history in buckets"},

		{
			Method: get, Pattern: "/ws", Handler: rest.Raw(http.StatusSwitchingProtocols, a.serveSocket),
			Summary: "Follow events on a WebSocket", Audience: rest.Anyone, // Its token may be in the query.
		},
	}
}

var codes = map[errs.Code]string{
	errs.Unauthenticated: "unauthorized",
	errs.Invalid:         "validation_failed",
	errs.LimitExceeded:   "validation_failed",
}

func writeError(w http.ResponseWriter, _ *http.Request, refusal *errs.Error) {
	if refusal.Reason == errs.OwnAccount {
		refusal = errs.New(errs.Malformed, "%s", refusal.Message)
	}
	rest.WriteJSON(w, request.StatusOf(refusal.Code), rest.ErrorBody{Error: rest.ProblemOf(refusal, codes)})
}

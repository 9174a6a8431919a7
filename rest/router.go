package rest

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net/http"
	"net/netip"
	"runtime/debug"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/fieldgraph/fieldgraph/internal/platform/access"
	"github.com/fieldgraph/fieldgraph/internal/platform/errs"
	"github.com/fieldgraph/fieldgraph/internal/platform/idempotency"
	"github.com/fieldgraph/fieldgraph/internal/platform/request"
	"github.com/fieldgraph/fieldgraph/internal/platform/socket"
)

// Config is what holds for every request.
type Config struct {
	MaxBodyBytes int64
	Origins      Origins
	// TrustedProxies are the peers whose X-Forwarded-For counts.
	TrustedProxies []netip.Prefix
	// Admit applies the rate limits.
	Admit func(ctx context.Context) error
	// CheckInitialized is the setup gate.
	CheckInitialized func(ctx context.Context) error
	Auth             access.Authenticator
	Keys             *idempotency.Keys
}

type router struct {
	cfg   Config
	paths *paths
	log   *slog.Logger
}

// NewRouter returns the handler for all dialects, and for their OpenAPI documents.
func NewRouter(cfg Config, log *slog.Logger, metrics prometheus.Registerer, dialects ...*Dialect) http.Handler {
	rt := &router{cfg: cfg, paths: newPaths(), log: log}
	for _, dialect := range dialects {
		for _, route := range dialect.Routes {
			rt.paths.add(dialect, route)
		}
		if dialect.Name != "" {
			rt.paths.add(dialect, documentRoute(dialect))
		}
	}
	return withSecurityHeaders(observed(cfg.Origins.wrap(rt), cfg.TrustedProxies, log, metrics))
}

func (rt *router) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	body := r.Body
	rt.answer(w, r)
	drain(w, r, body)
}

// answer routes before it authenticates, so that a mistyped path is never taken for a bad token.
func (rt *router) answer(w http.ResponseWriter, r *http.Request) {
	found := rt.paths.find(r)
	if found == nil {
		refusal := errs.New(errs.RouteNotFound, "no API has this path")
		if err := rt.cfg.Admit(r.Context()); err != nil {
			refusal = errs.Public(err)
		}
		request.SetRetryAfter(w, refusal)
		writeUnrouted(w, r, refusal)
		return
	}
	r.Pattern = found.pattern
	route, err := found.route(w, r.Method)
	if err == nil {
		err = rt.serve(w, r, route)
	}
	if failure, ok := errors.AsType[aborted](err); ok {
		rt.log.WarnContext(r.Context(), "a response was cut short", "request_id", request.From(r.Context()).ID, "error", failure.error)
		panic(http.ErrAbortHandler)
	}
	if err != nil {
		rt.refuse(w, r, route.dialect, err)
	}
}

func (rt *router) refuse(w http.ResponseWriter, r *http.Request, dialect *Dialect, err error) {
	refusal := request.Report(r.Context(), rt.log, err)
	if request.SetRetryAfter(w, refusal); refusal.Code == errs.Unauthenticated {
		w.Header().Set("WWW-Authenticate", "Bearer")
	}
	dialect.WriteError(w, r, refusal)
}

func (rt *router) serve(w http.ResponseWriter, r *http.Request, route servedRoute) (err error) {
	defer func() {
		if cause := recover(); cause != nil {
			err = fmt.Errorf("panic: %v\n%s", cause, debug.Stack())
		}
	}()
	route.MaxBodyBytes = cmp.Or(route.MaxBodyBytes, rt.cfg.MaxBodyBytes)
	if err := rt.admit(r, route.Route); err != nil {
		return err
	}
	r.Body = http.MaxBytesReader(w, r.Body, route.MaxBodyBytes)
	credential := access.CredentialOf(r.Header)
	if route.dialect.Credential != nil {
		credential = route.dialect.Credential(r)
	}
	ctx := access.Identify(r.Context(), rt.cfg.Auth, credential)
	if _, err := access.Caller(ctx); err != nil && route.Audience == Authenticated {
		return err
	}
	if r = r.WithContext(ctx); route.Admit != nil {
		if r, err = route.Admit(w, r); err != nil {
			return err
		}
	}
	if route.dialect.takesKey(route.Route) && idempotency.Given(r) {
		return rt.serveOnce(w, r, route)
	}
	return route.Handler.serve(w, r)
}

func (rt *router) admit(r *http.Request, route Route) error {
	if route.Audience == Probe {
		return nil
	}
	if err := rt.cfg.Admit(r.Context()); err != nil {
		return err
	}
	if r.ContentLength > route.MaxBodyBytes {
		return request.TooLarge(route.MaxBodyBytes)
	}
	// A browser applies no CORS to a WebSocket, so the server must.
	if socket.Requested(r) && !rt.cfg.Origins.admits(r) {
		return errs.New(errs.Forbidden, "the origin %.100q is not allowed; see --cors-origins", r.Header.Get("Origin"))
	}
	if route.Audience == AnyoneBeforeSetup && !socket.Requested(r) {
		return nil
	}
	return rt.cfg.CheckInitialized(r.Context())
}

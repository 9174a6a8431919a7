package rest

import (
	"maps"
	"net/http"
	"net/url"
	"slices"
	"strings"

	"github.com/go-chi/chi/v5"

	"github.com/fieldgraph/fieldgraph/internal/platform/errs"
)

// resource is the routes that share a pattern.
type resource struct {
	pattern  string
	byMethod map[string]servedRoute
	// tail names the parameter that may hold slashes, if there is one, and action is what follows it.
	tail, action string
}

type servedRoute struct {
	Route
	dialect *Dialect
}

// paths finds the resource for a request. chi takes a wildcard only at the end of a pattern, so
// those that differ only in their action share one of chi's, and are told apart here.
type paths struct {
	mux       *chi.Mux
	resources map[string][]*resource
}

func newPaths() *paths { return &paths{mux: chi.NewRouter(), resources: map[string][]*resource{}} }

func (p *paths) add(dialect *Dialect, route Route) {
	chiPattern, tail, action := route.Pattern, "", ""
	if before, after, ok := strings.Cut(route.Pattern, "...}"); ok {
		brace := strings.LastIndex(before, "{")
		chiPattern, tail, action = before[:brace]+"*", before[brace+1:], after
	}
	sharing := p.resources[chiPattern]
	i := slices.IndexFunc(sharing, func(r *resource) bool { return r.pattern == route.Pattern })
	if i < 0 {
		i, sharing = len(sharing), append(sharing, &resource{
			pattern: route.Pattern, byMethod: map[string]servedRoute{}, tail: tail, action: action,
		})
		p.mux.Get(chiPattern, http.NotFound) // chi only matches; it never serves.
	}
	sharing[i].byMethod[route.Method] = servedRoute{route, dialect}
	slices.SortFunc(sharing, func(a, b *resource) int { return len(b.action) - len(a.action) })
	p.resources[chiPattern] = sharing
}

// find returns the resource of a request, or nil, and sets the request's path values.
func (p *paths) find(r *http.Request) *resource {
	match := chi.NewRouteContext()
	pattern := p.mux.Find(match, http.MethodGet, r.URL.EscapedPath())
	for _, candidate := range p.resources[pattern] {
		rest, ok := strings.CutSuffix(match.URLParam("*"), candidate.action)
		if candidate.tail != "" && (!ok || rest == "") {
			continue
		}
		for i, name := range match.URLParams.Keys {
			value := match.URLParams.Values[i]
			if name == "*" {
				name, value = candidate.tail, rest
			}
			value, _ = url.PathUnescape(value) // EscapedPath gives only valid escapes.
			r.SetPathValue(name, value)
		}
		return candidate
	}
	return nil
}

// route returns the route for a method. Failing that, it returns a sibling, whose dialect can word
// the refusal.
func (res *resource) route(w http.ResponseWriter, method string) (servedRoute, error) {
	if method == http.MethodHead {
		method = http.MethodGet
	}
	if route, ok := res.byMethod[method]; ok {
		return route, nil
	}
	allowed := slices.Sorted(maps.Keys(res.byMethod))
	w.Header().Set("Allow", strings.Join(allowed, ", "))
	return res.byMethod[allowed[0]], errs.New(errs.MethodNotAllowed, "this path takes only %s", strings.Join(allowed, " and "))
}

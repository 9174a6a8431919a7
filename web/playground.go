// Package web serves the browser front ends. They are built from TypeScript by `npm run build`,
// and the result is committed under dist, so that building the binary needs no Node.
package web

import (
	"maps"
	"net/http"
	"slices"
)

// playgroundPolicy lets the page load from, and talk to, its own origin and nothing else.
const playgroundPolicy = "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; " +
	"connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'"

var playgroundPage = asset{"dist/playground/index.html", "text/html; charset=utf-8"}

var playgroundAssets = map[string]asset{
	"/playground":                playgroundPage,
	"/playground/":               playgroundPage,
	"/playground/playground.js":  {"dist/playground/playground.js.gz", "text/javascript; charset=utf-8"},
	"/playground/playground.css": {"dist/playground/playground.css.gz", "text/css; charset=utf-8"},
	"/playground/icon.svg":       {"dist/playground/icon.svg", "image/svg+xml"},
	"/playground/licenses.txt":   {"dist/playground/licenses.txt", "text/plain; charset=utf-8"},
}

// PlaygroundPaths lists all that Playground serves.
func PlaygroundPaths() []string { return slices.Sorted(maps.Keys(playgroundAssets)) }

// Playground serves GraphiQL at /playground and its assets below that path.
func Playground() http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		w.Header().Set("Content-Security-Policy", playgroundPolicy)
		w.Header().Set("X-Content-Type-Options", "nosniff")
		found, ok := playgroundAssets[r.URL.Path]
		if !ok {
			http.NotFound(w, r)
			return
		}
		found.ServeHTTP(w, r)
	})
}

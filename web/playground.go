// Package web serves the browser front ends. They are built from TypeScript by `npm run build`,
// and the result is committed under dist, so that building the binary needs no Node.
package web

import "net/http"

// playgroundPolicy lets the page load from, and talk to, its own origin and nothing else.
const playgroundPolicy = "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; " +
	"connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'"

// Playground serves GraphiQL at /playground and its assets below that path. Mount it without
// stripping the prefix.
func Playground() http.Handler {
	page := asset{"dist/playground/index.html", "text/html; charset=utf-8"}
	assets := map[string]asset{
		"/playground":                page,
		"/playground/":               page,
		"/playground/playground.js":  {"dist/playground/playground.js.gz", "text/javascript; charset=utf-8"},
		"/playground/playground.css": {"dist/playground/playground.css.gz", "text/css; charset=utf-8"},
		"/playground/icon.svg":       {"dist/playground/icon.svg", "image/svg+xml"},
		"/playground/licenses.txt":   {"dist/playground/licenses.txt", "text/plain; charset=utf-8"},
	}
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		w.Header().Set("Content-Security-Policy", playgroundPolicy)
		w.Header().Set("X-Content-Type-Options", "nosniff")
		found, ok := assets[r.URL.Path]
		if !ok {
			http.NotFound(w, r)
			return
		}
		found.ServeHTTP(w, r)
	})
}

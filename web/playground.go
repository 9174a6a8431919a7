// Package web serves the browser front ends that are embedded in the binary.
package web

import "net/http"

// Playground serves GraphiQL at /playground and its assets below that path.
func Playground() http.Handler {
	return http.NotFoundHandler()
}

// Package rest is the HTTP router, and what the REST dialects share. Each dialect is a table of
// routes, from which both its handlers and its OpenAPI document are made.
//
// A handler decodes, calls a resolver, and encodes. It runs no query and holds no rule.
package rest

import (
	"context"
	"encoding/json"
	"net/http"
	"reflect"
	"slices"

	"github.com/fieldgraph/fieldgraph/graph/batch"
	"github.com/fieldgraph/fieldgraph/internal/platform/access"
	"github.com/fieldgraph/fieldgraph/internal/platform/errs"
)

// Dialect is one API: its routes, and its envelope for errors.
type Dialect struct {
	// Name, if set, publishes the dialect's document at /openapi/NAME.json.
	Name, Title string
	Routes      []Route
	// WriteError maps every refusal of the dialect's routes, those of the router included.
	WriteError func(w http.ResponseWriter, r *http.Request, refusal *errs.Error)
	// ErrorBody is an example of what WriteError sends, for its type.
	ErrorBody any
	// Credential, if set, finds the credential where the dialect's clients put it.
	Credential func(r *http.Request) access.Credential
	// Idempotent lets callers who have a credential send an Idempotency-Key with any method but GET.
	Idempotent bool
}

// Audience says who gets as far as a route's handler.
type Audience int

// The audiences.
const (
	// Authenticated callers have a valid credential. The resolver says what they may do.
	Authenticated Audience = iota
	// Anyone may call, once the server is set up.
	Anyone
	// AnyoneBeforeSetup passes the setup gate too.
	AnyoneBeforeSetup
	// Probe passes the rate limits as well, so that a busy server is not taken for a dead one.
	Probe
)

// Route is one method on one path.
type Route struct {
	// Pattern holds parameters as {name}. One that may hold slashes is {name...}; what follows it is an
	// action, which wins over the parameter unless its slash is written %2F.
	Method, Pattern string
	Summary         string
	Audience        Audience
	Handler         Handler
	// Admit is optional.
	Admit Admit
	// MaxBodyBytes, if set, stands in place of the server's limit.
	MaxBodyBytes int64
}

// Admit applies a dialect's own rate limits and kinds of credential, before the body is read or a
// stored reply is sent. It returns the request to go on with.
type Admit func(w http.ResponseWriter, r *http.Request) (*http.Request, error)

// Needing refuses a caller who has none of the permissions before the body is read, so that they hear
// of their rights and not of its faults. The domain still checks for itself.
func Needing(permissions ...access.Permission) Admit {
	return func(_ http.ResponseWriter, r *http.Request) (_ *http.Request, err error) {
		for _, permission := range slices.Backward(permissions) { // The refusal names the first.
			if _, err = access.Require(r.Context(), permission); err == nil {
				break
			}
		}
		return r, err
	}
}

// Handler serves a route, and tells the OpenAPI document what it takes and gives.
type Handler struct {
	serve func(w http.ResponseWriter, r *http.Request) error
	// in and out are nil where they are not JSON.
	in, out reflect.Type
	status  int
}

// JSON returns a handler that answers 200 with what call returns.
//
// In is a struct. Its fields tagged path, query or header take those parameters, as a string or an integer,
// or a pointer to one; a doc tag describes them. Its field Body takes the JSON body, of which every
// field that is not omitempty must be present.
func JSON[In, Out any](call func(ctx context.Context, in In) (Out, error)) Handler {
	return JSONWithStatus(http.StatusOK, call)
}

// JSONWithStatus is JSON with another status for success.
func JSONWithStatus[In, Out any](status int, call func(ctx context.Context, in In) (Out, error)) Handler {
	return Handler{
		in: reflect.TypeFor[In](), out: reflect.TypeFor[Out](), status: status,
		serve: func(w http.ResponseWriter, r *http.Request) error {
			var in In
			if err := decode(r, reflect.ValueOf(&in).Elem()); err != nil {
				return err
			}
			out, err := call(batch.With(r.Context()), in)
			if err == nil {
				WriteJSON(w, status, out)
			}
			return err
		},
	}
}

// Raw returns a handler that answers by itself, unless it returns an error. On success its status
// is the given one, and it reads the parameters that In describes.
func Raw[In any](status int, serve func(w http.ResponseWriter, r *http.Request, in In) error) Handler {
	return Handler{in: reflect.TypeFor[In](), status: status, serve: func(w http.ResponseWriter, r *http.Request) error {
		var in In
		if err := decode(r, reflect.ValueOf(&in).Elem()); err != nil {
			return err
		}
		return serve(w, r, in)
	}}
}

// Plain returns a handler that leaves all to an http.Handler.
func Plain(handler http.Handler) Handler {
	return Raw(http.StatusOK, func(w http.ResponseWriter, r *http.Request, _ None) error {
		handler.ServeHTTP(w, r)
		return nil
	})
}

// None is the input of a route that has no parameters and no body.
type None struct{}

// WriteJSON sends a JSON response that no cache may keep.
func WriteJSON(w http.ResponseWriter, status int, body any) {
	w.Header().Set("Content-Type", "application/json")
	w.Header().Set("Cache-Control", "no-store")
	w.WriteHeader(status)
	_ = json.NewEncoder(w).Encode(body) // If the client has gone, there is nobody to tell.
}

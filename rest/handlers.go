package rest

import (
	"net/http"
	"reflect"

	"github.com/fieldgraph/fieldgraph/graph/batch"
)

// Typed is Raw for a handler whose usual answer is an Out in JSON, as the OpenAPI document then says.
func Typed[Out, In any](status int, serve func(w http.ResponseWriter, r *http.Request, in In) error) Handler {
	handler := Raw(status, func(w http.ResponseWriter, r *http.Request, in In) error {
		return serve(w, r.WithContext(batch.With(r.Context())), in)
	})
	handler.out = reflect.TypeFor[Out]()
	return handler
}

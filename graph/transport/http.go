package transport

import (
	"encoding/json"
	"errors"
	"mime"
	"net/http"
	"strings"

	"github.com/99designs/gqlgen/graphql"
	"github.com/vektah/gqlparser/v2/ast"
	"github.com/vektah/gqlparser/v2/gqlerror"

	"github.com/fieldgraph/fieldgraph/graph"
	"github.com/fieldgraph/fieldgraph/internal/platform/errs"
	"github.com/fieldgraph/fieldgraph/internal/platform/request"
)

const (
	jsonType     = "application/json"
	responseType = "application/graphql-response+json"
)

// params is a GraphQL request as it is sent, in every transport.
type params struct {
	Query         string         `json:"query"`
	OperationName string         `json:"operationName"`
	Variables     map[string]any `json:"variables"`
	Extensions    map[string]any `json:"extensions"`
}

func (p params) raw() (*graphql.RawParams, error) {
	if p.Query == "" && p.Extensions["persistedQuery"] == nil {
		return nil, errs.New(errs.Malformed, "the request has no query")
	}
	return &graphql.RawParams{Query: p.Query, OperationName: p.OperationName, Variables: p.Variables, Extensions: p.Extensions}, nil
}

func readParams(r *http.Request) (*graphql.RawParams, error) {
	var p params
	if r.Method == http.MethodPost {
		if mediaType, _, _ := mime.ParseMediaType(r.Header.Get("Content-Type")); mediaType != jsonType {
			return nil, errs.New(errs.UnsupportedMedia, "send the header Content-Type: %s", jsonType)
		}
		body, err := request.Body(r)
		if err == nil {
			err = request.DecodeJSON("the body", body, &p)
		}
		if err != nil {
			return nil, err
		}
		return p.raw()
	}
	query := r.URL.Query()
	p.Query, p.OperationName = query.Get("query"), query.Get("operationName")
	for name, target := range map[string]*map[string]any{"variables": &p.Variables, "extensions": &p.Extensions} {
		if text := query.Get(name); text != "" {
			if err := request.DecodeJSON(name, []byte(text), target); err != nil {
				return nil, err
			}
		}
	}
	return p.raw()
}

func (h *Handler) serveOne(w http.ResponseWriter, r *http.Request, params *graphql.RawParams) {
	op, refusals := h.prepare(r.Context(), params)
	switch {
	case refusals != nil:
		respond(w, r, refusalStatus(r, refusals[0]), &graphql.Response{Errors: refusals})
	case op.Operation.Operation == ast.Subscription:
		WriteError(w, r, errs.New(errs.Malformed, "a subscription needs a WebSocket, or the header Accept: %s", eventStreamType))
	case op.Operation.Operation == ast.Mutation && r.Method != http.MethodPost:
		refuseMutation(w, r)
	case isKeyed(r, op):
		h.serveKeyed(w, r, params, op)
	default:
		next, ctx := h.executor.DispatchOperation(r.Context(), op)
		if response := next(ctx); response != nil { // Or else the client has gone.
			respond(w, r, resultStatus(op, response), response)
		}
	}
}

func refuseMutation(w http.ResponseWriter, r *http.Request) {
	w.Header().Set("Allow", http.MethodPost)
	WriteError(w, r, errs.New(errs.MethodNotAllowed, "a mutation must be sent by POST"))
}

// refusalStatus follows GraphQL over HTTP: a bad document is a 400, except for older clients, which
// read the errors only of a 200.
func refusalStatus(r *http.Request, first error) int {
	if refusal, ok := errors.AsType[*errs.Error](first); ok && request.StatusOf(refusal.Code) >= http.StatusInternalServerError {
		return request.StatusOf(refusal.Code)
	}
	if strings.Contains(r.Header.Get("Accept"), responseType) {
		return http.StatusBadRequest
	}
	return http.StatusOK
}

// resultStatus is 200, unless a rate limit refused all that was asked: then a retry repeats nothing.
func resultStatus(op *graphql.OperationContext, response *graphql.Response) int {
	if len(response.Errors) == 1 && errs.CodeOf(response.Errors[0]) == errs.RateLimited &&
		len(graphql.CollectFields(op, op.Operation.SelectionSet, nil)) == 1 {
		return http.StatusTooManyRequests
	}
	return http.StatusOK
}

// WriteError refuses a request in GraphQL's envelope.
func WriteError(w http.ResponseWriter, r *http.Request, refusal *errs.Error) {
	respond(w, r, request.StatusOf(refusal.Code), &graphql.Response{Errors: gqlerror.List{graph.Present(r.Context(), refusal)}})
}

func respond(w http.ResponseWriter, r *http.Request, status int, response *graphql.Response) {
	if status != http.StatusOK {
		request.SetRetryAfter(w, errs.Public(response.Errors[0]))
	}
	writeBody(w, mediaTypeFor(r), status, appendResponse(nil, response))
}

func mediaTypeFor(r *http.Request) string {
	if strings.Contains(r.Header.Get("Accept"), responseType) {
		return responseType
	}
	return jsonType
}

func writeBody(w http.ResponseWriter, mediaType string, status int, body []byte) {
	w.Header().Set("Content-Type", mediaType+"; charset=utf-8")
	w.Header().Set("Cache-Control", "no-store")
	w.WriteHeader(status)
	_, _ = w.Write(body) // If the client has gone, there is nobody to tell.
}

// appendResponse writes data as it is, where json.Marshal would scan it again; and leaves it out
// when the operation never ran, as the specification wants.
func appendResponse(dst []byte, response *graphql.Response) []byte {
	dst = append(dst, '{')
	if len(response.Errors) > 0 {
		if dst = appendErrors(append(dst, `"errors":`...), response.Errors); response.Data != nil {
			dst = append(dst, ',')
		}
	}
	if response.Data != nil {
		dst = append(append(dst, `"data":`...), response.Data...)
	}
	return append(dst, '}')
}

// One failed edge of a long list fails the same way for each item, which is no use to repeat.
const maxErrors = 100

func appendErrors(dst []byte, list gqlerror.List) []byte {
	encoded, _ := json.Marshal(list[:min(len(list), maxErrors)]) // They hold only strings and numbers.
	return append(dst, encoded...)
}

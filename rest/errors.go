package rest

import (
	"net/http"
	"strings"

	"github.com/fieldgraph/fieldgraph/internal/platform/errs"
	"github.com/fieldgraph/fieldgraph/internal/platform/request"
)

// Problem is the code and message of a refusal.
type Problem struct {
	Code    string `json:"code"`
	Message string `json:"message"`
}

// ProblemOf words a refusal with a dialect's own name for its code, or else with ours in lower case.
func ProblemOf(refusal *errs.Error, names map[errs.Code]string) Problem {
	name, ok := names[refusal.Code]
	if !ok {
		name = strings.ToLower(string(refusal.Code))
	}
	return Problem{Code: name, Message: refusal.Message}
}

// ErrorBody is the envelope for paths that belong to no dialect.
type ErrorBody struct {
	Error Problem `json:"error"`
}

// WriteError refuses a request with an ErrorBody.
func WriteError(w http.ResponseWriter, _ *http.Request, refusal *errs.Error) {
	WriteJSON(w, request.StatusOf(refusal.Code), ErrorBody{ProblemOf(refusal, nil)})
}

// writeUnrouted cannot know whose client has called, and adds the request's id as OpenSense's expect it.
func writeUnrouted(w http.ResponseWriter, r *http.Request, refusal *errs.Error) {
	worded := ProblemOf(refusal, nil)
	WriteJSON(w, request.StatusOf(refusal.Code), map[string]any{"error": map[string]string{
		"code": worded.Code, "message": worded.Message, "request_id": "req_" + request.From(r.Context()).ID,
	}})
}

// aborted is the failure of a response that has begun.
type aborted struct{ error }

// Abort makes the router break the connection, so that no client takes half a response for the whole.
func Abort(err error) error { return aborted{err} }

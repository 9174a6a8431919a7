package opensense

import (
	"errors"
	"net/http"
	"strings"

	"github.com/fieldgraph/fieldgraph/internal/platform/errs"
	"github.com/fieldgraph/fieldgraph/internal/platform/request"
	"github.com/fieldgraph/fieldgraph/rest"
)

type errorBody struct {
	Error problem `json:"error"`
}

type problem struct {
	rest.Problem
	RequestID string `json:"request_id"`
}

// A refusal's code is its reason in lower case, unless that is renamed here; without a reason, its code's.
var (
	reasonNames = map[errs.Reason]string{
		errs.NoCredential: "auth_required",
		errs.Expired:      "token_expired",
		errs.TimeInFuture: "ts_in_future",
		errs.TimeTooOld:   "ts_too_old",
	}
	codeNames = map[errs.Code]string{
		errs.Malformed:       "bad_json",
		errs.Unauthenticated: "token_invalid",
		errs.Invalid:         "invalid_field",
		errs.Unavailable:     "db_unavailable",
	}
)

func writeError(w http.ResponseWriter, r *http.Request, refusal *errs.Error) {
	worded, status := rest.ProblemOf(refusal, codeNames), request.StatusOf(refusal.Code)
	if name, renamed := reasonNames[refusal.Reason]; renamed {
		worded.Code = name
	} else if refusal.Reason != "" {
		worded.Code = lower(refusal.Reason)
	}
	if refusal.Reason == errs.NoMeasurements || refusal.Reason == errs.InvalidMeasurement {
		status = http.StatusBadRequest
	}
	rest.WriteJSON(w, status, errorBody{problem{worded, "req_" + request.From(r.Context()).ID}})
}

func badQuery(format string, args ...any) error {
	return errs.New(errs.Malformed, format, args...).Because(errs.BadQuery)
}

// inQuery words a resolver's refusal of its arguments as one of the query from which they came.
func inQuery(err error) error {
	if code := errs.CodeOf(err); code == errs.Invalid || code == errs.LimitExceeded {
		return badQuery("%v", err)
	}
	return err
}

// reworded puts the dialect's names in a refusal's message.
func reworded(err error, names *strings.Replacer) error {
	refusal, ok := errors.AsType[*errs.Error](err)
	if !ok {
		return err
	}
	copied := *refusal
	copied.Message = names.Replace(refusal.Message)
	return &copied
}

func missingField(name string) error {
	return errs.New(errs.Malformed, "the request lacks %s", name).Because(errs.MissingField)
}

// Package influx serves the write endpoints of InfluxDB 1 and 2, for Telegraf and their clients.
package influx

import (
	"cmp"
	"context"
	"net/http"
	"strings"
	"time"

	"golang.org/x/sync/semaphore"

	"github.com/fieldgraph/fieldgraph/graph"
	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/platform/access"
	"github.com/fieldgraph/fieldgraph/internal/platform/errs"
	"github.com/fieldgraph/fieldgraph/internal/platform/request"
	"github.com/fieldgraph/fieldgraph/rest"
)

type api struct {
	graph    *graph.Resolver
	maxBytes int64
	// inWork bounds the text that is inflated and parsed at one time, which takes many times its size.
	inWork *semaphore.Weighted
}

// Dialect returns the routes. maxBytes bounds a body, both before and after it is inflated.
func Dialect(resolver *graph.Resolver, maxBytes int64) *rest.Dialect {
	a := &api{graph: resolver, maxBytes: maxBytes, inWork: semaphore.NewWeighted(maxBytes)}
	write := rest.Raw(http.StatusNoContent, a.write)
	return &rest.Dialect{
		Name: "influx", Title: "fieldgraph: InfluxDB line protocol", WriteError: writeError, ErrorBody: problem{}, Credential: credentialOf,
		Routes: []rest.Route{
			{Method: http.MethodPost, Pattern: "/write", Handler: write, MaxBodyBytes: maxBytes, Summary: "Store lines, as InfluxDB 1 does"},
			{Method: http.MethodPost, Pattern: "/api/v2/write", Handler: write, MaxBodyBytes: maxBytes, Summary: "Store lines, as InfluxDB 2 does"},
			{Method: http.MethodGet, Pattern: "/ping", Handler: rest.Raw(http.StatusNoContent, ping), Audience: rest.Anyone, Summary: "Say that the server is up"},
		},
	}
}

// credentialOf takes an API key or a token wherever InfluxDB's clients put a token or a password.
func credentialOf(r *http.Request) access.Credential {
	credential := access.CredentialOf(r.Header)
	if _, password, ok := r.BasicAuth(); ok {
		credential.Secret = password
	} else if scheme, token, ok := strings.Cut(credential.Secret, " "); ok && strings.EqualFold(scheme, "Token") {
		credential.Secret = strings.TrimSpace(token[strings.IndexByte(token, ':')+1:]) // It may be username:password.
	}
	credential.Secret = cmp.Or(credential.Secret, r.URL.Query().Get("p"))
	return credential
}

// problem is the error body of both versions at once.
type problem struct {
	Code    string `json:"code"`
	Message string `json:"message"`
	Error   string `json:"error"`
}

var codes = map[errs.Code]string{
	errs.Malformed: "invalid", errs.LimitExceeded: "invalid", errs.Conflict: "invalid", errs.Unauthenticated: "unauthorized",
	errs.TooLarge: "request too large", errs.RateLimited: "too many requests", errs.Internal: "internal error",
	errs.UnsupportedMedia: "unsupported media type", errs.MethodNotAllowed: "method not allowed",
}

// writeError gives 400 for all that is wrong with the lines, since clients would retry on another status.
func writeError(w http.ResponseWriter, _ *http.Request, refusal *errs.Error) {
	status, code := request.StatusOf(refusal.Code), rest.ProblemOf(refusal, codes).Code
	if code == "invalid" {
		status = http.StatusBadRequest
	}
	rest.WriteJSON(w, status, problem{Code: code, Message: refusal.Message, Error: refusal.Message})
}

func ping(w http.ResponseWriter, _ *http.Request, _ rest.None) error {
	w.Header().Set("X-Influxdb-Version", "fieldgraph") // Some clients take its absence for a wrong address.
	w.WriteHeader(http.StatusNoContent)
	return nil
}

type writeInput struct {
	Precision string `query:"precision" doc:"The unit of the timestamps: ns (the default), us, ms, s, m or h."`
}

var precisions = map[string]time.Duration{
	"": time.Nanosecond, "n": time.Nanosecond, "ns": time.Nanosecond, "u": time.Microsecond, "us": time.Microsecond, "µ": time.Microsecond,
	"ms": time.Millisecond, "s": time.Second, "m": time.Minute, "h": time.Hour,
}

func (a *api) write(w http.ResponseWriter, r *http.Request, in writeInput) error {
	precision, ok := precisions[in.Precision]
	if !ok {
		return errs.New(errs.Invalid, "precision must be ns, us, ms, s, m or h")
	}
	b, err := readBody(r, a.maxBytes)
	if err != nil {
		return err
	}
	if err := a.record(r.Context(), b, precision); err != nil {
		return err
	}
	w.WriteHeader(http.StatusNoContent)
	return nil
}

func (a *api) record(ctx context.Context, b body, precision time.Duration) error {
	if err := a.inWork.Acquire(ctx, b.size); err != nil {
		return err
	}
	defer a.inWork.Release(b.size)
	lines, err := b.text(a.maxBytes)
	if err == nil {
		_, err = a.graph.Mutation().RecordLines(ctx, lines, new(model.Span(precision)))
	}
	return err
}

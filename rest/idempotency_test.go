package rest_test

import (
	"context"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/stretchr/testify/require"

	"github.com/fieldgraph/fieldgraph/internal/platform/errs"
	"github.com/fieldgraph/fieldgraph/internal/platform/idempotency"
	"github.com/fieldgraph/fieldgraph/internal/platform/secrets"
	"github.com/fieldgraph/fieldgraph/internal/testkit/client"
	"github.com/fieldgraph/fieldgraph/rest"
)

func TestADialectTakesIdempotencyKeys(t *testing.T) {
	s, log := start(t), slog.New(slog.DiscardHandler)
	box, err := secrets.New(strings.Repeat("k", 32))
	require.NoError(t, err)
	var runs atomic.Int64
	create := func(context.Context, struct{ Body struct{} }) (int64, error) {
		if run := runs.Add(1); run > 1 {
			return run, nil
		}
		return 0, errs.New(errs.RateLimited, "not yet")
	}
	allow := func(context.Context) error { return nil }
	server := httptest.NewServer(rest.NewRouter(
		rest.Config{
			MaxBodyBytes: 100, Admit: allow, CheckInitialized: allow, Auth: s.Services.Identity, Keys: idempotency.New(s.Store, box, s.Clock, log),
		},
		log, prometheus.NewRegistry(),
		&rest.Dialect{Name: "things", Idempotent: true, WriteError: rest.WriteError, ErrorBody: rest.ErrorBody{}, Routes: []rest.Route{
			{Method: post, Pattern: "/things/{id}", Handler: rest.JSONWithStatus(http.StatusCreated, create)},
		}}))
	defer server.Close()
	keyed := client.New(t, server.URL).As(s.Admin.Secret()).With(idempotency.Header, "k")

	require.Equal(t, http.StatusTooManyRequests, keyed.Request(post, "/things/1", "{}").Status)
	for _, replayed := range []string{"", "true"} {
		reply := keyed.Request(post, "/things/1", "{}")
		require.Equal(t, []any{http.StatusCreated, "2\n", "application/json", replayed},
			[]any{reply.Status, reply.Text, reply.Header.Get("Content-Type"), reply.Header.Get(idempotency.ReplayedHeader)})
	}
	for path, body := range map[string]string{"/things/1": `{"a": 1}`, "/things/2": "{}"} {
		reply := keyed.Request(post, path, body)
		require.Equal(t, []any{http.StatusConflict, "idempotency_conflict"}, []any{reply.Status, reply.Get("error.code").Str})
	}
	require.Contains(t, keyed.Request(get, "/openapi/things.json", nil).Text, idempotency.Header)
}

package transport_test

import (
	"net/http"
	"strings"
	"sync"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/fieldgraph/fieldgraph/internal/testkit/client"
	"github.com/fieldgraph/fieldgraph/internal/testkit/testserver"
)

const (
	keyHeader, replayedHeader = "Idempotency-Key", "Idempotent-Replayed"
	createKey                 = `mutation { createApiKey(input: {name: "once", scopes: ["points:read"]}) { secret } }`
)

func TestIdempotencyKeyRunsAMutationOnce(t *testing.T) {
	testserver.Each(t, testserver.Options{}, func(t *testing.T, s *testserver.Server) {
		replies := make([]client.Response, 8)
		var retries sync.WaitGroup
		for i := range replies {
			retries.Go(func() { replies[i] = s.Admin.With(keyHeader, "k").Do(createKey) })
		}
		retries.Wait()
		s.Restart()
		keyed := s.Anonymous.Login("master", "admin", testserver.AdminPassword).With(keyHeader, "k")
		first, fresh := replies[0], 0
		require.NotEmpty(t, first.Get("data.createApiKey.secret").Str, first.Text)
		for _, reply := range append(replies, keyed.Do(createKey)) {
			require.Equal(t, first.Text, reply.Text)
			if reply.Header.Get(replayedHeader) != "true" {
				fresh++
			}
		}
		require.Equal(t, 1, fresh)
		require.Equal(t, "event: next\ndata: "+first.Text+"\n\nevent: complete\ndata:\n\n",
			keyed.With("Accept", "text/event-stream").Do(createKey).Text)

		conflict := keyed.Do(`mutation { createPoint(input: {key: "a"}) { id } }`)
		require.Equal(t, http.StatusConflict, conflict.Status)
		require.Equal(t, "IDEMPOTENCY_CONFLICT", conflict.Code())
		keyed.Expect(`{"point": null}`, `{ point(key: "a") { id } }`)
		keyed.With(keyHeader, strings.Repeat("k", 129)).Refused("BAD_REQUEST", "128 characters", createKey)

		apiKey, _ := s.Key("points:read")
		for _, other := range []*client.Client{s.Realm("other"), apiKey, s.Anonymous} {
			reply := other.With(keyHeader, "k").Do(createKey)
			require.NotEqual(t, first.Text, reply.Text)
			require.Empty(t, reply.Header.Get(replayedHeader))
		}
	})
}

// A failed login is worth a retry, so the reply is kept only if something else in the request was written.
func TestIdempotencyKeyIsMarkedByAGroupCommitButNotByTheAuditOfAFailure(t *testing.T) {
	testserver.Each(t, testserver.Options{}, func(t *testing.T, s *testserver.Server) {
		const fail = `login(username: "admin", password: "wrong") { token }`
		for fields, replayed := range map[string]string{
			fail: "", `recordSamples(samples: [{key: "a", value: 1}]) { accepted } ` + fail: "true",
		} {
			keyed, mutation := s.Admin.With(keyHeader, "k"+replayed), "mutation { "+fields+" }"
			keyed.Refused("UNAUTHENTICATED", "wrong", mutation)
			require.Equal(t, replayed, keyed.Do(mutation).Header.Get(replayedHeader), fields)
		}
	})
}

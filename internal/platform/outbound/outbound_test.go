package outbound

import (
	"context"
	"io"
	"net/http"
	"net/http/httptest"
	"net/url"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestRedirectsKeepThePostAndLeaveSecretsBehind(t *testing.T) {
	echo := http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if to := r.URL.Query().Get("to"); to != "" {
			status, _ := strconv.Atoi(r.URL.Query().Get("status"))
			http.Redirect(w, r, to, status)
			return
		}
		body, _ := io.ReadAll(r.Body)
		_, _ = io.WriteString(w, strings.Join([]string{r.Method, string(body), r.Header.Get("Content-Type"), r.Header.Get("X-Key"), r.Referer()}, "|"))
	})
	home, other := httptest.NewServer(echo), httptest.NewServer(echo)
	defer home.Close()
	defer other.Close()
	c := New(networks("127.0.0.0/8"))
	post := func(ctx context.Context, query string) string {
		request, err := http.NewRequestWithContext(ctx, http.MethodPost, home.URL+"/hush"+query, strings.NewReader("body"))
		require.NoError(t, err)
		request.Header = http.Header{"X-Key": {"key"}, "Content-Type": {"text/plain"}}
		response, err := c.Do(request)
		if err != nil {
			assert.NotContains(t, err.Error(), "hush")
			return err.Error()
		}
		defer func() { _ = response.Body.Close() }()
		answer, _ := io.ReadAll(response.Body)
		return string(answer)
	}
	hops := func(count int) (query string) {
		for range count {
			query = "?status=307&to=" + url.QueryEscape("/"+query)
		}
		return query
	}

	assert.Equal(t, "POST|body|text/plain|key|", post(t.Context(), "?status=308&to=/moved"))
	assert.Equal(t, "POST|body|text/plain||", post(t.Context(), "?status=307&to="+other.URL))
	assert.Contains(t, post(SameHostOnly(t.Context()), "?status=307&to="+other.URL), "another host")
	for _, status := range []string{"301", "302", "303"} {
		assert.Contains(t, post(t.Context(), "?status="+status+"&to=/moved"), "would turn the POST into a GET")
	}
	assert.Equal(t, "POST|body|text/plain|key|", post(t.Context(), hops(3)))
	assert.Contains(t, post(t.Context(), hops(4)), "more than 3 redirects")
}

func TestRetryAfterIsSecondsOrADate(t *testing.T) {
	now := time.Date(2026, time.March, 2, 10, 0, 0, 0, time.UTC)
	for text, want := range map[string]time.Duration{
		"0": 0, "120": 2 * time.Minute, "99999999999999999999999": (1<<32 - 1) * time.Second,
		"Mon, 02 Mar 2026 10:05:00 GMT": 5 * time.Minute, "Mon, 02 Mar 2026 09:00:00 GMT": 0,
	} {
		pause, given := RetryAfter(http.Header{"Retry-After": {text}}, now)
		assert.True(t, given, text)
		assert.Equal(t, want, pause, text)
	}
	for _, text := range []string{"", "-1", "1.5", "soon"} {
		_, given := RetryAfter(http.Header{"Retry-After": {text}}, now)
		assert.False(t, given, text)
	}
}

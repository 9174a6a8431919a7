package web_test

import (
	"compress/gzip"
	"io"
	"net/http"
	"net/http/httptest"
	"regexp"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/fieldgraph/fieldgraph/web"
)

const script = "/playground/playground.js"

// serve sends one request. Headers are given as name, value, name, value.
func serve(t *testing.T, method, path string, headers ...string) *httptest.ResponseRecorder {
	t.Helper()
	request := httptest.NewRequestWithContext(t.Context(), method, path, nil)
	for i := 0; i < len(headers); i += 2 {
		request.Header.Set(headers[i], headers[i+1])
	}
	response := httptest.NewRecorder()
	web.Playground().ServeHTTP(response, request)
	return response
}

func TestPageAndAllThatItNamesAreServed(t *testing.T) {
	page := serve(t, http.MethodGet, "/playground")
	require.Equal(t, http.StatusOK, page.Code)
	assert.Equal(t, "text/html; charset=utf-8", page.Header().Get("Content-Type"))
	assert.Equal(t, page.Body.String(), serve(t, http.MethodGet, "/playground/").Body.String())

	types := map[string]string{}
	for _, link := range regexp.MustCompile(`(?:src|href)="([^"]*)"`).FindAllStringSubmatch(page.Body.String(), -1) {
		response := serve(t, http.MethodGet, link[1])
		assert.Equal(t, http.StatusOK, response.Code, link[1])
		types[link[1]] = response.Header().Get("Content-Type")
	}
	assert.Equal(t, map[string]string{
		script:                       "text/javascript; charset=utf-8",
		"/playground/playground.css": "text/css; charset=utf-8",
		"/playground/icon.svg":       "image/svg+xml",
	}, types)
}

func TestPolicyAllowsOnlyOurOrigin(t *testing.T) {
	policy := serve(t, http.MethodGet, "/playground").Header().Get("Content-Security-Policy")
	for _, closed := range []string{"default-src", "base-uri", "form-action", "frame-ancestors"} {
		assert.Contains(t, policy, closed+" 'none'")
	}
	for directive := range strings.SplitSeq(policy, ";") {
		assert.Subset(t, []string{"'self'", "'none'"}, strings.Fields(directive)[1:], directive)
	}
}

func TestGzipGoesToClientsThatTakeIt(t *testing.T) {
	for accept, want := range map[string]string{
		"gzip":              "gzip",
		"br, GZIP ; q=0.5":  "gzip",
		"*":                 "gzip",
		"*;q=0, gzip":       "gzip",
		"":                  "",
		"br, identity":      "",
		"gzip;q=0":          "",
		"*, gzip;q=0.000":   "",
		"gzip;q=not-number": "",
	} {
		header := serve(t, http.MethodHead, script, "Accept-Encoding", accept).Header()
		assert.Equal(t, want, header.Get("Content-Encoding"), accept)
		assert.Equal(t, "Accept-Encoding", header.Get("Vary"), accept)
	}
}

func TestBothEncodingsHoldTheSameScript(t *testing.T) {
	plain, packed := serve(t, http.MethodGet, script), serve(t, http.MethodGet, script, "Accept-Encoding", "gzip")
	assert.Less(t, packed.Body.Len(), 450_000, "the bundle has grown")
	assert.NotEqual(t, plain.Header().Get("ETag"), packed.Header().Get("ETag"))
	reader, err := gzip.NewReader(packed.Body)
	require.NoError(t, err)
	unpacked, err := io.ReadAll(reader)
	require.NoError(t, err)
	assert.True(t, string(unpacked) == plain.Body.String(), "the encodings differ")
}

func TestUnchangedFileIsNotSentAgain(t *testing.T) {
	for _, path := range []string{"/playground", script} {
		first := serve(t, http.MethodGet, path, "Accept-Encoding", "gzip")
		assert.Equal(t, "no-cache", first.Header().Get("Cache-Control"))
		again := serve(t, http.MethodGet, path, "Accept-Encoding", "gzip", "If-None-Match", first.Header().Get("ETag"))
		assert.Equal(t, http.StatusNotModified, again.Code, path)
		assert.Zero(t, again.Body.Len(), path)
		assert.Equal(t, http.StatusOK, serve(t, http.MethodGet, path, "If-None-Match", `"older"`).Code, path)
	}
}

func TestAnythingElseIsRefused(t *testing.T) {
	for _, path := range []string{
		"/", "/playgrounds", "/playground/missing.js", script + ".gz", script + "/",
		"/playground/../playground.go", "/playground/%2e%2e/package.json",
	} {
		assert.Equal(t, http.StatusNotFound, serve(t, http.MethodGet, path).Code, path)
	}
	response := serve(t, http.MethodPost, "/playground")
	assert.Equal(t, http.StatusMethodNotAllowed, response.Code)
	assert.Equal(t, "GET, HEAD", response.Header().Get("Allow"))
}

func TestLicencesNameWhatIsBundled(t *testing.T) {
	licences := serve(t, http.MethodGet, "/playground/licenses.txt").Body.String()
	for _, name := range []string{"graphiql", "graphql", "graphql-ws", "react", "react-dom", "codemirror"} {
		assert.True(t, strings.Contains(licences, "=\n"+name+" "), "%s is missing", name)
	}
}

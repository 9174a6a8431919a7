// Package client calls a running server from a test, over HTTP and WebSockets, as any client would.
package client

import (
	"bytes"
	"encoding/json"
	"io"
	"maps"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
	"github.com/tidwall/gjson"
)

// Patience is how long a test waits for what must happen. It is never part of an assertion.
const Patience = 60 * time.Second

// Vars are the variables of an operation.
type Vars = map[string]any

// Client sends requests with a fixed set of headers.
type Client struct {
	URL    string
	Header http.Header
	t      testing.TB
}

// New returns a client with no credential.
func New(t testing.TB, url string) *Client { return &Client{URL: url, Header: http.Header{}, t: t} }

// With returns a client that also sends a header.
func (c *Client) With(name, value string) *Client {
	next := &Client{URL: c.URL, Header: c.Header.Clone(), t: c.t}
	next.Header.Set(name, value)
	return next
}

// For returns the same client for a subtest.
func (c *Client) For(t testing.TB) *Client { return &Client{URL: c.URL, Header: c.Header, t: t} }

// As returns a client with another token or API key.
func (c *Client) As(secret string) *Client { return c.With("Authorization", "Bearer "+secret) }

// Secret returns the client's token or API key.
func (c *Client) Secret() string { return strings.TrimPrefix(c.Header.Get("Authorization"), "Bearer ") }

// Login returns a client for a user.
func (c *Client) Login(realm, username, password string) *Client {
	c.t.Helper()
	data := c.Must(`mutation($r: String, $u: String!, $p: String!) { login(realm: $r, username: $u, password: $p) { token } }`,
		Vars{"r": realm, "u": username, "p": password})
	return New(c.t, c.URL).As(data.Get("login.token").Str)
}

// Response is a whole HTTP response, whose body can be searched as JSON.
type Response struct {
	gjson.Result
	Status int
	Header http.Header
	Text   string
}

// Code returns the code of the first GraphQL error, or the empty string.
func (r Response) Code() string { return r.Get("errors.0.extensions.code").Str }

// Request sends a body: a string as it is, nil as none, and anything else as JSON.
func (c *Client) Request(method, path string, body any) Response {
	c.t.Helper()
	var payload []byte
	if text, ok := body.(string); ok {
		payload = []byte(text)
	} else if body != nil {
		var err error
		payload, err = json.Marshal(body)
		require.NoError(c.t, err)
	}
	request, err := http.NewRequestWithContext(c.t.Context(), method, c.URL+path, bytes.NewReader(payload))
	require.NoError(c.t, err)
	request.Header.Set("Content-Type", "application/json")
	maps.Copy(request.Header, c.Header)
	request.Host = c.Header.Get("Host")
	response, err := httpClient.Do(request)
	require.NoError(c.t, err)
	defer response.Body.Close()
	text, err := io.ReadAll(response.Body)
	require.NoError(c.t, err)
	return Response{Result: gjson.ParseBytes(text), Status: response.StatusCode, Header: response.Header, Text: string(text)}
}

// A connection that is opened and never used would hold up the server's shutdown, so none is kept.
var httpClient = &http.Client{Timeout: Patience, Transport: &http.Transport{DisableKeepAlives: true}}

// Do sends a GraphQL operation.
func (c *Client) Do(query string, vars ...Vars) Response {
	c.t.Helper()
	return c.Request(http.MethodPost, "/graphql", operation(query, vars))
}

func operation(query string, vars []Vars) Vars {
	body := Vars{"query": query}
	if len(vars) > 0 {
		body["variables"] = vars[0]
	}
	return body
}

// Must returns the data of an operation that has to succeed.
func (c *Client) Must(query string, vars ...Vars) gjson.Result {
	c.t.Helper()
	response := c.Do(query, vars...)
	require.False(c.t, response.Get("errors").Exists(), "%.300s\n%.1000s", query, response.Text)
	require.Equal(c.t, http.StatusOK, response.Status, response.Text)
	return response.Get("data")
}

// Refused requires an operation to fail with a code, and with a message that holds a text.
func (c *Client) Refused(code, inMessage, query string, vars ...Vars) {
	c.t.Helper()
	response := c.Do(query, vars...)
	require.Equal(c.t, code, response.Code(), "%.300s\n%.1000s", query, response.Text)
	require.Contains(c.t, response.Get("errors.0.message").Str, inMessage)
}

// Expect requires the data of an operation to equal a JSON text.
func (c *Client) Expect(want, query string, vars ...Vars) {
	c.t.Helper()
	require.JSONEq(c.t, want, c.Must(query, vars...).Raw, query)
}

// Await repeats a query until its data is a JSON text, which must be written without spaces.
func (c *Client) Await(want, query string, vars ...Vars) {
	c.t.Helper()
	var got string
	if !Until(func() bool { got = c.Must(query, vars...).Raw; return got == want }) {
		require.Equal(c.t, want, got, "gave up waiting for %s", query)
	}
}

// Until repeats a check until it holds, and reports false if it never does.
func Until(holds func() bool) bool {
	again, giveUp := time.NewTicker(5*time.Millisecond), time.After(Patience)
	defer again.Stop()
	for !holds() {
		select {
		case <-again.C:
		case <-giveUp:
			return false
		}
	}
	return true
}

package e2e

import (
	"bytes"
	"context"
	"encoding/json"
	"io"
	"net/http"
	"testing"

	"github.com/tidwall/gjson"

	"github.com/fieldgraph/fieldgraph/internal/testkit/client"
)

// patiently returns a context that only ends a wait that hangs.
func patiently(t *testing.T) context.Context {
	ctx, cancel := context.WithTimeout(t.Context(), client.Patience)
	t.Cleanup(cancel)
	return ctx
}

// post sends an operation. Unlike the methods of client.Client, it leaves a broken connection to
// its caller, and takes any HTTP client.
func post(ctx context.Context, via *http.Client, as *client.Client, query string, vars client.Vars) (gjson.Result, error) {
	body, err := json.Marshal(client.Vars{"query": query, "variables": vars})
	if err != nil {
		return gjson.Result{}, err
	}
	request, err := http.NewRequestWithContext(ctx, http.MethodPost, as.URL+"/graphql", bytes.NewReader(body))
	if err != nil {
		return gjson.Result{}, err
	}
	request.Header = as.With("Content-Type", "application/json").Header
	response, err := via.Do(request)
	if err != nil {
		return gjson.Result{}, err
	}
	defer response.Body.Close()
	text, err := io.ReadAll(response.Body)
	return gjson.ParseBytes(text), err
}

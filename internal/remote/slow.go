package remote

import (
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"strings"
)

// patient returns a Client that gives a request all the time it takes.
func (c *Client) patient() *Client {
	patient := *c
	patient.http = &http.Client{CheckRedirect: c.http.CheckRedirect}
	return &patient
}

// CallOnce runs an operation that may take long, and must not be repeated.
func (c *Client) CallOnce(ctx context.Context, query string, data any) error {
	body, err := json.Marshal(map[string]any{"query": query})
	if err != nil {
		return err
	}
	return c.patient().post(ctx, body, data)
}

// Download copies what the server has at a path.
func (c *Client) Download(ctx context.Context, path string, to io.Writer) error {
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, strings.TrimSuffix(c.cfg.Server, "/graphql")+path, nil)
	if err != nil {
		return err
	}
	request.Header.Set("Authorization", "Bearer "+c.cfg.Token)
	response, err := c.patient().http.Do(request)
	if err != nil {
		return err
	}
	defer response.Body.Close()
	if response.StatusCode != http.StatusOK {
		var refusal struct{ Error struct{ Message string } }
		_ = json.NewDecoder(io.LimitReader(response.Body, maxReplyBytes)).Decode(&refusal) // A proxy's page is no JSON.
		return fmt.Errorf("the server refuses: %s", cmp.Or(refusal.Error.Message, response.Status))
	}
	_, err = io.Copy(to, response.Body)
	return err
}

// Package remote calls a server's GraphQL API for the client commands.
package remote

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"strconv"
	"strings"
	"time"

	"github.com/jonboulle/clockwork"

	"github.com/fieldgraph/fieldgraph/internal/platform/access"
	"github.com/fieldgraph/fieldgraph/internal/platform/errs"
)

const (
	maxReplyBytes  = 16 << 20
	requestTimeout = 3 * time.Minute
	// patience is how long one call waits in all for a server that is busy or away.
	patience = time.Hour
	maxPause = 30 * time.Second
)

// Config says whom to call, and as whom.
type Config struct {
	Server string `default:"http://127.0.0.1:8080" placeholder:"URL" help:"The server; by default ${default}."`
	Token  string `placeholder:"TEXT" help:"A login token or an API key. Prefer the variable to the flag."`
	Realm  string `placeholder:"KEY" help:"The realm to act in, for an admin of master."`
}

// Client makes one call at a time.
type Client struct {
	cfg     Config
	http    *http.Client
	clock   clockwork.Clock
	waiting func(cause error, pause time.Duration)
	// reached is true once the server has answered. Until then, silence means a wrong address.
	reached bool
}

// New returns a Client, which calls waiting before each pause.
func New(cfg Config, clock clockwork.Clock, waiting func(cause error, pause time.Duration)) (*Client, error) {
	if parsed, err := url.Parse(cfg.Server); err != nil || parsed.Host == "" || (parsed.Scheme != "http" && parsed.Scheme != "https") {
		return nil, errors.New("--server must look like https://fieldgraph.example.com")
	}
	if cfg.Token = strings.TrimSpace(cfg.Token); cfg.Token == "" {
		return nil, errors.New("set FIELDGRAPH_TOKEN to a login token or an API key, or try --dry-run")
	}
	cfg.Server = strings.TrimSuffix(strings.TrimRight(cfg.Server, "/"), "/graphql") + "/graphql"
	stay := func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse }
	return &Client{cfg: cfg, clock: clock, waiting: waiting, http: &http.Client{Timeout: requestTimeout, CheckRedirect: stay}}, nil
}

// Call runs an operation that is safe to repeat, and decodes its data. It waits out rate limits and
// outages. The server's refusal is an *errs.Error.
func (c *Client) Call(ctx context.Context, query string, variables map[string]any, data any) error {
	body, err := json.Marshal(map[string]any{"query": query, "variables": variables})
	if err != nil {
		return err
	}
	for backoff, waited := time.Second, time.Duration(0); ; backoff = min(2*backoff, maxPause) {
		err := c.post(ctx, body, data)
		refusal, ok := errors.AsType[*errs.Error](err)
		if !ok || (refusal.Code != errs.RateLimited && refusal.Code != errs.Unavailable) || ctx.Err() != nil {
			return err
		}
		pause := cmp.Or(max(refusal.RetryAfter, 0), backoff)
		if waited += pause; waited > patience {
			return fmt.Errorf("the server does not take the call within an hour: %w", err)
		}
		c.waiting(err, pause)
		select {
		case <-c.clock.After(pause):
		case <-ctx.Done():
			return ctx.Err()
		}
	}
}

func (c *Client) post(ctx context.Context, body []byte, data any) error {
	request, err := http.NewRequestWithContext(ctx, http.MethodPost, c.cfg.Server, bytes.NewReader(body))
	if err != nil {
		return err
	}
	request.Header.Set("Content-Type", "application/json")
	request.Header.Set("Authorization", "Bearer "+c.cfg.Token)
	if c.cfg.Realm != "" {
		request.Header.Set(access.RealmHeader, c.cfg.Realm)
	}
	response, err := c.http.Do(request)
	if err == nil {
		defer response.Body.Close()
		c.reached = true
		body, err = io.ReadAll(io.LimitReader(response.Body, maxReplyBytes))
	}
	switch {
	case err == nil:
		return decode(response, body, data)
	case c.reached:
		return errs.New(errs.Unavailable, "the server does not answer: %v", err)
	default:
		return fmt.Errorf("cannot reach the server; is --server right? %w", err)
	}
}

// What a proxy's own pages mean.
var statusCodes = map[int]errs.Code{
	http.StatusRequestEntityTooLarge: errs.TooLarge,
	http.StatusTooManyRequests:       errs.RateLimited,
	http.StatusBadGateway:            errs.Unavailable,
	http.StatusServiceUnavailable:    errs.Unavailable,
	http.StatusGatewayTimeout:        errs.Unavailable,
}

func decode(response *http.Response, body []byte, data any) error {
	var reply struct {
		Data   json.RawMessage
		Errors []struct {
			Message    string
			Extensions struct {
				Code       errs.Code
				RetryAfter int32
			}
		}
	}
	err := json.Unmarshal(body, &reply)
	seconds, _ := strconv.ParseInt(response.Header.Get("Retry-After"), 10, 32) // Without it, we back off.
	switch code := statusCodes[response.StatusCode]; {
	case err == nil && len(reply.Errors) > 0:
		first := reply.Errors[0]
		seconds = max(seconds, int64(first.Extensions.RetryAfter))
		return &errs.Error{Code: cmp.Or(first.Extensions.Code, code), Message: first.Message, RetryAfter: time.Duration(seconds) * time.Second}
	case err == nil && reply.Data != nil && response.StatusCode == http.StatusOK:
		return json.Unmarshal(reply.Data, data)
	case code != "":
		return &errs.Error{Code: code, Message: "the server answers " + response.Status, RetryAfter: time.Duration(seconds) * time.Second}
	default:
		return fmt.Errorf("%s answers %s, and not in GraphQL; is --server right?", response.Request.URL.Redacted(), response.Status)
	}
}

// Package outbound guards calls to addresses that users give, so that nobody reaches through the
// server what only the server can reach.
package outbound

import (
	"cmp"
	"context"
	"errors"
	"maps"
	"net"
	"net/http"
	"net/netip"
	"net/url"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"time"

	"github.com/fieldgraph/fieldgraph/internal/platform/errs"
)

const (
	maxRedirects   = 3
	maxHeaderBytes = 64 << 10
	connectTimeout = 10 * time.Second
	idleTimeout    = 30 * time.Second
)

// harmlessHeaders are all that follows a redirect to another host.
var harmlessHeaders = []string{"Accept", "Content-Encoding", "Content-Type", "User-Agent"}

// Client is the guarded client. A call's context must bound how long it takes.
type Client struct {
	allowed []netip.Prefix
	dialer  net.Dialer
	http    http.Client
}

// New returns a client for public addresses, and for those in the allowed networks.
func New(allowed []netip.Prefix) *Client {
	c := &Client{allowed: allowed}
	c.dialer = net.Dialer{Timeout: connectTimeout, Control: c.checkSocket}
	c.http = http.Client{
		CheckRedirect: c.checkRedirect,
		// It has no proxy, which would hide the address from the guard.
		Transport: &http.Transport{
			DialContext: c.DialContext, ForceAttemptHTTP2: true, TLSHandshakeTimeout: connectTimeout,
			MaxIdleConns: 100, MaxIdleConnsPerHost: 4, IdleConnTimeout: idleTimeout, MaxResponseHeaderBytes: maxHeaderBytes,
		},
	}
	return c
}

// checkSocket sees each address after its name has been resolved, so no answer of DNS gets past it.
func (c *Client) checkSocket(_, address string, _ syscall.RawConn) error {
	resolved, err := netip.ParseAddrPort(address)
	if err != nil {
		return errs.New(errs.Invalid, "%.100q is not an IP address with a port", address)
	}
	return c.CheckAddress(resolved.Addr())
}

// DialContext connects to an allowed address, for protocols other than HTTP.
func (c *Client) DialContext(ctx context.Context, network, address string) (net.Conn, error) {
	return c.dialer.DialContext(ctx, network, address)
}

// Do sends a request. Unlike those of net/http, its errors do not quote the URL. A refusal, of an
// address or of a redirect, is an *errs.Error, and trying again will not help.
func (c *Client) Do(request *http.Request) (*http.Response, error) {
	response, err := c.http.Do(request)
	if withURL, ok := errors.AsType[*url.Error](err); ok {
		return nil, withURL.Err
	}
	return response, err
}

// Close ends the connections that are idle.
func (c *Client) Close() error {
	c.http.CloseIdleConnections()
	return nil
}

type sameHostKey struct{}

// SameHostOnly makes a request refuse a redirect to another host, as one must whose body holds a secret.
func SameHostOnly(ctx context.Context) context.Context {
	return context.WithValue(ctx, sameHostKey{}, true)
}

func (c *Client) checkRedirect(next *http.Request, via []*http.Request) error {
	first, last := via[0], via[len(via)-1]
	left := !SameHost(last.URL, next.URL) || slices.ContainsFunc(via, func(r *http.Request) bool { return !SameHost(first.URL, r.URL) })
	switch {
	case len(via) > maxRedirects:
		return errs.New(errs.Invalid, "there are more than %d redirects", maxRedirects)
	case next.Method != first.Method:
		return errs.New(errs.Invalid, "a redirect with the status %d would turn the %s into a %s; use the URL that it leads to",
			next.Response.StatusCode, first.Method, next.Method)
	case last.URL.Scheme == "https" && next.URL.Scheme != "https":
		return errs.New(errs.Invalid, "a redirect leads from https to http")
	case left && first.Context().Value(sameHostKey{}) != nil:
		return errs.New(errs.Invalid, "a redirect leads to another host, and the body holds a secret")
	}
	if _, err := c.CheckURL(next.URL.String()); err != nil {
		return errs.In(err, "a redirect is refused")
	}
	next.Header.Del("Referer") // net/http has put the last URL there.
	if left {
		maps.DeleteFunc(next.Header, func(name string, _ []string) bool { return !slices.Contains(harmlessHeaders, name) })
	}
	return nil
}

// SameHost reports whether what may be sent to one URL may be sent to another: it has the same
// scheme, host and port, or is the same host's step up to https.
func SameHost(from, to *url.URL) bool {
	listener := func(u *url.URL) string {
		return u.Scheme + ":" + cmp.Or(u.Port(), map[string]string{"http": "80", "https": "443"}[u.Scheme])
	}
	return strings.EqualFold(from.Hostname(), to.Hostname()) &&
		(listener(from) == listener(to) || (listener(from) == "http:80" && listener(to) == "https:443"))
}

// RetryAfter returns the pause that an answer asks for, in seconds or as a date. The caller must bound it.
func RetryAfter(header http.Header, now time.Time) (time.Duration, bool) {
	text := strings.TrimSpace(header.Get("Retry-After"))
	if text != "" && strings.Trim(text, "0123456789") == "" {
		seconds, _ := strconv.ParseUint(text, 10, 32) // Too many digits give the largest number.
		return time.Duration(seconds) * time.Second, true
	}
	at, err := http.ParseTime(text)
	if err != nil {
		return 0, false
	}
	return max(at.Sub(now), 0), true
}

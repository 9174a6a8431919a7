package rest

import (
	"fmt"
	"net/http"
	"net/netip"
	"net/url"
	"slices"
	"strings"

	"github.com/rs/cors"

	"github.com/fieldgraph/fieldgraph/internal/platform/idempotency"
)

func withSecurityHeaders(next http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		header := w.Header()
		header.Set("X-Content-Type-Options", "nosniff")
		header.Set("X-Frame-Options", "DENY")
		header.Set("Strict-Transport-Security", "max-age=31536000; includeSubDomains")
		header.Set("Referrer-Policy", "strict-origin-when-cross-origin")
		next.ServeHTTP(w, r)
	})
}

// Origins are the web origins whose pages may call the server: each is scheme://host[:port], or
// "localhost" for this machine on any port, or "*" for all.
type Origins []string

const (
	anyOrigin   = "*"
	localOrigin = "localhost"
	// Browsers may keep the answer to a preflight for this many seconds.
	preflightMaxAge = 600
)

// Check refuses an entry that no origin could match.
func (o Origins) Check() error {
	for _, entry := range o {
		parsed, err := url.Parse(entry)
		exact := err == nil && parsed.Host != "" && !strings.Contains(entry, "*") && strings.EqualFold(entry, parsed.Scheme+"://"+parsed.Host)
		if !exact && entry != anyOrigin && entry != localOrigin {
			return fmt.Errorf("%q is not an origin such as https://app.example.com, nor %s, nor %s", entry, localOrigin, anyOrigin)
		}
	}
	return nil
}

func (o Origins) allows(origin string) bool {
	return slices.ContainsFunc(o, func(entry string) bool {
		if entry == localOrigin {
			parsed, err := url.Parse(origin)
			return err == nil && isLoopback(parsed.Hostname())
		}
		return entry == anyOrigin || strings.EqualFold(entry, origin)
	})
}

// admits reports whether a request comes from no browser, from our own pages, or from an allowed origin.
func (o Origins) admits(r *http.Request) bool {
	origin := r.Header.Get("Origin")
	parsed, err := url.Parse(origin)
	return origin == "" || (err == nil && strings.EqualFold(parsed.Host, r.Host)) || o.allows(origin)
}

func (o Origins) wrap(next http.Handler) http.Handler {
	return cors.New(cors.Options{
		AllowOriginFunc: o.allows,
		AllowedMethods:  []string{http.MethodGet, http.MethodHead, http.MethodPost, http.MethodPut, http.MethodPatch, http.MethodDelete},
		AllowedHeaders:  []string{"*"},
		ExposedHeaders:  append([]string{"Retry-After", requestIDHeader, idempotency.ReplayedHeader}, dialectHeaders...),
		MaxAge:          preflightMaxAge,
	}).Handler(next)
}

func isLoopback(host string) bool {
	ip, err := netip.ParseAddr(host)
	return strings.EqualFold(host, "localhost") || (err == nil && ip.IsLoopback())
}

// dialectHeaders are those of single dialects that a page's script must be able to read.
var dialectHeaders = []string{
	"X-RateLimit-Device", "X-RateLimit-Read", "X-RateLimit-Report", "X-RateLimit-Mgmt", "X-RateLimit-Remaining", "X-RateLimit-Reset",
	"Content-Disposition", "X-Next-Cursor",
}

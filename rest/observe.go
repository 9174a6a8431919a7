package rest

import (
	"cmp"
	"log/slog"
	"net/http"
	"net/netip"
	"net/url"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/google/uuid"
	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promauto"

	"github.com/fieldgraph/fieldgraph/internal/platform/access"
	"github.com/fieldgraph/fieldgraph/internal/platform/request"
	"github.com/fieldgraph/fieldgraph/internal/platform/socket"
)

const requestIDHeader = "X-Request-Id"

// A caller's own id is kept if it is harmless in a log line.
var requestIDs = regexp.MustCompile(`^[\w.-]{1,64}$`)

// observed gives each request its id and origin, and logs and counts it. Only the route's pattern
// is logged, since a URL may hold a token.
func observed(next http.Handler, proxies []netip.Prefix, log *slog.Logger, metrics prometheus.Registerer) http.Handler {
	durations := promauto.With(metrics).NewHistogramVec(prometheus.HistogramOpts{
		Name:    "fieldgraph_http_request_seconds",
		Help:    "Time to serve a request, or the life of a stream, by route and status.",
		Buckets: prometheus.ExponentialBuckets(0.001, 4, 8),
	}, []string{"route", "status"})
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		info, started, recorder := describe(r, proxies), time.Now(), &statusRecorder{ResponseWriter: w}
		w.Header().Set(requestIDHeader, info.ID)
		r = r.WithContext(request.With(r.Context(), info))
		if !socket.Requested(r) { // A socket sets its own deadlines.
			r = r.WithContext(request.WithResponse(r.Context(), w))
		}
		next.ServeHTTP(recorder, r)

		route, status, took := cmp.Or(r.Pattern, "none"), cmp.Or(recorder.status, http.StatusOK), time.Since(started)
		durations.WithLabelValues(route, strconv.Itoa(status)).Observe(took.Seconds())
		log.DebugContext(r.Context(), "request",
			"request_id", info.ID, "address", info.Address, "method", r.Method, "route", route, "status", status, "took", took)
	})
}

func describe(r *http.Request, proxies []netip.Prefix) request.Info {
	id := r.Header.Get(requestIDHeader)
	if !requestIDs.MatchString(id) {
		id = uuid.NewString()
	}
	peer, _ := netip.ParseAddrPort(r.RemoteAddr) // Ours is a TCP listener.
	return request.Info{
		ID: id, UserAgent: r.UserAgent(), Realm: r.Header.Get(access.RealmHeader),
		Address: clientAddress(peer.Addr(), r.Header.Values("X-Forwarded-For"), proxies).String(),
		Local:   peer.Addr().IsLoopback() && isLoopback((&url.URL{Host: r.Host}).Hostname()) && !isRelayed(r.Header),
	}
}

// clientAddress reads X-Forwarded-For from the right, for as long as a trusted proxy vouches for it.
func clientAddress(peer netip.Addr, forwarded []string, proxies []netip.Prefix) netip.Addr {
	client := peer.Unmap().WithZone("")
	for _, hop := range slices.Backward(strings.Split(strings.Join(forwarded, ","), ",")) {
		hop = strings.TrimSpace(hop)
		address, err := netip.ParseAddr(hop)
		if withPort, portErr := netip.ParseAddrPort(hop); portErr == nil {
			address, err = withPort.Addr(), nil
		}
		if err != nil || !slices.ContainsFunc(proxies, func(p netip.Prefix) bool { return p.Contains(client) }) {
			break
		}
		client = address.Unmap().WithZone("")
	}
	return client
}

// isRelayed reports whether a browser or a proxy has had a hand in a request.
func isRelayed(header http.Header) bool {
	for name := range header {
		if name == "Origin" || name == "Via" || name == "X-Real-Ip" || strings.Contains(name, "Forwarded") {
			return true
		}
	}
	return false
}

type statusRecorder struct {
	http.ResponseWriter
	status int
}

func (s *statusRecorder) WriteHeader(status int) {
	s.status = status
	s.ResponseWriter.WriteHeader(status)
}

// Unwrap lets http.ResponseController flush and hijack.
func (s *statusRecorder) Unwrap() http.ResponseWriter { return s.ResponseWriter }

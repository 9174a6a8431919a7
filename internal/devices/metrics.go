package devices

import (
	"strings"
	"time"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/fieldgraph/fieldgraph/internal/gateway"
)

// Metrics returns the diagnostics of all devices and links, which are read at each scrape.
func (s *Service) Metrics() prometheus.Collector {
	return collector{
		service: s,
		device:  newFamily("device", "realm", "device", "protocol"),
		link:    newFamily("link", "link", "protocol"),
	}
}

var metricHelp = map[string]string{
	"requests_total":               "Requests sent, each attempt being one.",
	"timeouts_total":               "Requests that got no reply in time.",
	"exceptions_total":             "Requests that were refused.",
	"dropped_total":                "Replies and datagrams that made no sense.",
	"connection_errors_total":      "Connections that could not be made, or were lost.",
	"latency_seconds":              "How long replies took.",
	"last_error_timestamp_seconds": "When the latest failure was; 0 if there was none.",
	"next_retry_timestamp_seconds": "When a device that is down is tried again; 0 if none is.",
	"polls_total":                  "Polls that were completed.",
	"missed_cycles_total":          "Periods that went by without a poll while the device was up.",
	"up":                           "1 while the device is online; 0 while it is down, or has not answered yet.",
	"connected":                    "1 while the link is open.",
	"devices":                      "Devices that use the link.",
	"waiting":                      "Polls and commands that are queued.",
}

// family is the metrics of devices, or of links, by the ends of their names.
type family map[string]*prometheus.Desc

func newFamily(subject string, labels ...string) family {
	f := family{}
	for name, help := range metricHelp {
		f[name] = prometheus.NewDesc("fieldgraph_"+subject+"_"+name, help, labels, nil)
	}
	return f
}

func (f family) collect(to chan<- prometheus.Metric, t gateway.Traffic, nextRetry time.Time, values map[string]int64, labels ...string) {
	values["requests_total"], values["timeouts_total"], values["exceptions_total"] = t.Requests, t.Timeouts, t.Exceptions
	values["dropped_total"], values["connection_errors_total"] = t.Malformed, t.ConnectionErrors
	values["last_error_timestamp_seconds"], values["next_retry_timestamp_seconds"] = max(t.LastErrorAt.Unix(), 0), max(nextRetry.Unix(), 0)
	for i, label := range labels {
		labels[i] = strings.ToValidUTF8(label, "?")
	}
	for name, value := range values {
		kind := prometheus.GaugeValue
		if strings.HasSuffix(name, "_total") {
			kind = prometheus.CounterValue
		}
		to <- prometheus.MustNewConstMetric(f[name], kind, float64(value), labels...)
	}
	to <- prometheus.MustNewConstSummary(f["latency_seconds"], uint64(max(t.Replies, 0)), t.TotalLatency.Seconds(), nil, labels...)
}

type collector struct {
	service      *Service
	device, link family
}

// Describe names nothing, since the devices come and go.
func (collector) Describe(chan<- *prometheus.Desc) {}

func (c collector) Collect(to chan<- prometheus.Metric) {
	for _, d := range c.service.diagnose(0) {
		own := map[string]int64{"polls_total": d.Polls, "missed_cycles_total": d.MissedCycles, "up": oneIf(d.online && d.NextRetry.IsZero())}
		c.device.collect(to, d.Traffic, d.NextRetry, own, d.device.Edges.Realm.Key, d.device.Key, strings.ToLower(string(d.device.Protocol)))
	}
	for _, l := range c.service.links() {
		own := map[string]int64{"connected": oneIf(l.Connected), "devices": int64(l.Devices), "waiting": int64(l.Waiting)}
		c.link.collect(to, l.Traffic, l.NextRetry, own, l.Name, strings.ToLower(string(l.protocol)))
	}
}

func oneIf(holds bool) int64 {
	if holds {
		return 1
	}
	return 0
}

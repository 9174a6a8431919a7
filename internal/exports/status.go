package exports

import (
	"context"
	"fmt"
	"time"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/fieldgraph/fieldgraph/ent"
	"github.com/fieldgraph/fieldgraph/ent/exportbackfill"
	"github.com/fieldgraph/fieldgraph/ent/exporttarget"
	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/platform/access"
	"github.com/fieldgraph/fieldgraph/internal/system"
)

const (
	// A target that works but lags by this much counts as degraded.
	worryingLag    = 15 * time.Minute
	metricsTimeout = 5 * time.Second
)

// Lag returns the age of the oldest change that a target has yet to deal with, to a caller who has
// been given the target.
func (s *Service) Lag(ctx context.Context, target *ent.ExportTarget) (time.Duration, error) {
	ctx = access.SystemIn(ctx, target.RealmID)
	catchUp, err := target.QueryBackfills().Where(exportbackfill.CatchUp(true), unfinished).First(ctx)
	var since time.Time
	switch {
	case catchUp != nil:
		since = catchUp.Scope.Since
	case !ent.IsNotFound(err):
		return 0, err
	case target.Gap != nil:
		since = target.Gap.Since
	default:
		if since, err = s.journal.FirstAfter(ctx, s.positionOf(target), s.topicsOf(target)); err != nil || since.IsZero() {
			return 0, err
		}
	}
	return max(s.clock.Since(since), 0), nil
}

// Probe counts the realm's enabled targets that fail or lag, and tells of the first.
func (s *Service) Probe(ctx context.Context) (system.Finding, error) {
	caller, err := access.Caller(ctx)
	if err != nil {
		return system.Finding{}, err
	}
	targets, err := s.store.ExportTarget.Query().Where(exporttarget.Enabled(true)).Order(exporttarget.ByID()).All(ctx)
	var troubles []string
	failing := 0
	for _, target := range targets {
		lag, err := s.Lag(ctx, target)
		if err != nil {
			return system.Finding{}, err
		}
		trouble := fmt.Sprintf("%s is %s behind", target.Key, lag.Round(time.Second))
		if target.Failing {
			if failing++; caller.Rights.Has(access.ExportsRead) { // The error tells of its settings.
				trouble += ": " + model.Or(target.LastError, "")
			}
		}
		if target.Failing || lag >= worryingLag {
			troubles = append(troubles, trouble)
		}
	}
	if len(troubles) == 0 {
		return system.Finding{}, err
	}
	found := system.Finding{
		Status: model.HealthDegraded, Reason: fmt.Sprintf("%d of %d targets fail or lag; %s", len(troubles), len(targets), troubles[0]),
	}
	if failing == len(targets) {
		found.Status = model.HealthDown
	}
	return found, nil
}

// Metrics returns the figures of all targets, which are read at each scrape.
func (s *Service) Metrics() prometheus.Collector { return collector{s} }

type collector struct{ *Service }

func describe(name, help string) *prometheus.Desc {
	return prometheus.NewDesc("fieldgraph_export_"+name, help, []string{"realm", "target"}, nil)
}

var (
	lagMetric       = describe("lag_seconds", "The age of the oldest change that the target has yet to deal with.")
	failingMetric   = describe("failing", "1 while the latest attempt has failed.")
	lastErrorMetric = describe("last_error_timestamp_seconds", "When an attempt last failed; 0 if none has.")
	sentMetric      = describe("sent_total", "Records that the target has taken.")
	rejectedMetric  = describe("rejected_total", "Records that the target has refused for good.")
)

// Describe names nothing, since the targets come and go.
func (collector) Describe(chan<- *prometheus.Desc) {}

// Collect leaves out what it cannot read, so that a database's trouble does not hide the other metrics.
func (c collector) Collect(to chan<- prometheus.Metric) {
	if len(c.allWorkers()) == 0 {
		return
	}
	ctx, cancel := context.WithTimeout(access.System(context.Background()), metricsTimeout)
	defer cancel()
	targets, _ := c.store.ExportTarget.Query().WithRealm().All(ctx)
	for _, t := range targets {
		if t.Edges.Realm == nil { // It was deleted between the two statements.
			continue
		}
		report := func(metric *prometheus.Desc, kind prometheus.ValueType, value float64) {
			to <- prometheus.MustNewConstMetric(metric, kind, value, t.Edges.Realm.Key, t.Key)
		}
		if lag, err := c.Lag(ctx, t); err == nil {
			report(lagMetric, prometheus.GaugeValue, lag.Seconds())
		}
		failing, _ := model.Bool(t.Failing).Level()
		report(failingMetric, prometheus.GaugeValue, failing)
		report(lastErrorMetric, prometheus.GaugeValue, float64(model.Or(t.LastErrorAt, time.Unix(0, 0)).Unix()))
		report(sentMetric, prometheus.CounterValue, t.SentCount)
		report(rejectedMetric, prometheus.CounterValue, t.RejectedCount)
	}
}

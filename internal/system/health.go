package system

import (
	"context"
	"log/slog"
	"sync/atomic"
	"time"

	"github.com/jonboulle/clockwork"

	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/platform/access"
	"github.com/fieldgraph/fieldgraph/internal/platform/errs"
)

const (
	// Longer than any background work waits before it tries again, so a lasting failure always shows.
	errorCountsFor = 10 * time.Minute
	healthTimeout  = 10 * time.Second
)

// Finding is what is wrong with a component. Its zero value says that nothing is.
type Finding struct {
	Status model.HealthStatus
	// Reason is shown to any realm, so it tells nothing of another.
	Reason string
}

// Probe examines a component, as far as it concerns the realm of ctx.
type Probe func(ctx context.Context) (Finding, error)

type component struct {
	name      string
	probe     Probe
	lastError atomic.Pointer[loggedError]
}

type loggedError struct {
	at      time.Time
	message string
}

// Register adds a component before the server runs, and returns the log that it is to use. It counts
// as degraded for a while after it has logged an error, and as its probe finds, if it has one.
func (s *Service) Register(name string, log *slog.Logger, probe Probe) *slog.Logger {
	added := &component{name: name, probe: probe}
	s.components = append(s.components, added)
	return slog.New(watchedLog{log.Handler(), added, s.clock}).With("component", name)
}

// Health examines every component.
func (s *Service) Health(ctx context.Context) (*model.SystemHealth, error) {
	ctx, _, err := access.Authorize(ctx, access.SystemRead)
	if err != nil {
		return nil, err
	}
	ctx, cancel := context.WithTimeout(ctx, healthTimeout)
	defer cancel()
	health := &model.SystemHealth{Status: model.HealthHealthy}
	for _, c := range s.components {
		shown := &model.ComponentHealth{Name: c.name, Status: model.HealthHealthy}
		if found := c.examine(ctx, s.clock.Now()); found != (Finding{}) {
			health.Status, shown.Status, shown.Reason = model.HealthDegraded, found.Status, &found.Reason
		}
		health.Components = append(health.Components, shown)
	}
	return health, nil
}

func (c *component) examine(ctx context.Context, now time.Time) Finding {
	if c.probe != nil {
		found, err := c.probe(ctx)
		if err != nil {
			return Finding{model.HealthUnknown, errs.Public(err).Message}
		}
		if found != (Finding{}) {
			return found
		}
	}
	if last := c.lastError.Load(); last != nil && now.Sub(last.at) < errorCountsFor {
		return Finding{model.HealthDegraded, last.message}
	}
	return Finding{}
}

// watchedLog notes the errors that a component logs. It keeps only their messages, which are fixed texts.
type watchedLog struct {
	slog.Handler
	component *component
	clock     clockwork.Clock
}

func (w watchedLog) Handle(ctx context.Context, record slog.Record) error {
	if record.Level >= slog.LevelError {
		w.component.lastError.Store(&loggedError{w.clock.Now(), record.Message})
	}
	return w.Handler.Handle(ctx, record)
}

func (w watchedLog) WithAttrs(attrs []slog.Attr) slog.Handler {
	w.Handler = w.Handler.WithAttrs(attrs)
	return w
}

func (w watchedLog) WithGroup(name string) slog.Handler {
	w.Handler = w.Handler.WithGroup(name)
	return w
}

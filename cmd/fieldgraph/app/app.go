// Package app wires the server together and runs it. It holds no logic of its own.
package app

import (
	"cmp"
	"context"
	"crypto/rand"
	"errors"
	"io"
	"log/slog"
	"slices"

	"github.com/jonboulle/clockwork"
	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"

	"github.com/fieldgraph/fieldgraph/gateways/lineprotocol"
	"github.com/fieldgraph/fieldgraph/graph"
	"github.com/fieldgraph/fieldgraph/graph/batch"
	"github.com/fieldgraph/fieldgraph/internal/identity"
	"github.com/fieldgraph/fieldgraph/internal/platform/jobs"
	"github.com/fieldgraph/fieldgraph/internal/platform/journal"
	"github.com/fieldgraph/fieldgraph/internal/platform/limits"
	"github.com/fieldgraph/fieldgraph/internal/platform/mail"
	"github.com/fieldgraph/fieldgraph/internal/platform/outbound"
	"github.com/fieldgraph/fieldgraph/internal/platform/sandbox"
	"github.com/fieldgraph/fieldgraph/internal/platform/secrets"
	"github.com/fieldgraph/fieldgraph/internal/platform/store"
	"github.com/fieldgraph/fieldgraph/internal/system"
	"github.com/fieldgraph/fieldgraph/internal/telemetry"
)

// About 300,000 samples, which take some 20 MB once decoded.
const journalTailBytes = 4 << 20

// Environment is what the server takes from its process.
type Environment struct {
	Clock clockwork.Clock
	// Out takes what a person must read at the start, and Log the log.
	Out, Log io.Writer
}

// App is a server that listens, and serves once it is run.
type App struct {
	// URL is where it is reached.
	URL      string
	Store    *store.Store
	Journal  *journal.Journal
	Jobs     *jobs.Queue
	Services graph.Services

	cfg      Config
	env      Environment
	log      *slog.Logger
	metrics  *prometheus.Registry
	counter  limits.Counter
	secrets  *secrets.Box
	sandbox  *sandbox.Pool
	outbound *outbound.Client
	mail     *mail.Sender
	gateways gateways
	http     *httpServer

	// workers run until shutdown, and stop last to first. closers run after that, likewise.
	workers []func(context.Context)
	closers []func() error
}

// Open opens the database and the listener, and prepares all that Run needs.
func Open(ctx context.Context, cfg Config, env Environment) (*App, error) {
	a := &App{cfg: cfg, env: env, log: newLogger(cfg, env.Log), metrics: prometheus.NewRegistry()}
	a.metrics.MustRegister(collectors.NewGoCollector(), collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}))
	steps := []func(context.Context) error{
		a.listen, a.openStorage, a.openSecrets, a.checkData, a.openCounter, a.openSandbox, a.openJobs, a.openOutbound, a.openMail,
		a.openTelemetry, a.openAlarms, a.openDevices, a.openMqtt, a.openCommands, a.openIdentity,
		a.openAssets, a.openSensors, a.openSchedules, a.openPrograms, a.openFaults, a.openDiscovery, a.openCommissioning,
		a.openEnergy, a.openWebhooks, a.openNotifications, a.openReports, a.openExports, a.openBackups,
		a.route, a.welcome, a.startJobs,
	}
	for _, step := range steps {
		if err := step(ctx); err != nil {
			return nil, errors.Join(err, a.close())
		}
	}
	return a, nil
}

func newLogger(cfg Config, to io.Writer) *slog.Logger {
	options := &slog.HandlerOptions{Level: cfg.LogLevel}
	if cfg.LogFormat == "json" {
		return slog.New(slog.NewJSONHandler(to, options))
	}
	return slog.New(slog.NewTextHandler(to, options))
}

func (a *App) openStorage(ctx context.Context) (err error) {
	if a.Store, err = store.Open(ctx, store.Config{Dir: a.cfg.Data, URL: a.cfg.DatabaseURL}, a.env.Clock, a.metrics); err != nil {
		return err
	}
	a.closers = append(a.closers, a.Store.Close)
	a.Store.Intercept(batch.Interceptor())
	a.Services.System = system.New(a.Store, a.env.Clock, a.cfg.Demo)
	a.Journal, err = journal.Open(ctx, journal.Config{
		MaxAge: a.cfg.Limits.JournalMaxAge.Duration, MaxBytes: int64(a.cfg.Limits.JournalMaxSize),
		TailBytes: journalTailBytes, MaxOpening: int(a.cfg.Limits.MaxOpening),
	}, a.Store, a.env.Clock, a.component("journal", nil), a.metrics)
	return err
}

// component gives a part of the server a place in its health, and returns the log that it is to use.
func (a *App) component(name string, probe system.Probe) *slog.Logger {
	return a.Services.System.Register(name, a.log, probe)
}

func (a *App) openSecrets(ctx context.Context) error {
	generated, err := a.Store.Setting(ctx, "secrets-key", rand.Text()+rand.Text())
	if err == nil {
		a.secrets, err = secrets.New(cmp.Or(a.cfg.Security.SecretsKey, generated))
	}
	return err
}

func (a *App) openCounter(ctx context.Context) error {
	switch {
	case a.cfg.Rates.RateLimit == "off":
		a.counter = limits.Off{}
	case a.cfg.RedisURL == "":
		a.counter = limits.NewMemory(a.env.Clock)
	default:
		installation, err := a.Store.Setting(ctx, "installation", rand.Text())
		if err != nil {
			return err
		}
		shared, err := limits.OpenRedis(ctx, a.cfg.RedisURL, installation, a.env.Clock, a.log)
		if err != nil {
			return err
		}
		a.counter, a.closers = shared, append(a.closers, shared.Close)
		a.component("redis", system.Reachable(shared.Ping, "it does not answer, so rate limits count on this node alone"))
	}
	return nil
}

func (a *App) limit(name string, rate limits.Rate) limits.Limit {
	return limits.Limit{Name: name, Rate: rate, Counter: a.counter}
}

func (a *App) openTelemetry(ctx context.Context) (err error) {
	clock, s := a.env.Clock, &a.Services
	s.DB, s.Clock = a.Store.Client, clock
	s.Telemetry, err = telemetry.Open(ctx, telemetry.Config{
		MaxSamples: int(a.cfg.Limits.MaxSamples), MaxPoints: int(a.cfg.Limits.MaxPoints), MaxAhead: a.cfg.Limits.MaxClockAhead.Duration,
		ParseLines: lineprotocol.Parse, MaxLineSamples: int(a.cfg.Limits.MaxLinesFields),
	}, a.Store, a.Journal, clock, a.component("history", nil), a.metrics)
	a.workers = append(a.workers, a.Journal.Run, s.Telemetry.Run)
	return err
}

func (a *App) openIdentity(ctx context.Context) (err error) {
	s := &a.Services
	s.Identity, err = identity.Open(ctx, identity.Config{
		SigningKey: a.cfg.Security.SigningKey, LoginLifetime: a.cfg.Security.LoginLifetime.Duration,
		FailuresByAddress: a.limit("failed logins from this address", a.cfg.Rates.RateLimitLoginIP),
		FailuresByName:    a.limit("failed logins for this username", a.cfg.Rates.RateLimitLoginName),
	}, a.Store, a.Journal, fieldNetworks{s.Devices, s.Mqtt}, a.env.Clock)
	return err
}

// Run serves until ctx ends. It then finishes the requests under way, stops its workers, and closes.
func (a *App) Run(ctx context.Context) error {
	var stops []func()
	for _, work := range a.workers {
		stops = append(stops, start(context.WithoutCancel(ctx), work))
	}
	err := a.serve(ctx)
	for _, stop := range slices.Backward(stops) {
		stop()
	}
	return errors.Join(err, a.close())
}

// start runs work until stop is called, which waits for it.
func start(ctx context.Context, work func(context.Context)) (stop func()) {
	ctx, cancel := context.WithCancel(ctx)
	done := make(chan struct{})
	go func() {
		defer close(done)
		work(ctx)
	}()
	return func() {
		cancel()
		<-done
	}
}

func (a *App) close() error {
	var failures []error
	for _, closeOne := range slices.Backward(a.closers) {
		failures = append(failures, closeOne())
	}
	return errors.Join(failures...)
}

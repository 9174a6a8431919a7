package app

import (
	"context"
	"fmt"
	"net"

	"github.com/fieldgraph/fieldgraph/gateways/modbus/slave"
	"github.com/fieldgraph/fieldgraph/internal/demo"
	"github.com/fieldgraph/fieldgraph/internal/demo/building"
	"github.com/fieldgraph/fieldgraph/internal/identity"
	"github.com/fieldgraph/fieldgraph/internal/platform/errs"
)

// welcome sees to the first user and the demo, and says how to get in.
func (a *App) welcome(ctx context.Context) error {
	login, err := a.ensureAdmin(ctx)
	if err != nil {
		return err
	}
	if a.cfg.Demo {
		if err := a.openDemo(ctx); err != nil {
			return fmt.Errorf("cannot set up the demo: %w", err)
		}
	}
	_, err = fmt.Fprintf(a.env.Out, "fieldgraph is at %[1]s\n  playground: %[1]s/playground\n%s", a.URL, login)
	return err
}

// ensureAdmin returns what there is to tell about logging in.
func (a *App) ensureAdmin(ctx context.Context) (string, error) {
	people, given := a.Services.Identity, a.cfg.Security.AdminPassword
	gate := people.CheckInitialized(ctx)
	isNew := errs.CodeOf(gate) == errs.Uninitialized
	switch {
	case gate != nil && !isNew:
		return "", gate
	case isNew && given != "":
		if _, err := people.Initialize(ctx, given); err != nil && errs.CodeOf(err) != errs.Conflict {
			return "", fmt.Errorf("FIELDGRAPH_ADMIN_PASSWORD: %w", err)
		}
		return "", nil
	case a.cfg.Demo:
		password, err := demo.AdminPassword(ctx, people, a.cfg.Data)
		if err != nil || password == "" {
			return "  log in as before\n", err
		}
		return fmt.Sprintf("  username:   %s\n  password:   %s\n", identity.AdminName, password), nil
	case isNew:
		a.log.Warn("waiting for the first admin to be set up", "setup_token", people.SetupToken())
		return "  open it to choose the admin's password, with the setup_token from the log\n", nil
	default:
		return "", nil
	}
}

func (a *App) openDemo(ctx context.Context) error {
	listener, err := new(net.ListenConfig).Listen(ctx, "tcp", "127.0.0.1:0")
	if err != nil {
		return err
	}
	a.closers = append(a.closers, func() error {
		_ = listener.Close() // Serving has closed it, unless the start failed.
		return nil
	})
	simulated := building.New(a.env.Clock)
	serve := func(ctx context.Context) {
		if err := slave.ServeTCP(ctx, listener, simulated); err != nil {
			a.log.Error("the demo's Modbus server has stopped", "error", err)
		}
	}
	// First in, so last to stop: the gateway is not to find its devices gone.
	a.workers = append([]func(context.Context){simulated.Run, serve}, a.workers...)
	s := a.Services
	return demo.Server{
		Store: a.Store, Points: s.Telemetry, Devices: s.Devices, Alarms: s.Alarms,
		Assets: s.Assets, Schedules: s.Schedules, Programs: s.Programs, Faults: s.Faults, Energy: s.Energy,
	}.Install(s.Identity.InMaster(ctx), "tcp://"+listener.Addr().String())
}

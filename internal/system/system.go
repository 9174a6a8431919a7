// Package system tells what the server is, and how well its parts work.
package system

import (
	"context"
	"time"

	"github.com/jonboulle/clockwork"

	"github.com/fieldgraph/fieldgraph/ent/device"
	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/platform/access"
	"github.com/fieldgraph/fieldgraph/internal/platform/build"
	"github.com/fieldgraph/fieldgraph/internal/platform/store"
)

// Service knows the server's components.
type Service struct {
	store      *store.Store
	clock      clockwork.Clock
	startedAt  time.Time
	demo       bool
	components []*component
}

// New returns a Service whose only component is the database.
func New(st *store.Store, clock clockwork.Clock, demo bool) *Service {
	s := &Service{store: st, clock: clock, startedAt: clock.Now(), demo: demo}
	s.components = []*component{{name: "database", probe: s.probeDatabase}}
	return s
}

// Info describes the server and the caller's realm.
func (s *Service) Info(ctx context.Context) (*model.SystemInfo, error) {
	ctx, caller, err := access.Authorize(ctx, access.SystemRead)
	if err != nil {
		return nil, err
	}
	realm, err := s.store.Realm.Get(access.System(ctx), caller.RealmID)
	if err != nil {
		return nil, err
	}
	info := &model.SystemInfo{
		Version: build.Version(), Build: build.Info(), Realm: realm.Name, Demo: s.demo,
		StartedAt: s.startedAt, UptimeSeconds: max(s.clock.Since(s.startedAt), 0).Truncate(time.Second).Seconds(),
	}
	if info.PointCount, err = s.store.Point.Query().Count(ctx); err != nil {
		return nil, err
	}
	info.DeviceCount, err = s.store.Device.Query().Where(device.RetiredAtIsNil()).Count(ctx)
	return info, err
}

// Package energy keeps meters and tariffs, and works out consumption, demand and cost.
//
// It stores no figures. Each is computed from history when it is asked for, so late and imported
// samples, and changed settings, show at once.
package energy

import (
	"context"
	"strconv"
	"strings"

	"github.com/jonboulle/clockwork"

	"github.com/fieldgraph/fieldgraph/internal/audit"
	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/platform/access"
	"github.com/fieldgraph/fieldgraph/internal/platform/errs"
	"github.com/fieldgraph/fieldgraph/internal/platform/store"
	"github.com/fieldgraph/fieldgraph/internal/telemetry"
)

const maxNameBytes = 256

// Service is the meters and tariffs of all realms.
type Service struct {
	store  *store.Store
	points *telemetry.Service
	clock  clockwork.Clock
}

// New returns the service, which has no background work.
func New(st *store.Store, points *telemetry.Service, clock clockwork.Clock) *Service {
	return &Service{store: st, points: points, clock: clock}
}

// change authorises and audits a write. apply returns the id of what it has changed.
func (s *Service) change(ctx context.Context, action audit.Action, apply func(context.Context, *store.Tx) (int64, error)) error {
	ctx, _, err := access.Authorize(ctx, access.EnergyManage)
	if err != nil {
		return err
	}
	return s.store.Write(ctx, func(ctx context.Context, tx *store.Tx) error {
		id, err := apply(ctx, tx)
		if err != nil {
			return err
		}
		action.Resource = strconv.FormatInt(id, 10)
		return audit.Record(ctx, tx, action)
	})
}

func checkName(name string) error {
	if strings.TrimSpace(name) == "" {
		return errs.New(errs.Invalid, "the name must not be empty")
	}
	return model.CheckText("the name", name, maxNameBytes)
}

func checkRoom(ctx context.Context, count func(context.Context) (int, error), limit int, what string) error {
	n, err := count(ctx)
	if err == nil && n >= limit {
		return errs.New(errs.LimitExceeded, "the realm has %d %s, which is the limit", n, what)
	}
	return err
}

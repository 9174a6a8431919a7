package discovery

import (
	"context"
	"strconv"

	"entgo.io/ent/dialect/sql"

	"github.com/fieldgraph/fieldgraph/ent"
	"github.com/fieldgraph/fieldgraph/ent/discoveryscan"
	"github.com/fieldgraph/fieldgraph/internal/audit"
	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/platform/access"
	"github.com/fieldgraph/fieldgraph/internal/platform/errs"
	"github.com/fieldgraph/fieldgraph/internal/platform/store"
)

const keptScans = 100

var newestFirst = discoveryscan.ByID(sql.OrderDesc())

// Scans returns a query for the scans that have been started.
func Scans(db *ent.Client) *ent.DiscoveryScanQuery {
	return db.DiscoveryScan.Query().Where(discoveryscan.StateNEQ(model.DiscoveryStored))
}

// Start starts a scan of the given targets, or else of the realm's usual ones. With a protocol, it
// scans only the targets of that.
func (s *Service) Start(ctx context.Context, given model.DiscoveryTargets, protocol *model.Protocol) (*ent.DiscoveryScan, error) {
	ctx, caller, err := access.Authorize(ctx, access.DiscoveryManage)
	if err != nil {
		return nil, err
	}
	return store.Update(ctx, s.store, func(ctx context.Context, tx *store.Tx) (*ent.DiscoveryScan, error) {
		realm, err := tx.Realm.Get(ctx, caller.RealmID)
		if err != nil {
			return nil, err
		}
		targets, err := s.choose(ctx, realm, given, protocol)
		if err != nil {
			return nil, err
		}
		j, err := s.prepare(realm, targets)
		if err != nil {
			return nil, err
		}
		if err := makeRoom(ctx, tx); err != nil {
			return nil, err
		}
		scan, err := newScan(tx, caller, model.DiscoveryRunning, targets).SetStepsTotal(j.steps()).Save(ctx)
		if err != nil {
			return nil, err
		}
		j.scanID = scan.ID
		tx.AfterCommit(func() { s.launch(j) })
		return scan, audit.Record(ctx, tx, audit.Action{Verb: "scan", Type: "network", Resource: strconv.FormatInt(scan.ID, 10), Details: targets})
	})
}

func newScan(tx *store.Tx, caller *access.Principal, state model.DiscoveryScanState, targets model.DiscoveryTargets) *ent.DiscoveryScanCreate {
	return tx.DiscoveryScan.Create().SetState(state).SetTargets(&targets).SetStartedBy(caller.Name).SetStartedAt(tx.Now).
		SetProblems([]*model.DiscoveryProblem{})
}

// makeRoom refuses a second scan at a time, and drops the oldest.
func makeRoom(ctx context.Context, tx *store.Tx) error {
	scans, err := Scans(tx.Client).Order(newestFirst).Select(discoveryscan.FieldState).All(ctx)
	switch {
	case len(scans) > 0 && scans[0].State == model.DiscoveryRunning:
		return errs.New(errs.Conflict, "the scan %d is still running; wait for it, or cancel it", scans[0].ID)
	case len(scans) >= keptScans:
		_, err = tx.DiscoveryScan.Delete().
			Where(discoveryscan.IDLTE(scans[keptScans-1].ID), discoveryscan.StateNEQ(model.DiscoveryStored)).Exec(ctx)
	}
	return err
}

// Cancel stops a scan if it still runs. Nothing that it finds after this is stored.
func (s *Service) Cancel(ctx context.Context, id int64) (*ent.DiscoveryScan, error) {
	ctx, _, err := access.Authorize(ctx, access.DiscoveryManage)
	if err != nil {
		return nil, err
	}
	return store.Update(ctx, s.store, func(ctx context.Context, tx *store.Tx) (*ent.DiscoveryScan, error) {
		scan, err := Scans(tx.Client).Where(discoveryscan.ID(id)).Only(ctx)
		if err != nil {
			return nil, store.OrNotFound(err, "there is no scan with the id %d", id)
		}
		if scan.State == model.DiscoveryRunning {
			if scan, err = scan.Update().SetState(model.DiscoveryCancelled).SetEndedAt(tx.Now).Save(ctx); err != nil {
				return nil, err
			}
			tx.AfterCommit(func() { s.halt(id) })
		}
		return scan, audit.Record(ctx, tx, audit.Action{
			Verb: "cancel", Type: "scan", Resource: strconv.FormatInt(id, 10), Details: audit.Fields{"state": scan.State},
		})
	})
}

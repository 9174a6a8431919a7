package discovery

import (
	"context"
	"errors"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/fieldgraph/fieldgraph/ent"
	"github.com/fieldgraph/fieldgraph/ent/discoveryscan"
	"github.com/fieldgraph/fieldgraph/internal/discovery/plan"
	"github.com/fieldgraph/fieldgraph/internal/gateway"
	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/platform/errs"
	"github.com/fieldgraph/fieldgraph/internal/platform/store"
)

const (
	maxProblems     = 200
	maxMessageBytes = 1024
	// How many Modbus endpoints, and how many BACnet devices, a scan speaks to at a time.
	atOnce = 4
	// The end of a scan that could not be stored is tried again at this interval.
	retryEvery = 5 * time.Second
)

var errEnded = errors.New("the scan has ended")

// job is one running scan. What goes wrong in the field is noted as a problem; an error that its
// methods return ends the scan.
type job struct {
	*Service
	scanID, realmID int64
	bacnet          *plan.Bacnet
	modbus          []gateway.ModbusScan
}

func (j *job) steps() (count int) {
	for _, scan := range j.modbus {
		count += len(scan.Units)
	}
	if j.bacnet != nil {
		count += len(searchesOf(j.bacnet))
	}
	return count
}

func (j *job) run(ctx context.Context) {
	both, running := errgroup.WithContext(ctx)
	both.Go(func() error { return forEach(running, j.modbus, j.scanEndpoint) })
	if j.bacnet != nil {
		both.Go(func() error { return j.scanBacnet(running) })
	}
	failure := both.Wait()
	if ctx.Err() != nil || errors.Is(failure, errEnded) {
		return
	}
	if failure != nil {
		j.log.Error("a scan has failed", "scan", j.scanID, "error", failure)
	}
	for !j.end(ctx, failure) {
		select {
		case <-ctx.Done():
			return
		case <-j.clock.After(retryEvery):
		}
	}
}

// end reports whether the scan is now stored as ended.
func (j *job) end(ctx context.Context, failure error) bool {
	err := j.record(ctx, func(_ context.Context, r *report) error {
		r.scan.SetState(model.DiscoveryCompleted).SetEndedAt(r.tx.Now)
		if failure != nil {
			r.scan.SetState(model.DiscoveryInterrupted)
			r.problem("scan", failure)
		}
		return nil
	})
	return err == nil || errors.Is(err, errEnded)
}

func forEach[T any](ctx context.Context, items []T, work func(context.Context, T) error) error {
	group, ctx := errgroup.WithContext(ctx)
	group.SetLimit(atOnce)
	for _, item := range items {
		group.Go(func() error {
			if err := ctx.Err(); err != nil {
				return err
			}
			return work(ctx, item)
		})
	}
	return group.Wait()
}

// report is a write of some of a scan's results, together with its progress.
type report struct {
	tx                        *store.Tx
	scan                      *ent.DiscoveryScanUpdateOne
	problems                  []*model.DiscoveryProblem
	done, added, found, fresh int
}

func (r *report) problem(target string, err error) {
	if len(r.problems) < maxProblems {
		r.problems = append(r.problems, &model.DiscoveryProblem{Target: target, Message: messageOf(err)})
	}
}

func messageOf(err error) string { return model.Clip(errs.Public(err).Message, maxMessageBytes) }

// record stores what fill reports, unless the scan has been cancelled or its realm deleted.
func (j *job) record(ctx context.Context, fill func(context.Context, *report) error) error {
	if err := ctx.Err(); err != nil {
		return err
	}
	return j.store.Write(ctx, func(ctx context.Context, tx *store.Tx) error {
		scan, err := tx.DiscoveryScan.Query().Where(discoveryscan.ID(j.scanID), isRunning).Only(ctx)
		if ent.IsNotFound(err) {
			return errEnded
		} else if err != nil {
			return err
		}
		r := &report{tx: tx, scan: scan.Update(), problems: scan.Problems}
		if err := fill(ctx, r); err != nil {
			return err
		}
		return r.scan.SetProblems(r.problems).AddStepsDone(r.done).AddStepsTotal(r.added).AddFoundCount(r.found).AddNewCount(r.fresh).Exec(ctx)
	})
}

// realm is read anew before each step, since a field network may be taken away during a scan.
func (j *job) realm(ctx context.Context) (*ent.Realm, error) {
	realm, err := j.store.Realm.Get(ctx, j.realmID)
	if ent.IsNotFound(err) {
		return nil, errEnded
	}
	return realm, err
}

package exports

import (
	"context"
	"strconv"

	"github.com/fieldgraph/fieldgraph/ent"
	"github.com/fieldgraph/fieldgraph/ent/exportbackfill"
	"github.com/fieldgraph/fieldgraph/internal/audit"
	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/platform/access"
	"github.com/fieldgraph/fieldgraph/internal/platform/errs"
	"github.com/fieldgraph/fieldgraph/internal/platform/store"
)

// A target may have so many backfills waiting or running, and keeps so many in all.
const maxUnfinishedBackfills, keptBackfills = 5, 20

var unfinished = exportbackfill.StateIn(model.ExportBackfillQueued, model.ExportBackfillRunning)

// StartBackfill queues a stretch of the past for a target.
func (s *Service) StartBackfill(caller context.Context, input model.ExportBackfillInput) (*ent.ExportBackfill, error) {
	ctx, _, err := access.Authorize(caller, access.ExportsManage)
	if err != nil {
		return nil, err
	}
	r := allTime
	if input.From != nil {
		r.From = input.From.UnixMicro()
	}
	if input.To != nil {
		r.To = input.To.UnixMicro()
	}
	if r.To <= r.From {
		return nil, errs.New(errs.Invalid, "to must lie after from")
	}
	return store.Update(ctx, s.store, func(ctx context.Context, tx *store.Tx) (*ent.ExportBackfill, error) {
		target, err := findTarget(ctx, tx.Client, input.TargetKey)
		if err != nil {
			return nil, err
		}
		if err := mayRead(caller, target); err != nil {
			return nil, err
		}
		waiting, err := target.QueryBackfills().Where(unfinished).Count(ctx)
		if err != nil {
			return nil, err
		}
		if waiting >= maxUnfinishedBackfills {
			return nil, errs.New(errs.LimitExceeded, "the target has its limit of %d unfinished backfills", maxUnfinishedBackfills)
		}
		queued, err := queueBackfill(ctx, tx, target.ID, tx.ExportBackfill.Create().SetCatchUp(false).
			SetNillableFrom(input.From).SetNillableTo(input.To).SetScope(&model.ExportScope{Samples: &r, Alarms: &r, Faults: &r}))
		if err != nil {
			return nil, err
		}
		return queued, s.announceBackfill(ctx, tx, queued, "run", input)
	})
}

// queueBackfill also drops the oldest that have ended, to make room.
func queueBackfill(ctx context.Context, tx *store.Tx, targetID int64, create *ent.ExportBackfillCreate) (*ent.ExportBackfill, error) {
	queued, err := create.SetTargetID(targetID).SetState(model.ExportBackfillQueued).SetPlace(model.ExportPlace{}).Save(ctx)
	if err != nil {
		return nil, err
	}
	ofTarget := tx.ExportBackfill.Query().Where(exportbackfill.TargetID(targetID))
	count, err := ofTarget.Clone().Count(ctx)
	if err != nil || count <= keptBackfills {
		return queued, err
	}
	oldest, err := ofTarget.Where(exportbackfill.Not(unfinished)).Order(exportbackfill.ByID()).Limit(count - keptBackfills).IDs(ctx)
	if err == nil {
		_, err = tx.ExportBackfill.Delete().Where(exportbackfill.IDIn(oldest...)).Exec(ctx)
	}
	return queued, err
}

// CancelBackfill stops a backfill behind the batch that is on its way.
func (s *Service) CancelBackfill(ctx context.Context, id int64) (*ent.ExportBackfill, error) {
	ctx, _, err := access.Authorize(ctx, access.ExportsManage)
	if err != nil {
		return nil, err
	}
	return store.Update(ctx, s.store, func(ctx context.Context, tx *store.Tx) (*ent.ExportBackfill, error) {
		old, err := tx.ExportBackfill.Get(ctx, id)
		if err != nil {
			return nil, store.OrNotFound(err, "there is no backfill with the id %d", id)
		}
		if old.EndedAt != nil {
			return nil, errs.New(errs.Conflict, "the backfill has ended already")
		}
		cancelled, err := old.Update().SetState(model.ExportBackfillCancelled).SetEndedAt(tx.Now).Save(ctx)
		if err != nil {
			return nil, err
		}
		return cancelled, s.announceBackfill(ctx, tx, cancelled, "cancel", nil)
	})
}

func (s *Service) announceBackfill(ctx context.Context, tx *store.Tx, b *ent.ExportBackfill, verb string, details any) error {
	tx.AfterCommit(func() { s.tell(b.TargetID, (*worker).refresh) })
	return audit.Record(ctx, tx, audit.Action{Verb: verb, Type: "export_backfill", Resource: strconv.FormatInt(b.ID, 10), Details: details})
}

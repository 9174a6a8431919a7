package reports

import (
	"cmp"
	"context"
	"errors"

	"github.com/fieldgraph/fieldgraph/ent"
	"github.com/fieldgraph/fieldgraph/ent/reportrun"
	"github.com/fieldgraph/fieldgraph/internal/audit"
	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/platform/access"
	"github.com/fieldgraph/fieldgraph/internal/platform/errs"
	"github.com/fieldgraph/fieldgraph/internal/platform/store"
	"github.com/fieldgraph/fieldgraph/internal/reports/compose"
)

const maxQueued = 50

var unfinished = reportrun.StateIn(model.ReportQueued, model.ReportRendering)

// Order asks for one run: of a saved report with the changes in Input, or else of Input alone.
type Order struct {
	ReportID   *int64
	Input      model.ReportInput
	Recipients []*model.ReportRecipient
	// Wait has the run made before the answer. If that fails, nothing is stored.
	Wait bool
}

// Order runs a report, or queues it.
func (s *Service) Order(ctx context.Context, order Order) (*ent.ReportRun, error) {
	ctx, caller, err := access.Authorize(ctx, access.ReportsManage)
	if err != nil {
		return nil, err
	}
	planned, err := s.prepare(ctx, caller, order.ReportID, order.Input)
	if err != nil {
		return nil, err
	}
	if err := s.canMail(order.Recipients); err != nil {
		return nil, err
	}
	var made *rendered
	if order.Wait {
		if made, err = s.renderNow(ctx, planned, model.ReportHTML, model.ReportPDF); err != nil {
			return nil, err
		}
	}
	return store.Update(ctx, s.store, func(ctx context.Context, tx *store.Tx) (*ent.ReportRun, error) {
		run, err := storeRun(ctx, tx, planned, order.Recipients)
		if err != nil {
			return nil, err
		}
		if made != nil {
			run, err = s.finish(ctx, tx, run, made)
		} else if err = needRoomInQueue(ctx, tx); err == nil {
			err = s.renderJobs.Add(ctx, tx, renderJob{run.ID})
		}
		if err != nil {
			return nil, err
		}
		return run, record(ctx, tx, "run", "report", model.Or(order.ReportID, run.ID), audit.Fields{
			"runId": run.ID, "template": run.Template, "siteKey": run.SiteKey,
			"from": run.PeriodStart, "to": run.PeriodEnd, "recipients": order.Recipients,
		})
	})
}

// Preview returns a report as HTML, and stores nothing.
func (s *Service) Preview(ctx context.Context, id *int64, input model.ReportInput) (string, error) {
	ctx, caller, err := access.Authorize(ctx, access.ReportsRead)
	if err != nil {
		return "", err
	}
	planned, err := s.prepare(ctx, caller, id, input)
	if err != nil {
		return "", err
	}
	made, err := s.renderNow(ctx, planned, model.ReportHTML)
	if err != nil {
		return "", err
	}
	return string(made.files[model.ReportHTML]), nil
}

// prepare plans a run, and refuses it if it can be told beforehand that it would be of no use.
func (s *Service) prepare(ctx context.Context, caller *access.Principal, id *int64, input model.ReportInput) (_ *ent.ReportRun, err error) {
	saved := &ent.Report{}
	if id != nil {
		if saved, err = s.findReport(ctx, *id); err != nil {
			return nil, err
		}
	}
	r, err := edited(*saved, input)
	if err != nil {
		return nil, err
	}
	run, err := s.planFor(ctx, caller, r)
	if err != nil {
		return nil, err
	}
	spec, err := specOf(run)
	if err != nil {
		return nil, err
	}
	if err = s.composer.Check(ctx, spec); errors.Is(err, compose.ErrEmptyPeriod) {
		err = errs.Public(err).Because(errs.PeriodEmpty)
	}
	return run, err
}

func storeRun(ctx context.Context, tx *store.Tx, run *ent.ReportRun, recipients []*model.ReportRecipient) (*ent.ReportRun, error) {
	return tx.ReportRun.Create().SetNillableReportID(run.ReportID).SetNillableScheduleID(run.ScheduleID).
		SetTitle(run.Title).SetTemplate(run.Template).SetSections(run.Sections).SetNillableSiteKey(run.SiteKey).
		SetPeriodStart(run.PeriodStart).SetPeriodEnd(run.PeriodEnd).SetTimeZone(run.TimeZone).SetLanguage(run.Language).
		SetNillableRequestedBy(run.RequestedBy).SetState(model.ReportQueued).SetHTMLSize(0).SetPdfSize(0).
		SetMails(pendingMails(recipients)).Save(ctx)
}

// needRoomInQueue counts the new run too.
func needRoomInQueue(ctx context.Context, tx *store.Tx) error {
	count, err := tx.ReportRun.Query().Where(unfinished, reportrun.ScheduleIDIsNil()).Count(ctx)
	if err != nil || count > maxQueued {
		return cmp.Or[error](err, errs.New(errs.LimitExceeded, "%d reports wait to be made in this realm, which is the limit", maxQueued))
	}
	return nil
}

// readyRun returns a run whose files the caller may have.
func (s *Service) readyRun(ctx context.Context, caller *access.Principal, id int64) (*ent.ReportRun, error) {
	run, err := s.store.ReportRun.Get(ctx, id)
	if err != nil {
		return nil, store.OrNotFound(err, "there is no report run with the id %d", id)
	}
	switch err := mayRead(ctx, caller, run.Template, run.Sections); {
	case err != nil:
		return nil, err
	case run.State == model.ReportFailed:
		return nil, errs.New(errs.Conflict, "the report could not be made: %s", model.Or(run.Error, "")).Because(errs.ReportNotReady)
	case run.State != model.ReportReady:
		return nil, errs.New(errs.Conflict, "the report is not ready yet").Because(errs.ReportNotReady)
	default:
		return run, nil
	}
}

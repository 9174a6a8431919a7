package reports

import (
	"cmp"
	"context"
	"strings"
	"time"

	"github.com/fieldgraph/fieldgraph/ent"
	"github.com/fieldgraph/fieldgraph/internal/assets/tree"
	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/platform/access"
	"github.com/fieldgraph/fieldgraph/internal/platform/errs"
	"github.com/fieldgraph/fieldgraph/internal/platform/store"
)

const maxReports = 200

// Create saves a report.
func (s *Service) Create(ctx context.Context, input model.ReportInput) (*ent.Report, error) {
	ctx, caller, err := access.Authorize(ctx, access.ReportsManage)
	if err != nil {
		return nil, err
	}
	return store.Update(ctx, s.store, func(ctx context.Context, tx *store.Tx) (*ent.Report, error) {
		r, err := s.toSave(ctx, caller, ent.Report{}, input)
		if err != nil {
			return nil, err
		}
		if count, err := tx.Report.Query().Count(ctx); err != nil || count >= maxReports {
			return nil, cmp.Or[error](err, errs.New(errs.LimitExceeded, "the realm has %d reports, which is the limit", count))
		}
		saved, err := tx.Report.Create().SetName(r.Name).SetTemplate(r.Template).SetTimeRange(r.TimeRange).SetSections(r.Sections).
			SetNillableSiteKey(r.SiteKey).SetNillableTimeZone(r.TimeZone).SetLanguage(r.Language).SetUpdatedAt(tx.Now).Save(ctx)
		if err != nil {
			return nil, err
		}
		return saved, record(ctx, tx, "create", "report", saved.ID, input)
	})
}

// Update changes a report, unless it has been changed since ifUpdatedAt.
func (s *Service) Update(ctx context.Context, id int64, input model.ReportInput, ifUpdatedAt *time.Time) (*ent.Report, error) {
	ctx, caller, err := access.Authorize(ctx, access.ReportsManage)
	if err != nil {
		return nil, err
	}
	return store.Update(ctx, s.store, func(ctx context.Context, tx *store.Tx) (*ent.Report, error) {
		old, err := s.findReport(ctx, id)
		if err != nil {
			return nil, err
		}
		r, err := s.toSave(ctx, caller, *old, input)
		if err := cmp.Or(tree.CheckUnchanged(old.Name, old.UpdatedAt, ifUpdatedAt), err); err != nil {
			return nil, err
		}
		update := old.Update().SetName(r.Name).SetTemplate(r.Template).SetTimeRange(r.TimeRange).SetSections(r.Sections).
			SetNillableSiteKey(r.SiteKey).SetNillableTimeZone(r.TimeZone).SetLanguage(r.Language).
			SetUpdatedAt(tree.NextUpdate(tx.Now, func(r *ent.Report) time.Time { return r.UpdatedAt }, old))
		if r.SiteKey == nil {
			update.ClearSiteKey()
		}
		if r.TimeZone == nil {
			update.ClearTimeZone()
		}
		saved, err := update.Save(ctx)
		if err != nil {
			return nil, err
		}
		return saved, record(ctx, tx, "update", "report", id, input)
	})
}

// toSave is edited for a report that must have a name, and that its author must be able to run.
func (s *Service) toSave(ctx context.Context, caller *access.Principal, old ent.Report, input model.ReportInput) (ent.Report, error) {
	r, err := edited(old, input)
	if err != nil {
		return r, err
	}
	if strings.TrimSpace(r.Name) == "" {
		return r, errs.New(errs.Invalid, "a saved report needs a name")
	}
	_, err = s.planFor(ctx, caller, r)
	return r, err
}

// Delete deletes a report with its schedules and runs.
func (s *Service) Delete(ctx context.Context, id int64) error {
	return s.delete(ctx, "report", id, func(ctx context.Context, tx *store.Tx) error { return tx.Report.DeleteOneID(id).Exec(ctx) })
}

// DeleteRun deletes a run with its files. Its jobs then find nothing to do.
func (s *Service) DeleteRun(ctx context.Context, id int64) error {
	return s.delete(ctx, "report_run", id, func(ctx context.Context, tx *store.Tx) error { return tx.ReportRun.DeleteOneID(id).Exec(ctx) })
}

// DeleteSchedule deletes a schedule. Its runs stay.
func (s *Service) DeleteSchedule(ctx context.Context, id int64) error {
	return s.delete(ctx, "report_schedule", id, func(ctx context.Context, tx *store.Tx) error {
		return tx.ReportSchedule.DeleteOneID(id).Exec(ctx)
	})
}

func (s *Service) delete(ctx context.Context, thing string, id int64, remove func(context.Context, *store.Tx) error) error {
	ctx, _, err := access.Authorize(ctx, access.ReportsManage)
	if err != nil {
		return err
	}
	return s.store.Write(ctx, func(ctx context.Context, tx *store.Tx) error {
		if err := remove(ctx, tx); err != nil {
			return store.OrNotFound(err, "there is no %s with the id %d", strings.ReplaceAll(thing, "_", " "), id)
		}
		return record(ctx, tx, "delete", thing, id, nil)
	})
}

func (s *Service) findReport(ctx context.Context, id int64) (*ent.Report, error) {
	r, err := s.store.Report.Get(ctx, id)
	return r, store.OrNotFound(err, "there is no report with the id %d", id)
}

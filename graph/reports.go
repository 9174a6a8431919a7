package graph

import (
	"cmp"
	"context"
	"time"

	"entgo.io/contrib/entgql"

	"github.com/fieldgraph/fieldgraph/ent"
	"github.com/fieldgraph/fieldgraph/ent/report"
	"github.com/fieldgraph/fieldgraph/ent/reportschedule"
	"github.com/fieldgraph/fieldgraph/graph/batch"
	"github.com/fieldgraph/fieldgraph/graph/exec"
	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/reports"
)

type (
	reportRunResolver      struct{ *core }
	reportScheduleResolver struct{ *core }
)

// ReportRun returns the resolvers of the type ReportRun.
func (r *Resolver) ReportRun() exec.ReportRunResolver { return reportRunResolver{r.core} }

// ReportSchedule returns the resolvers of the type ReportSchedule.
func (r *Resolver) ReportSchedule() exec.ReportScheduleResolver {
	return reportScheduleResolver{r.core}
}

// ReportFile returns the file that a ReportDownload points to.
func (r *Resolver) ReportFile(ctx context.Context, runID int64, format model.ReportFormat) (*reports.File, error) {
	return r.core.services.Reports.File(ctx, runID, format)
}

func (r queryResolver) Reports(
	ctx context.Context, first *int, after *model.Cursor, last *int, before *model.Cursor, orderBy *ent.ReportOrder,
) (*ent.ReportConnection, error) {
	return paginate(ctx, r.core, r.db.Report.Query(), page{first, last, after, before}, ent.WithReportOrder(orderBy))
}

func (r queryResolver) Report(ctx context.Context, id int64) (*ent.Report, error) {
	return orNull(r.db.Report.Get(ctx, id))
}

func (r queryResolver) ReportTemplates(ctx context.Context) ([]*model.ReportTemplateInfo, error) {
	return r.services.Reports.Templates(ctx)
}

func (r queryResolver) PreviewReport(ctx context.Context, id *int64, input *model.ReportInput) (string, error) {
	return r.services.Reports.Preview(ctx, id, model.Or(input, model.ReportInput{}))
}

func (r queryResolver) ReportRuns(
	ctx context.Context, first *int, after *model.Cursor, last *int, before *model.Cursor,
	where *ent.ReportRunWhereInput, orderBy *ent.ReportRunOrder,
) (*ent.ReportRunConnection, error) {
	newestFirst := &ent.ReportRunOrder{Field: ent.ReportRunOrderFieldCreatedAt, Direction: entgql.OrderDirectionDesc}
	return paginate(ctx, r.core, r.db.ReportRun.Query(), page{first, last, after, before},
		ent.WithReportRunFilter(filterOf(where)), ent.WithReportRunOrder(cmp.Or(orderBy, newestFirst)))
}

func (r queryResolver) ReportRun(ctx context.Context, id int64) (*ent.ReportRun, error) {
	return orNull(r.db.ReportRun.Get(ctx, id))
}

func (r queryResolver) ReportSchedules(
	ctx context.Context, first *int, after *model.Cursor, last *int, before *model.Cursor, reportID *int64,
) (*ent.ReportScheduleConnection, error) {
	query := r.db.ReportSchedule.Query()
	if reportID != nil {
		query.Where(reportschedule.ReportID(*reportID))
	}
	return paginate(ctx, r.core, query, page{first, last, after, before})
}

func (r queryResolver) ReportSchedule(ctx context.Context, id int64) (*ent.ReportSchedule, error) {
	return orNull(r.db.ReportSchedule.Get(ctx, id))
}

func (r mutationResolver) CreateReport(ctx context.Context, input model.ReportInput) (*ent.Report, error) {
	return r.services.Reports.Create(ctx, input)
}

func (r mutationResolver) UpdateReport(ctx context.Context, id int64, input model.ReportInput, ifUpdatedAt *time.Time) (*ent.Report, error) {
	return r.services.Reports.Update(ctx, id, input, ifUpdatedAt)
}

func (r mutationResolver) DeleteReport(ctx context.Context, id int64) (int64, error) {
	return id, r.services.Reports.Delete(ctx, id)
}

func (r mutationResolver) RunReport(
	ctx context.Context, id int64, timeRange *model.ReportTimeRange, recipients []*model.ReportRecipient, wait bool,
) (*ent.ReportRun, error) {
	return r.services.Reports.Order(ctx, reports.Order{
		ReportID: &id, Input: model.ReportInput{TimeRange: timeRange}, Recipients: recipients, Wait: wait,
	})
}

func (r mutationResolver) OrderReport(
	ctx context.Context, input model.ReportInput, recipients []*model.ReportRecipient, wait bool,
) (*ent.ReportRun, error) {
	return r.services.Reports.Order(ctx, reports.Order{Input: input, Recipients: recipients, Wait: wait})
}

func (r mutationResolver) SendReportRun(ctx context.Context, id int64, recipients []*model.ReportRecipient) (*ent.ReportRun, error) {
	return r.services.Reports.Send(ctx, id, recipients)
}

func (r mutationResolver) DeleteReportRun(ctx context.Context, id int64) (int64, error) {
	return id, r.services.Reports.DeleteRun(ctx, id)
}

func (r mutationResolver) CreateReportSchedule(ctx context.Context, input model.ReportScheduleInput) (*ent.ReportSchedule, error) {
	return r.services.Reports.CreateSchedule(ctx, input)
}

func (r mutationResolver) UpdateReportSchedule(ctx context.Context, id int64, input model.ReportScheduleInput) (*ent.ReportSchedule, error) {
	return r.services.Reports.UpdateSchedule(ctx, id, input)
}

func (r mutationResolver) DeleteReportSchedule(ctx context.Context, id int64) (int64, error) {
	return id, r.services.Reports.DeleteSchedule(ctx, id)
}

func (r reportRunResolver) Report(ctx context.Context, run *ent.ReportRun) (*ent.Report, error) {
	return reportOf(ctx, r.core, run, func(run *ent.ReportRun) int64 { return model.Or(run.ReportID, 0) })
}

func (r reportRunResolver) Schedule(ctx context.Context, run *ent.ReportRun) (*ent.ReportSchedule, error) {
	scheduleID := func(run *ent.ReportRun) int64 { return model.Or(run.ScheduleID, 0) }
	return batch.Load(ctx, run, "schedule", scheduleID, func(ids []int64) (map[int64]*ent.ReportSchedule, error) {
		return batch.Index(ctx, r.db.ReportSchedule.Query().Where(reportschedule.IDIn(ids...)), func(c *ent.ReportSchedule) int64 { return c.ID })
	})
}

func (reportRunResolver) PDF(_ context.Context, run *ent.ReportRun) (*model.ReportDownload, error) {
	return reports.Download(run, model.ReportPDF), nil
}

func (reportRunResolver) HTML(_ context.Context, run *ent.ReportRun) (*model.ReportDownload, error) {
	return reports.Download(run, model.ReportHTML), nil
}

func (r reportScheduleResolver) Report(ctx context.Context, c *ent.ReportSchedule) (*ent.Report, error) {
	return reportOf(ctx, r.core, c, func(c *ent.ReportSchedule) int64 { return c.ReportID })
}

func reportOf[T any](ctx context.Context, c *core, row *T, reference func(*T) int64) (*ent.Report, error) {
	return batch.Load(ctx, row, "report", reference, func(ids []int64) (map[int64]*ent.Report, error) {
		return batch.Index(ctx, c.db.Report.Query().Where(report.IDIn(ids...)), func(r *ent.Report) int64 { return r.ID })
	})
}

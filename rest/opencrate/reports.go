package opencrate

import (
	"context"
	"net/http"

	"github.com/fieldgraph/fieldgraph/ent"
	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/platform/access"
	"github.com/fieldgraph/fieldgraph/internal/platform/errs"
	"github.com/fieldgraph/fieldgraph/rest"
)

func (a *api) reportRoutes() []rest.Route {
	needing := func(permission access.Permission) func(method, pattern string, h rest.Handler, summary string) rest.Route {
		return func(method, pattern string, h rest.Handler, summary string) rest.Route {
			return rest.Route{Method: method, Pattern: "/api/reports" + pattern, Handler: h, Summary: summary, Admit: rest.Needing(permission)}
		}
	}
	read, manage := needing(access.ReportsRead), needing(access.ReportsManage)
	return []rest.Route{
		read(get, "", rest.JSON(a.listReports), "List report definitions"),
		manage(post, "", rest.JSON(a.createReport), "Create a report definition"),
		read(get, "/{id}", rest.JSON(a.getReport), "Get a report definition"),
		manage(put, "/{id}", rest.JSON(a.updateReport), "Change a report definition"),
		manage(del, "/{id}", rest.JSON(a.deleteReport), "Delete a report with its schedules and runs"),
		manage(post, "/{id}/run", rest.JSON(a.runReport), "Run a report, and wait for it"),
		read(get, "/{id}/preview", rest.Raw(http.StatusOK, a.previewReport), "Get a report as HTML, without storing it"),
		read(get, "/templates", rest.JSON(a.listReportTemplates), "List report templates"),

		read(get, "/schedules", rest.JSON(a.listReportSchedules), "List report schedules"),
		manage(post, "/schedules", rest.JSON(a.createReportSchedule), "Create a report schedule"),
		manage(put, "/schedules/{id}", rest.JSON(a.updateReportSchedule), "Change a report schedule"),
		manage(del, "/schedules/{id}", rest.JSON(a.deleteReportSchedule), "Delete a report schedule"),
	}
}

type reportTemplate struct {
	Name       string       `json:"name"`
	ReportType string       `json:"report_type"`
	Config     reportConfig `json:"config"`
}

type savedReport struct {
	ID int64 `json:"id"`
	reportTemplate
	CreatedMS int64 `json:"created_ms"`
	UpdatedMS int64 `json:"updated_ms"`
}

func savedReportOf(r *ent.Report) savedReport {
	return savedReport{
		r.ID, reportTemplate{r.Name, lower(r.Template), reportConfigOf(r.TimeRange, r.Sections)}, r.CreatedAt.UnixMilli(), r.UpdatedAt.UnixMilli(),
	}
}

// listReportTemplates leaves out those that need a site, which this dialect cannot name.
func (a *api) listReportTemplates(ctx context.Context, _ rest.None) ([]reportTemplate, error) {
	templates, err := a.graph.Query().ReportTemplates(ctx)
	list := []reportTemplate{}
	for _, t := range templates {
		if !t.NeedsSite {
			list = append(list, reportTemplate{t.Name, lower(t.Template), reportConfigOf(t.TimeRange, t.Sections)})
		}
	}
	return list, err
}

// listReports gives all of them, since a realm's are bounded.
func (a *api) listReports(ctx context.Context, _ rest.None) ([]savedReport, error) {
	list := []savedReport{}
	for after := (*model.Cursor)(nil); ; {
		found, err := a.graph.Query().Reports(ctx, new(a.graph.MaxPage()), after, nil, nil, nil)
		if err != nil {
			return nil, err
		}
		for _, edge := range found.Edges {
			list = append(list, savedReportOf(edge.Node))
		}
		if after = nextReportPage(found.PageInfo); after == nil {
			return list, nil
		}
	}
}

type reportByID struct {
	ID int64 `path:"id" doc:"The id of the report."`
}

func (a *api) getReport(ctx context.Context, in reportByID) (savedReport, error) {
	r, err := a.graph.Query().Report(ctx, in.ID)
	if err != nil {
		return savedReport{}, err
	}
	if r == nil {
		return savedReport{}, errs.New(errs.NotFound, "there is no report with the id %d", in.ID)
	}
	return savedReportOf(r), nil
}

type reportBody struct {
	Name       string        `json:"name"`
	ReportType string        `json:"report_type"`
	Config     *reportConfig `json:"config,omitempty"`
}

func (b reportBody) input() (model.ReportInput, error) {
	var names faultNames
	input := model.ReportInput{Name: &b.Name, Template: new(faultEnum[model.ReportTemplate](&names, "report_type", b.ReportType))}
	if b.Config != nil {
		input.TimeRange, input.Sections = b.Config.model(&names)
	}
	return input, names.err
}

func (a *api) createReport(ctx context.Context, in struct{ Body reportBody }) (reply createdReply[int64], err error) {
	input, err := in.Body.input()
	if err != nil {
		return reply, err
	}
	r, err := a.graph.Mutation().CreateReport(ctx, input)
	if err != nil {
		return reply, err
	}
	return created(r.ID), nil
}

type reportUpdate struct {
	reportByID
	Body reportBody
}

func (a *api) updateReport(ctx context.Context, in reportUpdate) (okReply, error) {
	input, err := in.Body.input()
	if err == nil {
		_, err = a.graph.Mutation().UpdateReport(ctx, in.ID, input, nil)
	}
	return ok, err
}

func (a *api) deleteReport(ctx context.Context, in reportByID) (okReply, error) {
	_, err := a.graph.Mutation().DeleteReport(ctx, in.ID)
	return ok, err
}

type reportRunReply struct {
	OK          bool  `json:"ok"`
	ExecutionID int64 `json:"execution_id"`
}

func (a *api) runReport(ctx context.Context, in reportByID) (reportRunReply, error) {
	run, err := a.graph.Mutation().RunReport(ctx, in.ID, nil, nil, true)
	if err != nil {
		return reportRunReply{}, err
	}
	return reportRunReply{true, run.ID}, nil
}

func (a *api) previewReport(w http.ResponseWriter, r *http.Request, in reportByID) error {
	page, err := a.graph.Query().PreviewReport(r.Context(), &in.ID, nil)
	if err == nil {
		rest.WritePage(w, "", []byte(page))
	}
	return err
}

// nextReportPage returns nil after the last page.
func nextReportPage(info ent.PageInfo) *model.Cursor {
	if !info.HasNextPage {
		return nil
	}
	return overrideCursor(info.EndCursor)
}

package opensense

import (
	"cmp"
	"context"
	"net/http"
	"strings"
	"time"

	"github.com/fieldgraph/fieldgraph/ent"
	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/model/zones"
	"github.com/fieldgraph/fieldgraph/internal/platform/errs"
	"github.com/fieldgraph/fieldgraph/rest"
)

var reportIDs = idKind{"rpt_", "report"}

type reportState struct {
	ID    string  `json:"id"`
	State string  `json:"state" jsonschema:"enum=queued,enum=rendering,enum=ready,enum=failed"`
	Poll  string  `json:"poll"`
	File  string  `json:"file,omitempty"`
	Error *string `json:"error,omitempty"`
}

func reportStateOf(run *ent.ReportRun, err error) (reportState, error) {
	if err != nil {
		return reportState{}, err
	}
	id := reportIDs.format(run.ID)
	worded := reportState{ID: id, State: lower(run.State), Poll: "/v1/reports/" + id, Error: run.Error}
	if run.State == model.ReportReady {
		worded.File = worded.Poll + "/file"
	}
	return worded, nil
}

type reportOrder struct {
	Body struct {
		SiteID   string `json:"site_id"`
		Template string `json:"template"`
		Period   struct {
			From string `json:"from"`
			To   string `json:"to"`
		} `json:"period"`
		Language string `json:"language,omitempty"`
	}
}

func (a *api) orderReport(ctx context.Context, in reportOrder) (reportState, error) {
	template, templateErr := siteTemplate(in.Body.Template)
	site, err := a.findSite(ctx, in.Body.SiteID)
	if err := cmp.Or(err, templateErr); err != nil {
		return reportState{}, err
	}
	zone, err := model.LoadZone(site.TimeZone)
	if err != nil {
		return reportState{}, err
	}
	from, _, fromErr := periodEnd("period.from", in.Body.Period.From, zone)
	_, to, toErr := periodEnd("period.to", in.Body.Period.To, zone)
	if err := cmp.Or(fromErr, toErr); err != nil {
		return reportState{}, err
	}
	return reportStateOf(a.graph.Mutation().OrderReport(ctx, model.ReportInput{
		Template: &template, SiteKey: &site.Key, Language: new(languageOf(in.Body.Language)),
		TimeRange: &model.ReportTimeRange{Kind: model.ReportFixedRange, From: &from, To: &to},
	}, nil, false))
}

func siteTemplate(name string) (model.ReportTemplate, error) {
	var known []string
	for _, value := range model.ReportTemplate("").Values() {
		if template := model.ReportTemplate(value); template.CoversSite() {
			if known = append(known, lower(template)); name == lower(template) {
				return template, nil
			}
		}
	}
	return "", errs.New(errs.Invalid, "the template %.40q is not one of %s", name, strings.Join(known, ", ")).Because(errs.UnknownTemplate)
}

// languageOf also reads a tag such as de-AT, and falls back to English.
func languageOf(tag string) model.ReportLanguage {
	primary, _, _ := strings.Cut(strings.ReplaceAll(tag, "_", "-"), "-")
	if language := model.ReportLanguage(strings.ToUpper(primary)); model.CheckEnum(language) == nil {
		return language
	}
	return model.ReportEnglish
}

// periodEnd returns the day, minute, second or microsecond that a text names; end is exclusive.
// A text without an offset is in the given zone.
func periodEnd(name, text string, zone *time.Location) (start, end time.Time, err error) {
	if text == "" {
		return start, end, missingField(name)
	}
	second := time.Second
	if strings.ContainsAny(text, ".,") {
		second = time.Microsecond
	}
	if moment, err := model.ParseTime(text); err == nil {
		return moment, moment.Add(second), nil
	}
	for layout, length := range map[string]time.Duration{
		time.DateOnly: 24 * time.Hour, "2006-01-02T15:04": time.Minute, "2006-01-02T15:04:05": second,
	} {
		if wall, err := time.Parse(layout, text); err == nil {
			return zones.FirstReached(wall, zone), zones.FirstReached(wall.Add(length), zone), nil
		}
	}
	return start, end, errs.New(errs.Invalid, "%s: %.40q is not a date such as 2026-04-30, nor a time such as 2026-04-30T23:59:59Z", name, text)
}

func (a *api) getReport(ctx context.Context, in byID) (reportState, error) {
	run, err := a.graph.Query().ReportRun(ctx, reportIDs.parse(in.ID))
	if err == nil && run == nil {
		err = reportIDs.notFound(in.ID)
	}
	return reportStateOf(run, err)
}

func (a *api) getReportFile(w http.ResponseWriter, r *http.Request, in byID) error {
	file, err := a.graph.ReportFile(r.Context(), reportIDs.parse(in.ID), model.ReportPDF)
	if errs.CodeOf(err) == errs.NotFound {
		return reportIDs.notFound(in.ID)
	}
	if err == nil {
		rest.WritePDF(w, file.Name, file.Content)
	}
	return err
}

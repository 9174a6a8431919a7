package opencrate

import (
	"context"
	"slices"

	"github.com/fieldgraph/fieldgraph/ent"
	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/model/zones"
	"github.com/fieldgraph/fieldgraph/internal/platform/errs"
)

const (
	defaultReportHour = 6
	// The dialect's monthly schedules keep to the days that every month has.
	lastReportDay = 28
)

var reportWeekdays = model.ScheduleWeekday("").Values()

type reportRecipient struct {
	Email string `json:"email"`
	Name  string `json:"name"`
}

type reportSchedule struct {
	ID                 int64             `json:"id"`
	ReportID           int64             `json:"report_id"`
	Frequency          string            `json:"frequency" jsonschema:"enum=daily,enum=weekly,enum=monthly"`
	DayOfWeek          *int              `json:"day_of_week" jsonschema:"nullable"`
	DayOfMonth         *int              `json:"day_of_month" jsonschema:"nullable"`
	Hour               int               `json:"hour"`
	Minute             int               `json:"minute"`
	TimezoneOffsetMins int               `json:"timezone_offset_mins"`
	Recipients         []reportRecipient `json:"recipients"`
	Enabled            bool              `json:"enabled"`
	LastRunMS          *int64            `json:"last_run_ms" jsonschema:"nullable"`
	NextRunMS          *int64            `json:"next_run_ms" jsonschema:"nullable"`
}

// reportScheduleOf shows an IANA zone as its present offset.
func (a *api) reportScheduleOf(c *ent.ReportSchedule) (reportSchedule, error) {
	zone, err := zones.Load(c.TimeZone)
	if err != nil {
		return reportSchedule{}, err
	}
	_, offset := a.clock.Now().In(zone).Zone()
	worded := reportSchedule{
		ID: c.ID, ReportID: c.ReportID, Frequency: lower(c.Frequency), DayOfMonth: c.DayOfMonth, Hour: c.Hour, Minute: c.Minute,
		TimezoneOffsetMins: offset / 60, Recipients: []reportRecipient{}, Enabled: c.Enabled,
		LastRunMS: millisOrNil(c.LastRunAt), NextRunMS: millisOrNil(c.NextRunAt),
	}
	if c.Weekday != nil {
		worded.DayOfWeek = new(slices.Index(reportWeekdays, string(*c.Weekday)))
	}
	for _, r := range c.Recipients {
		worded.Recipients = append(worded.Recipients, reportRecipient(*r))
	}
	return worded, nil
}

type reportScheduleQuery struct {
	ReportID *int64 `query:"report_id" doc:"Only the schedules of this report."`
}

func (a *api) listReportSchedules(ctx context.Context, in reportScheduleQuery) ([]reportSchedule, error) {
	list := []reportSchedule{}
	for after := (*model.Cursor)(nil); ; {
		found, err := a.graph.Query().ReportSchedules(ctx, new(a.graph.MaxPage()), after, nil, nil, in.ReportID)
		if err != nil {
			return nil, err
		}
		for _, edge := range found.Edges {
			worded, err := a.reportScheduleOf(edge.Node)
			if err != nil {
				return nil, err
			}
			list = append(list, worded)
		}
		if after = nextReportPage(found.PageInfo); after == nil {
			return list, nil
		}
	}
}

type reportTiming struct {
	Frequency          string            `json:"frequency"`
	DayOfWeek          *int              `json:"day_of_week,omitempty" jsonschema:"nullable"`
	DayOfMonth         *int              `json:"day_of_month,omitempty" jsonschema:"nullable"`
	Hour               *int              `json:"hour,omitempty"`
	Minute             int               `json:"minute,omitempty"`
	TimezoneOffsetMins int               `json:"timezone_offset_mins,omitempty"`
	Recipients         []reportRecipient `json:"recipients"`
	Enabled            *bool             `json:"enabled,omitempty"`
}

// input drops a day that the frequency has no use for, since forms send both kinds.
func (b reportTiming) input(reportID *int64) (model.ReportScheduleInput, error) {
	var names faultNames
	input := model.ReportScheduleInput{
		ReportID: reportID, Frequency: new(faultEnum[model.ReportFrequency](&names, "frequency", b.Frequency)),
		Hour: new(model.Or(b.Hour, defaultReportHour)), Minute: &b.Minute, TimeZone: new(zones.OffsetName(b.TimezoneOffsetMins)),
		Recipients: []*model.ReportRecipient{}, Enabled: new(model.Or(b.Enabled, true)),
	}
	switch day := model.Or(b.DayOfWeek, 0); {
	case day < 0 || day >= len(reportWeekdays):
		names.refuse("day_of_week must be from 0, which is Monday, to 6")
	case *input.Frequency == model.ReportEveryWeek:
		input.Weekday = new(model.ScheduleWeekday(reportWeekdays[day]))
	case *input.Frequency == model.ReportEveryMonth:
		input.DayOfMonth = new(min(model.Or(b.DayOfMonth, 1), lastReportDay))
	}
	for _, r := range b.Recipients {
		input.Recipients = append(input.Recipients, new(model.ReportRecipient(r)))
	}
	return input, names.err
}

type newReportSchedule struct {
	Body struct {
		ReportID int64 `json:"report_id"`
		reportTiming
	}
}

func (a *api) createReportSchedule(ctx context.Context, in newReportSchedule) (reply createdReply[int64], err error) {
	input, err := in.Body.input(&in.Body.ReportID)
	if err != nil {
		return reply, err
	}
	c, err := a.graph.Mutation().CreateReportSchedule(ctx, input)
	if err != nil {
		return reply, err
	}
	return created(c.ID), nil
}

type reportScheduleByID struct {
	ID int64 `path:"id" doc:"The id of the schedule."`
}

type reportScheduleUpdate struct {
	reportScheduleByID
	Body struct {
		ReportID *int64 `json:"report_id,omitempty"`
		reportTiming
	}
}

// updateReportSchedule keeps an IANA zone, and a day after the 28th, that are sent back as they were shown.
func (a *api) updateReportSchedule(ctx context.Context, in reportScheduleUpdate) (okReply, error) {
	input, err := in.Body.input(in.Body.ReportID)
	if err != nil {
		return ok, err
	}
	old, err := a.graph.Query().ReportSchedule(ctx, in.ID)
	if err != nil {
		return ok, err
	}
	if old == nil {
		return ok, errs.New(errs.NotFound, "there is no report schedule with the id %d", in.ID)
	}
	if shown, err := a.reportScheduleOf(old); err == nil && shown.TimezoneOffsetMins == in.Body.TimezoneOffsetMins {
		input.TimeZone = nil
	}
	if old.DayOfMonth != nil && *old.DayOfMonth == model.Or(in.Body.DayOfMonth, 1) {
		input.DayOfMonth = nil
	}
	_, err = a.graph.Mutation().UpdateReportSchedule(ctx, in.ID, input)
	return ok, err
}

func (a *api) deleteReportSchedule(ctx context.Context, in reportScheduleByID) (okReply, error) {
	_, err := a.graph.Mutation().DeleteReportSchedule(ctx, in.ID)
	return ok, err
}

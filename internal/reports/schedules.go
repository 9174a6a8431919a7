package reports

import (
	"cmp"
	"context"
	"slices"

	"github.com/fieldgraph/fieldgraph/ent"
	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/model/zones"
	"github.com/fieldgraph/fieldgraph/internal/platform/access"
	"github.com/fieldgraph/fieldgraph/internal/platform/errs"
	"github.com/fieldgraph/fieldgraph/internal/platform/store"
	"github.com/fieldgraph/fieldgraph/internal/reports/calendar"
)

const maxSchedules = 200

var weekdays = model.ScheduleWeekday("").Values()

// CreateSchedule schedules a report.
func (s *Service) CreateSchedule(ctx context.Context, input model.ReportScheduleInput) (*ent.ReportSchedule, error) {
	ctx, caller, err := access.Authorize(ctx, access.ReportsManage)
	if err != nil {
		return nil, err
	}
	return store.Update(ctx, s.store, func(ctx context.Context, tx *store.Tx) (*ent.ReportSchedule, error) {
		defaults := ent.ReportSchedule{Hour: 6, Recipients: []*model.ReportRecipient{}, Enabled: true}
		c, err := s.editedSchedule(ctx, tx, caller, defaults, input)
		if err != nil {
			return nil, err
		}
		if count, err := tx.ReportSchedule.Query().Count(ctx); err != nil || count >= maxSchedules {
			return nil, cmp.Or[error](err, errs.New(errs.LimitExceeded, "the realm has %d report schedules, which is the limit", count))
		}
		saved, err := tx.ReportSchedule.Create().SetReportID(c.ReportID).SetFrequency(c.Frequency).SetNillableWeekday(c.Weekday).
			SetNillableDayOfMonth(c.DayOfMonth).SetHour(c.Hour).SetMinute(c.Minute).SetTimeZone(c.TimeZone).
			SetRecipients(c.Recipients).SetEnabled(c.Enabled).SetNillableNextRunAt(c.NextRunAt).Save(ctx)
		if err != nil {
			return nil, err
		}
		return saved, record(ctx, tx, "create", "report_schedule", saved.ID, input)
	})
}

// UpdateSchedule changes a schedule.
func (s *Service) UpdateSchedule(ctx context.Context, id int64, input model.ReportScheduleInput) (*ent.ReportSchedule, error) {
	ctx, caller, err := access.Authorize(ctx, access.ReportsManage)
	if err != nil {
		return nil, err
	}
	return store.Update(ctx, s.store, func(ctx context.Context, tx *store.Tx) (*ent.ReportSchedule, error) {
		old, err := tx.ReportSchedule.Get(ctx, id)
		if err != nil {
			return nil, store.OrNotFound(err, "there is no report schedule with the id %d", id)
		}
		c, err := s.editedSchedule(ctx, tx, caller, *old, input)
		if err != nil {
			return nil, err
		}
		update := old.Update().SetReportID(c.ReportID).SetFrequency(c.Frequency).SetNillableWeekday(c.Weekday).
			SetNillableDayOfMonth(c.DayOfMonth).SetHour(c.Hour).SetMinute(c.Minute).SetTimeZone(c.TimeZone).
			SetRecipients(c.Recipients).SetEnabled(c.Enabled).SetNillableNextRunAt(c.NextRunAt)
		if c.Weekday == nil {
			update.ClearWeekday()
		}
		if c.DayOfMonth == nil {
			update.ClearDayOfMonth()
		}
		if c.NextRunAt == nil {
			update.ClearNextRunAt()
		}
		saved, err := update.Save(ctx)
		if err != nil {
			return nil, err
		}
		return saved, record(ctx, tx, "update", "report_schedule", id, input)
	})
}

// editedSchedule returns a schedule with the settings that input gives in their place, if it is valid then.
func (s *Service) editedSchedule(
	ctx context.Context, tx *store.Tx, caller *access.Principal, c ent.ReportSchedule, input model.ReportScheduleInput,
) (ent.ReportSchedule, error) {
	c.ReportID, c.Enabled = model.Or(input.ReportID, c.ReportID), model.Or(input.Enabled, c.Enabled)
	r, err := s.findReport(ctx, c.ReportID)
	if err != nil {
		return c, err
	}
	if err := mayRead(ctx, caller, r.Template, r.Sections); err != nil {
		return c, err
	}
	if c.TimeZone == "" && input.TimeZone == nil {
		if c.TimeZone, err = s.zoneOf(ctx, *r); err != nil {
			return c, err
		}
	}
	if c, err = retimed(c, input); err != nil {
		return c, err
	}
	recurrence, err := recurrenceOf(&c)
	if err != nil {
		return c, err
	}
	if input.Recipients != nil {
		c.Recipients = input.Recipients
	}
	if !c.Enabled {
		c.NextRunAt = nil
		return c, checkRecipients(c.Recipients)
	}
	// A run that has just fallen due, and is still due by the new settings, is not lost to the edit.
	if overdue := c.NextRunAt != nil && c.NextRunAt.Equal(recurrence.Latest(tx.Now)); !overdue {
		c.NextRunAt = new(recurrence.After(tx.Now))
	}
	return c, s.canMail(c.Recipients)
}

func retimed(c ent.ReportSchedule, input model.ReportScheduleInput) (ent.ReportSchedule, error) {
	c.Frequency, c.TimeZone = model.Or(input.Frequency, c.Frequency), model.Or(input.TimeZone, cmp.Or(c.TimeZone, "UTC"))
	c.Hour, c.Minute = model.Or(input.Hour, c.Hour), model.Or(input.Minute, c.Minute)
	weekday := cmp.Or(input.Weekday, c.Weekday, new(model.ScheduleWeekday(weekdays[0])))
	day := cmp.Or(input.DayOfMonth, c.DayOfMonth, new(1))
	c.Weekday, c.DayOfMonth = nil, nil
	switch c.Frequency {
	case model.ReportEveryWeek:
		c.Weekday = weekday
	case model.ReportEveryMonth:
		c.DayOfMonth = day
	}
	switch {
	case input.Weekday != nil && c.Weekday == nil:
		return c, errs.New(errs.Invalid, "only a WEEKLY schedule takes a weekday")
	case input.DayOfMonth != nil && c.DayOfMonth == nil:
		return c, errs.New(errs.Invalid, "only a MONTHLY schedule takes a day of the month")
	}
	return c, cmp.Or(
		errs.In(model.CheckEnum(c.Frequency), "the frequency"), errs.In(model.CheckEnum(*weekday), "the weekday"),
		within("the day of the month", *day, 1, 31), within("the hour", c.Hour, 0, 23), within("the minute", c.Minute, 0, 59),
	)
}

func within(what string, value, least, most int) error {
	if value < least || value > most {
		return errs.New(errs.Invalid, "%s is %d, and must be from %d to %d", what, value, least, most)
	}
	return nil
}

func recurrenceOf(c *ent.ReportSchedule) (calendar.Recurrence, error) {
	zone, err := zones.Load(c.TimeZone)
	return calendar.Recurrence{
		Frequency: c.Frequency, Weekday: slices.Index(weekdays, string(model.Or(c.Weekday, ""))), DayOfMonth: model.Or(c.DayOfMonth, 1),
		Hour: c.Hour, Minute: c.Minute, Zone: zone,
	}, err
}

package opencrate

import (
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/platform/errs"
)

// scheduleWeekdays is in OpenCrate's order, Monday first.
var scheduleWeekdays = model.ScheduleWeekday("").Values()

type scheduleSlot struct {
	Time struct {
		Hour   *int `json:"hour" jsonschema:"minimum=0,maximum=23"`
		Minute int  `json:"minute" jsonschema:"minimum=0,maximum=59"`
	} `json:"time"`
	Value model.Value `json:"value"`
}

type scheduleException struct {
	ID         int64          `json:"id,omitempty"`
	Name       string         `json:"name"`
	DateSpec   scheduleDate   `json:"date_spec"`
	Slots      []scheduleSlot `json:"slots"`
	UseDefault bool           `json:"use_default"`
	GroupID    *int64         `json:"group_id" jsonschema:"nullable"`
}

type scheduleDate struct {
	Type    string  `json:"type" jsonschema:"enum=fixed,enum=fixed_year,enum=relative"`
	Year    *int    `json:"year,omitempty"`
	Month   int     `json:"month"`
	Day     *int    `json:"day,omitempty"`
	Ordinal *string `json:"ordinal,omitempty" jsonschema:"enum=first,enum=second,enum=third,enum=fourth,enum=last"`
	Weekday *int    `json:"weekday,omitempty" jsonschema:"minimum=0,maximum=6" jsonschema_description:"0 is Monday."`
}

func scheduleSlotsOf(slots []model.ScheduleSlot) []scheduleSlot {
	shown := make([]scheduleSlot, len(slots))
	for i, slot := range slots {
		at, _ := time.Parse("15:04", slot.Time) // It was checked when it was stored.
		shown[i].Time.Hour, shown[i].Time.Minute, shown[i].Value = new(at.Hour()), at.Minute(), slot.Value
	}
	return shown
}

// readScheduleSlots leaves it to the domain to refuse a time that is out of range or, with no hour, empty.
func readScheduleSlots(given []scheduleSlot) []model.ScheduleSlot {
	slots := make([]model.ScheduleSlot, len(given))
	for i, slot := range given {
		if slots[i].Value = slot.Value; slot.Time.Hour != nil {
			slots[i].Time = fmt.Sprintf("%02d:%02d", *slot.Time.Hour, slot.Time.Minute)
		}
	}
	return slots
}

func scheduleWeekOf(weekly []model.ScheduleDays) [][]scheduleSlot {
	week := slices.Repeat([][]scheduleSlot{{}}, len(scheduleWeekdays))
	for _, group := range weekly {
		for _, day := range group.Days {
			week[slices.Index(scheduleWeekdays, string(day))] = scheduleSlotsOf(group.Slots)
		}
	}
	return week
}

// readScheduleWeek groups the days that have the same slots.
func readScheduleWeek(week [][]scheduleSlot) ([]model.ScheduleDays, error) {
	if week == nil {
		return nil, nil
	}
	if len(week) != len(scheduleWeekdays) {
		return nil, errs.New(errs.Invalid, "weekly must be 7 lists of slots, Monday first, and has %d", len(week))
	}
	weekly := []model.ScheduleDays{}
	for i, given := range week {
		day, slots := model.ScheduleWeekday(scheduleWeekdays[i]), readScheduleSlots(given)
		if like := slices.IndexFunc(weekly, func(group model.ScheduleDays) bool { return slices.Equal(group.Slots, slots) }); like >= 0 {
			weekly[like].Days = append(weekly[like].Days, day)
		} else if len(slots) > 0 {
			weekly = append(weekly, model.ScheduleDays{Days: []model.ScheduleWeekday{day}, Slots: slots})
		}
	}
	return weekly, nil
}

func scheduleExceptionsOf(exceptions []model.ScheduleException) []scheduleException {
	shown := make([]scheduleException, len(exceptions))
	for i, e := range exceptions {
		date := scheduleDate{Type: lower(e.Date.Kind), Year: e.Date.Year, Month: e.Date.Month, Day: e.Date.Day}
		if e.Date.Kind == model.ScheduleRelative {
			date.Ordinal, date.Weekday = new(lower(*e.Date.Ordinal)), new(slices.Index(scheduleWeekdays, string(*e.Date.Weekday)))
		}
		shown[i] = scheduleException{
			ID: e.ID, Name: e.Name, DateSpec: date, Slots: scheduleSlotsOf(e.Slots), UseDefault: e.UseDefault, GroupID: e.GroupID,
		}
	}
	return shown
}

func readScheduleExceptions(given []scheduleException) ([]model.ScheduleException, error) {
	if given == nil {
		return nil, nil
	}
	exceptions := make([]model.ScheduleException, len(given))
	for i, e := range given {
		spec := e.DateSpec
		date := model.ScheduleDate{Kind: model.ScheduleDateKind(strings.ToUpper(spec.Type)), Year: spec.Year, Month: spec.Month, Day: spec.Day}
		if spec.Ordinal != nil {
			date.Ordinal = new(model.ScheduleOrdinal(strings.ToUpper(*spec.Ordinal)))
		}
		if spec.Weekday != nil {
			if *spec.Weekday < 0 || *spec.Weekday >= len(scheduleWeekdays) {
				return nil, errs.New(errs.Invalid, "exceptions[%d]: weekday must be from 0 (Monday) to 6, and is %d", i, *spec.Weekday)
			}
			date.Weekday = new(model.ScheduleWeekday(scheduleWeekdays[*spec.Weekday]))
		}
		exceptions[i] = model.ScheduleException{
			ID: e.ID, Name: e.Name, Date: date, Slots: readScheduleSlots(e.Slots), UseDefault: e.UseDefault, GroupID: e.GroupID,
		}
	}
	return exceptions, nil
}

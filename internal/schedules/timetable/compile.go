package timetable

import (
	"cmp"
	"math"
	"slices"
	"time"

	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/platform/errs"
)

// The bounds of one schedule.
const (
	MaxSlotsADay  = 96
	MaxSlots      = 2000
	MaxExceptions = 500
)

// Definition is a schedule as it is given and stored.
type Definition struct {
	ValueType  model.ScheduleValueType
	Default    model.Value
	Weekly     []model.ScheduleDays
	Exceptions []model.ScheduleException
}

// Compile returns the timetable of a definition, in UTC, or an INVALID error that names the part.
func Compile(d Definition) (*Timetable, error) {
	c := compiler{Definition: d, table: &Timetable{zone: time.UTC}, seen: map[model.Value]bool{}}
	if err := model.CheckEnum(d.ValueType); err != nil {
		return nil, errs.In(err, "the value type")
	}
	if err := c.value(d.Default); err != nil {
		return nil, errs.In(err, "the default value")
	}
	if err := cmp.Or(c.weekly(), c.exceptions()); err != nil {
		return nil, err
	}
	return c.table, nil
}

type compiler struct {
	Definition
	table *Timetable
	seen  map[model.Value]bool
	slots int
}

func (c *compiler) weekly() error {
	for i, group := range c.Weekly {
		if len(group.Days) == 0 {
			return errs.New(errs.Invalid, "weekly[%d] names no day", i)
		}
		slots, err := c.day(group.Slots)
		if err != nil {
			return errs.In(err, "weekly, %.20s", group.Days[0])
		}
		for _, name := range group.Days {
			weekday, err := weekdayOf(name)
			if err != nil {
				return errs.In(err, "weekly[%d]", i)
			}
			if c.table.weekly[weekday].slots != nil {
				return errs.New(errs.Invalid, "weekly names %s twice", name)
			}
			c.table.weekly[weekday].slots = slots
		}
	}
	for weekday, d := range c.table.weekly {
		if d.slots == nil {
			c.table.weekly[weekday].slots = c.defaultDay()
		}
	}
	return nil
}

func (c *compiler) exceptions() error {
	if len(c.Exceptions) > MaxExceptions {
		return errs.New(errs.LimitExceeded, "there are %d exceptions, and the limit is %d", len(c.Exceptions), MaxExceptions)
	}
	for i, e := range c.Exceptions {
		falls, dateErr := compileDate(e.Date)
		slots, slotsErr := c.day(e.Slots)
		if err := cmp.Or(dateErr, slotsErr); err != nil {
			return errs.In(err, "exceptions[%d] (%.60q)", i, e.Name)
		}
		if e.UseDefault {
			slots = c.defaultDay()
		}
		c.table.exceptions = append(c.table.exceptions, exception{falls, day{slots, &e.Name}})
	}
	return nil
}

func (c *compiler) defaultDay() []slot { return []slot{{0, c.Default}} }

// day returns a day's slots in order, beginning at midnight.
func (c *compiler) day(given []model.ScheduleSlot) ([]slot, error) {
	if len(given) > MaxSlotsADay {
		return nil, errs.New(errs.LimitExceeded, "there are %d slots, and the limit is %d a day", len(given), MaxSlotsADay)
	}
	if c.slots += len(given); c.slots > MaxSlots {
		return nil, errs.New(errs.LimitExceeded, "the schedule has more than its limit of %d slots", MaxSlots)
	}
	var slots []slot
	for i, s := range given {
		sinceMidnight, timeErr := ParseTime(s.Time)
		if err := cmp.Or(timeErr, c.value(s.Value)); err != nil {
			return nil, errs.In(err, "slots[%d]", i)
		}
		if slices.ContainsFunc(slots, func(other slot) bool { return other.sinceMidnight == sinceMidnight }) {
			return nil, errs.New(errs.Invalid, "two slots begin at %s", s.Time)
		}
		slots = append(slots, slot{sinceMidnight, s.Value})
	}
	slices.SortFunc(slots, func(a, b slot) int { return cmp.Compare(a.sinceMidnight, b.sinceMidnight) })
	if len(slots) == 0 || slots[0].sinceMidnight > 0 {
		slots = append(c.defaultDay(), slots...)
	}
	return slots, nil
}

// value checks a value's type, and notes it for Values.
func (c *compiler) value(v model.Value) error {
	number, isNumber := v.AsFloat()
	fits, needed := isNumber, "a number"
	switch c.ValueType {
	case model.ScheduleBinary:
		fits, needed = v.Type() == model.TypeBoolean, "true or false"
	case model.ScheduleMultistate:
		fits, needed = isNumber && number >= 0 && number == math.Trunc(number), "a whole number from 0 up"
	case model.ScheduleAnalog:
	}
	if !fits {
		return errs.New(errs.Invalid, "the schedule is %s and needs %s, not %.40s", c.ValueType, needed, v)
	}
	if !c.seen[v] {
		c.seen[v], c.table.values = true, append(c.table.values, v)
	}
	return nil
}

// ParseTime reads a time of day such as 07:30, and returns how long after midnight it is.
func ParseTime(text string) (time.Duration, error) {
	const layout = "15:04"
	parsed, err := time.Parse(layout, text)
	if err != nil || len(text) != len(layout) {
		return 0, errs.New(errs.Invalid, "%.40q is not a time from 00:00 to 23:59", text)
	}
	return time.Duration(parsed.Hour())*time.Hour + time.Duration(parsed.Minute())*time.Minute, nil
}

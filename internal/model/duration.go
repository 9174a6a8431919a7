package model

import (
	"database/sql/driver"
	"fmt"
	"io"
	"regexp"
	"strconv"
	"strings"
	"time"

	"github.com/fieldgraph/fieldgraph/internal/platform/errs"
)

const (
	day = 24 * time.Hour
	// Each part of a Duration stays below a century, so that their sum fits a time.Duration.
	maxDurationYears = 90
)

var durationParts = regexp.MustCompile(`^(?:(\d{1,4})mo)?(?:(\d{1,4})w)?(?:(\d{1,5})d)?(\d[\d.a-zµ]{0,40})?$`)

// Duration is a span such as 250ms, 1h30m, 1d or 1mo. Days and months follow the calendar.
type Duration struct {
	Months, Days int
	Clock        time.Duration
}

// Span returns the Duration of a fixed length.
func Span(d time.Duration) Duration { return Duration{Clock: d} }

// ParseDuration reads months (mo), weeks (w), days (d) and then Go's units, largest first.
func ParseDuration(text string) (Duration, error) {
	if text == "0s" { // Most stored delays are, and a start reads them all.
		return Duration{}, nil
	}
	unreadable := errs.New(errs.Invalid, "%.60q is not a duration such as 250ms, 90s, 15m, 1h, 1d, 1w or 1mo", text)
	parts := durationParts.FindStringSubmatch(text)
	if parts == nil || text == "" {
		return Duration{}, unreadable
	}
	count := func(digits string) int {
		n, _ := strconv.Atoi(digits) // Absent parts count as 0.
		return n
	}
	d := Duration{Months: count(parts[1]), Days: 7*count(parts[2]) + count(parts[3])}
	if parts[4] != "" {
		var err error
		if d.Clock, err = time.ParseDuration(parts[4]); err != nil {
			return Duration{}, unreadable
		}
	}
	if d.Months > 12*maxDurationYears || d.Days > 365*maxDurationYears || d.Clock > 365*maxDurationYears*day {
		return Duration{}, errs.New(errs.Invalid, "%q is longer than %d years", text, maxDurationYears)
	}
	return d, nil
}

// IsZero reports whether d has no length.
func (d Duration) IsZero() bool { return d == Duration{} }

// After returns the time that lies d after t, by the calendar of t's zone.
func (d Duration) After(t time.Time) time.Time { return t.AddDate(0, d.Months, d.Days).Add(d.Clock) }

// Before returns the time that lies d before t. A month before 31 March is the end of February, and
// not a day in March, so that nothing is taken for older than it is.
func (d Duration) Before(t time.Time) time.Time {
	earlier := t.AddDate(0, -d.Months, 0)
	if earlier.Day() != t.Day() {
		earlier = earlier.AddDate(0, 0, -earlier.Day())
	}
	return earlier.AddDate(0, 0, -d.Days).Add(-d.Clock)
}

// Length returns d with days of 24 hours and months of 30 days, for bounds and periods.
func (d Duration) Length() time.Duration { return time.Duration(30*d.Months+d.Days)*day + d.Clock }

// String returns d in the form that ParseDuration reads.
func (d Duration) String() string {
	var text string
	if d.Months > 0 {
		text = strconv.Itoa(d.Months) + "mo"
	}
	if d.Days > 0 {
		text += strconv.Itoa(d.Days) + "d"
	}
	if d.Clock == 0 && text != "" {
		return text
	}
	clock := d.Clock.String()
	if strings.HasSuffix(clock, "m0s") {
		clock = strings.TrimSuffix(clock, "0s")
	}
	if strings.HasSuffix(clock, "h0m") {
		clock = strings.TrimSuffix(clock, "0m")
	}
	return text + clock
}

// MarshalText implements encoding.TextMarshaler.
func (d Duration) MarshalText() ([]byte, error) { return []byte(d.String()), nil }

// UnmarshalText implements encoding.TextUnmarshaler.
func (d *Duration) UnmarshalText(text []byte) (err error) {
	*d, err = ParseDuration(string(text))
	return err
}

// MarshalGQL writes d as the Duration scalar.
func (d Duration) MarshalGQL(w io.Writer) { writeQuoted(w, d.String()) }

// UnmarshalGQL reads the Duration scalar.
func (d *Duration) UnmarshalGQL(input any) error {
	text, ok := input.(string)
	if !ok {
		return errs.New(errs.Invalid, `a duration must be a string with a unit, such as "90s"`)
	}
	return d.UnmarshalText([]byte(text))
}

// Value stores d in a text column.
func (d Duration) Value() (driver.Value, error) { return d.String(), nil }

// Scan reads what Value stored.
func (d *Duration) Scan(column any) error {
	switch text := column.(type) {
	case string:
		return d.UnmarshalText([]byte(text))
	case []byte:
		return d.UnmarshalText(text)
	default:
		return fmt.Errorf("cannot read a duration from a %T column", column)
	}
}

package trend

import (
	"cmp"
	"errors"
	"fmt"
	"regexp"
	"strconv"
	"strings"
	"time"

	"github.com/fieldgraph/fieldgraph/internal/sheet"
)

// stamp is a time as it is written.
type stamp struct {
	date
	clock time.Duration
	// zone is an offset that the text gives, and zoneName an abbreviation.
	zone     *time.Location
	zoneName string
}

func stampAt(at time.Time, zone *time.Location) stamp {
	year, month, day := at.UTC().Date()
	return stamp{
		date:  date{parts: [3]int{year, int(month), day}, orders: []DateOrder{YMD}},
		clock: at.Sub(time.Date(year, month, day, 0, 0, 0, 0, time.UTC)), zone: zone,
	}
}

// wall returns what the clocks showed, as a time in UTC.
func (s stamp) wall(order DateOrder) (time.Time, bool) {
	if len(s.orders) == 1 {
		order = s.orders[0]
	}
	day, ok := s.day(order)
	return day.Add(s.clock).Truncate(time.Microsecond), ok
}

func (l *layout) stampOf(row sheet.Row) (stamp, error) {
	text := row.Cell(l.date).Text
	if text == "" {
		return stamp{}, errors.New("it has no time")
	}
	s, ok := parseWritten(text)
	if !ok && l.numericDates {
		s, ok = parseNumeric(text)
	}
	if !ok {
		return stamp{}, fmt.Errorf("%.60q is not a time such as 2026-03-31 14:30", text)
	}
	if l.clock != none {
		clock := row.Cell(l.clock).Text
		if rest, ok := s.takeClock(dottedClock.ReplaceAllStringFunc(clock, colons)); !ok || rest != "" || clock == "" {
			return stamp{}, fmt.Errorf("%.60q is not a time of day such as 14:30", clock)
		}
	}
	return s, nil
}

func isWrittenDate(cell sheet.Cell) bool {
	_, ok := parseWritten(cell.Text)
	return ok
}

func isNumericDate(cell sheet.Cell) bool {
	_, ok := parseNumeric(cell.Text)
	return ok
}

func isClock(cell sheet.Cell) bool {
	rest, ok := new(stamp).takeClock(cell.Text)
	return ok && rest == "" && cell.Text != ""
}

func hasTimeOfDay(cell sheet.Cell) bool {
	written, _ := parseWritten(cell.Text)
	numeric, _ := parseNumeric(cell.Text)
	return written.clock != 0 || numeric.clock != 0 || numeric.zone != nil
}

var (
	clockText = regexp.MustCompile(`(?i)(\d\d?):(\d\d)(?::(\d\d)(?:[.,:](\d{1,9}))?)? ?(?:([ap])\.? ?m\b\.?|uhr)?`)
	// 14.30.00 as in Finland, and ISO 8601 without its hyphens and colons.
	dottedClock = regexp.MustCompile(`^\d\d?\.\d\d(\.\d\d)?$`)
	dottedEnd   = regexp.MustCompile(`^(\S+[./-]\S+[./-]\S+ )(\d\d?\.\d\d(?:\.\d\d)?)$`)
	compactISO  = regexp.MustCompile(`^(\d{4})(\d\d)(\d\d)[T _-](\d\d):?(\d\d):?(\d\d)?`)
	trailing    = regexp.MustCompile(`^(.*?) ?\b(\d{4})$`)
	zoneName    = regexp.MustCompile(`^[A-Z]{3,5}$`)
)

func colons(clock string) string { return strings.ReplaceAll(clock, ".", ":") }

func parseWritten(text string) (s stamp, ok bool) {
	if len(text) > 80 {
		return stamp{}, false
	}
	text = oneLine(text)
	if p := compactISO.FindStringSubmatch(text); p != nil {
		text = fmt.Sprintf("%s-%s-%s %s:%s:%s%s", p[1], p[2], p[3], p[4], p[5], cmp.Or(p[6], "00"), text[len(p[0]):])
	} else if !strings.Contains(text, ":") {
		if p := dottedEnd.FindStringSubmatch(text); p != nil {
			text = p[1] + colons(p[2])
		}
	}
	rest, ok := s.takeClock(text)
	if ok {
		s.date, ok = parseDate(rest)
	}
	return s, ok
}

// takeClock reads the time of day and the zone, if there are any, and returns the rest of the text.
func (s *stamp) takeClock(text string) (rest string, ok bool) {
	text = oneLine(text)
	at := clockText.FindStringSubmatchIndex(text)
	if at == nil {
		return text, true
	}
	part := func(i int) string { return text[max(at[2*i], 0):max(at[2*i+1], 0)] }
	hour, minute, second := integer(part(1)), integer(part(2)), integer(part(3))
	if half := strings.ToLower(part(5)); half != "" {
		if hour > 12 {
			return "", false
		}
		if hour %= 12; half == "p" {
			hour += 12
		}
	}
	s.clock = time.Duration(hour*3600+minute*60+second)*time.Second + nanoseconds(part(4))
	if minute > 59 || second > 59 || s.clock > 24*time.Hour { // Meters end their day at 24:00.
		return "", false
	}
	rest, after := text[:at[0]], strings.TrimSpace(text[at[1]:])
	if rest == "" && !offsetText.MatchString(after) && !zoneName.MatchString(after) {
		return after, true // The date comes second.
	}
	if s.zone = fixedZone(after); s.zone != nil || after == "" {
		return rest, true
	}
	if p := trailing.FindStringSubmatch(after); p != nil { // As in "Tue Mar 31 14:30:00 UTC 2026".
		rest, after = rest+" "+p[2], p[1]
	}
	if s.zone = fixedZone(after); s.zone == nil {
		s.zoneName = after
	}
	return rest, s.zoneName == "" || zoneName.MatchString(after)
}

func integer(digits string) int {
	n, _ := strconv.Atoi(digits) // What is left out is 0.
	return n
}

func nanoseconds(fraction string) time.Duration {
	return time.Duration(integer((fraction + "000000000")[:9]))
}

// parseNumeric tells by its size what a number counts. The ranges do not meet, and all span 1980 to 2100.
func parseNumeric(text string) (stamp, bool) {
	whole, fraction, _ := strings.Cut(strings.Replace(text, ",", ".", 1), ".")
	n, err := strconv.ParseInt(whole, 10, 64)
	if err != nil || !allDigits(whole+fraction) {
		return stamp{}, false
	}
	if 29_000 <= n && n < 75_000 {
		days, _ := strconv.ParseFloat(whole+"."+fraction, 64)
		at := sheet.AddDays(sheet.DayZero, days)
		if len(fraction) < 8 { // So few digits cannot tell milliseconds.
			at = at.Round(time.Second)
		}
		return stampAt(at, nil), true
	}
	if length := len(whole); (length == 8 || length == 12 || length == 14) && (whole[:2] == "19" || whole[:2] == "20") {
		at, err := time.Parse("20060102150405"[:length], whole)
		return stampAt(at, nil), err == nil && fraction == ""
	}
	for _, unit := range []time.Duration{time.Second, time.Millisecond, time.Microsecond, time.Nanosecond} {
		if seconds := n / int64(time.Second/unit); 3e8 <= seconds && seconds < 4.2e9 {
			return stampAt(time.Unix(0, n*int64(unit)).Add(nanoseconds(fraction)*unit/time.Second).Round(time.Microsecond), time.UTC), true
		}
	}
	return stamp{}, false
}

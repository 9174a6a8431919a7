package trend

import (
	"cmp"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"time"
)

// DateOrder is the order of day, month and year in dates such as 01/02/03.
type DateOrder string

// The orders.
const (
	DMY DateOrder = "dmy"
	MDY DateOrder = "mdy"
	YMD DateOrder = "ymd"
)

// date is three numbers, and the orders that their spelling allows.
type date struct {
	parts  [3]int
	orders []DateOrder
}

func (d date) day(order DateOrder) (time.Time, bool) {
	if !slices.Contains(d.orders, order) {
		return time.Time{}, false
	}
	part := func(letter string) int { return d.parts[strings.Index(string(order), letter)] }
	year, month, day := part("y"), time.Month(part("m")), part("d")
	if year < 69 { // As POSIX reads two digits.
		year += 2000
	} else if year < 100 {
		year += 1900
	}
	at := time.Date(year, month, day, 0, 0, 0, 0, time.UTC)
	return at, at.Month() == month && at.Day() == day && year >= 1900
}

var (
	dateWords = regexp.MustCompile(`\d+|\pL+`)
	fillers   = setOf(`t st nd rd th of at de um klo 年 月 日 mon tue tues wed thu thur thurs fri sat sun monday tuesday wednesday thursday
		friday saturday sunday mo di mi do fr sa so montag dienstag mittwoch donnerstag freitag samstag sonntag`)
	months = []map[string]bool{
		setOf(`jan january januar jän janv janvier ene enero`), setOf(`feb february februar févr février febrero`),
		setOf(`mar march mär mrz märz mars marzo`), setOf(`apr april avr avril abr abril`),
		setOf(`may mai mayo`), setOf(`jun june juni juin junio`),
		setOf(`jul july juli juil juillet julio`), setOf(`aug august août ago agosto`),
		setOf(`sep sept september septembre septiembre`), setOf(`oct october okt oktober octobre octubre`),
		setOf(`nov november novembre noviembre`), setOf(`dec december dez dezember déc décembre dic diciembre`),
	}
	// 1,234,567 and 1 234 567 are numbers, and not dates.
	dateMarks = regexp.MustCompile(`[-/.\pL].*[-/.\pL]`)
)

func parseDate(text string) (d date, ok bool) {
	var digits []int // How many each part has; 0 for a month's name.
	for _, word := range dateWords.FindAllString(strings.ToLower(text), -1) {
		if fillers[word] {
			continue
		}
		value, length := integer(word), len(word)
		if !allDigits(word) {
			value, length = slices.IndexFunc(months, func(names map[string]bool) bool { return names[word] })+1, 0
		}
		if len(digits) == len(d.parts) || (length == 0 && value == 0) {
			return date{}, false
		}
		d.parts[len(digits)], digits = value, append(digits, length)
	}
	if len(digits) < len(d.parts) || !dateMarks.MatchString(text) {
		return date{}, false
	}
	named := slices.Contains(digits, 0)
	for _, order := range []DateOrder{DMY, MDY, YMD} {
		length := func(letter string) int { return digits[strings.Index(string(order), letter)] }
		year, month, day := length("y"), length("m"), length("d")
		// 01-Feb-24 has its year last.
		if (year == 4 || (year == 2 && (!named || order != YMD))) && month <= 2 && (day == 1 || day == 2) {
			d.orders = append(d.orders, order)
		}
	}
	return d, len(d.orders) > 0
}

// dateEvidence is what the dates of a file say of their order.
type dateEvidence struct {
	// against has the first date that rules out each order.
	against map[DateOrder]example
	// differ has, for two orders, the first date that each reads as another day.
	differ map[[2]DateOrder]example
}

func (e *dateEvidence) note(s stamp, cell example) {
	if len(s.orders) < 2 {
		return
	}
	days := map[DateOrder]time.Time{}
	for _, order := range s.orders {
		if day, ok := s.day(order); ok {
			days[order] = day
		}
	}
	if len(days) == 0 {
		return
	}
	if e.against == nil {
		e.against, e.differ = map[DateOrder]example{}, map[[2]DateOrder]example{}
	}
	for _, order := range []DateOrder{DMY, MDY, YMD} {
		if _, ok := days[order]; !ok {
			e.against[order] = cmp.Or(e.against[order], cell)
		}
		for other, day := range days {
			if pair := [2]DateOrder{order, other}; !day.Equal(days[order]) {
				e.differ[pair] = cmp.Or(e.differ[pair], cell)
			}
		}
	}
}

func (e *dateEvidence) order() (DateOrder, error) {
	left := slices.DeleteFunc([]DateOrder{DMY, MDY, YMD}, func(order DateOrder) bool { return e.against[order].line != 0 })
	if len(left) == 0 {
		a, b := e.against[DMY], e.against[MDY]
		return "", fmt.Errorf("the dates %q in line %d and %q in line %d are not in one order; give --date-order dmy, mdy or ymd",
			a.text, a.line, b.text, b.line)
	}
	for _, other := range left[1:] {
		if open, ok := e.differ[[2]DateOrder{left[0], other}]; ok {
			return "", fmt.Errorf("line %d: the order of day and month in %q is ambiguous; give --date-order %s or --date-order %s",
				open.line, open.text, left[0], other)
		}
	}
	return left[0], nil
}

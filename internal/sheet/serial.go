package sheet

import (
	"math"
	"time"
)

// DayZero is where spreadsheets count days from, for dates since March 1900.
var DayZero = time.Date(1899, time.December, 30, 0, 0, 0, 0, time.UTC)

// lastDay is the number of 9999-12-31.
const lastDay = 2958465

// AddDays returns the time that a spreadsheet's number stands for, to the millisecond, as that is all
// that a spreadsheet keeps.
func AddDays(zero time.Time, number float64) time.Time {
	days, fraction := math.Modf(number)
	return zero.AddDate(0, 0, int(days)).Add(time.Duration(fraction * float64(24*time.Hour)).Round(time.Millisecond))
}

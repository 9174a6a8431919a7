package sheet

import (
	"regexp"
	"slices"
)

var (
	numberLike = regexp.MustCompile(`^[-+−]?[\d.,' ]*\d([eE][-+]?\d+)?$`)
	timeLike   = regexp.MustCompile(`^(\d{1,4}[-/.]\w{1,3}[-/.]\d{1,4}([ T,]|$)|\d{1,2}:\d\d)`)
)

// findHeader returns the index of the row that is most like a header, or -1. A name that the caller
// expects counts most, then the number of names, and then that values follow. The first wins a tie.
func findHeader(rows []Row, expects func(string) bool) int {
	best, bestScore := -1, []int{}
	for i, row := range rows {
		names, numbers, times := census(row)
		expected := row.has(expects)
		if len(row.Cells) < 2 || times > 0 || (!expected && names <= numbers) {
			continue
		}
		valuesFollow := false
		if i+1 < len(rows) {
			_, numbers, times := census(rows[i+1])
			valuesFollow = numbers+times > 0
		}
		if score := []int{count(expected), names, count(valuesFollow)}; slices.Compare(score, bestScore) > 0 {
			best, bestScore = i, score
		}
		if expected && valuesFollow && len(rows[i+1].Cells) <= len(row.Cells)+1 && len(row.Cells) >= usualWidth(rows)-1 {
			break // What comes later is data, however many words it has.
		}
	}
	return best
}

func (r Row) has(expected func(string) bool) bool {
	return expected != nil && slices.ContainsFunc(r.Cells, func(c Cell) bool { return expected(c.Text) })
}

func census(row Row) (names, numbers, times int) {
	for _, cell := range row.Cells {
		switch {
		case timeLike.MatchString(cell.Text):
			times++
		case numberLike.MatchString(cell.Text):
			numbers++
		case cell.Text != "":
			names++
		}
	}
	return names, numbers, times
}

// usualWidth returns the most common number of cells, and of those the largest.
func usualWidth(rows []Row) (usual int) {
	seen := map[int]int{}
	for _, row := range rows {
		width := len(row.Cells)
		if seen[width]++; seen[width] > seen[usual] || (seen[width] == seen[usual] && width > usual) {
			usual = width
		}
	}
	return usual
}

func count(holds bool) int {
	if holds {
		return 1
	}
	return 0
}

package importer

import (
	"cmp"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/fieldgraph/fieldgraph/internal/model"
)

// longestRun is the most notes of one kind that get a line each.
const longestRun = 5

// particulars are what notes of one kind differ in: quoted texts, numbers, tables and types.
var particulars = regexp.MustCompile(`"(?:[^"\\]|\\.)*"|-?\d[\d.]*|\b[A-Z]{4,}\d*|\bINT\d+`)

// sayNotes prints the rarest kinds last, where they are seen.
func sayNotes(c *console, skipped, warnings []model.RegisterMapNote) {
	type kind struct {
		notes  []model.RegisterMapNote
		format string
	}
	var kinds []kind
	for _, all := range []kind{{skipped, "%s: left out: %s"}, {warnings, "warning: %s: %s"}} {
		index := map[string]int{}
		for _, n := range all.notes {
			key := particulars.ReplaceAllString(n.Message, "")
			if _, seen := index[key]; !seen {
				index[key], kinds = len(kinds), append(kinds, kind{format: all.format})
			}
			kinds[index[key]].notes = append(kinds[index[key]].notes, n)
		}
	}
	slices.SortStableFunc(kinds, func(a, b kind) int { return cmp.Compare(len(b.notes), len(a.notes)) })
	for _, k := range kinds {
		if first := k.notes[0]; len(k.notes) > longestRun {
			c.say(k.format, "lines "+lineRanges(k.notes), fmt.Sprintf("%d rows like line %d: %s", len(k.notes), first.Line, first.Message))
			continue
		}
		for _, n := range k.notes {
			c.say(k.format, "line "+strconv.Itoa(n.Line), n.Message)
		}
	}
}

// lineRanges writes the lines of sorted notes as "2-5, 9".
func lineRanges(notes []model.RegisterMapNote) string {
	var ranges []string
	for i := 0; i < len(notes); i++ {
		first := notes[i].Line
		for i+1 < len(notes) && notes[i+1].Line <= notes[i].Line+1 {
			i++
		}
		if last := notes[i].Line; last > first {
			ranges = append(ranges, fmt.Sprintf("%d-%d", first, last))
		} else {
			ranges = append(ranges, strconv.Itoa(first))
		}
	}
	return strings.Join(ranges, ", ")
}

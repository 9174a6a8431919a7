package main

import (
	"fmt"
	"io"
	"math"
	"slices"
	"strings"
	"text/tabwriter"
	"time"

	"github.com/dustin/go-humanize"
)

// figure is one measurement from one run.
type figure struct {
	name   string
	value  float64
	unit   string
	target target
}

// target is what a median must reach. The zero target is for a figure that is only reported.
type target struct {
	text string
	met  func(value float64) bool
}

func atLeast(bound float64) target {
	return target{"at least " + format(bound), func(value float64) bool { return value >= bound }}
}

func under(bound float64) target {
	return target{"under " + format(bound), func(value float64) bool { return value < bound }}
}

// table has a row for each figure, with its value from every run.
type table struct{ rows []row }

type row struct {
	figure
	values []float64
}

func (t *table) add(figures []figure) {
	for _, f := range figures {
		i := slices.IndexFunc(t.rows, func(r row) bool { return r.name == f.name })
		if i < 0 {
			i, t.rows = len(t.rows), append(t.rows, row{figure: f})
		}
		t.rows[i].values = append(t.rows[i].values, f.value)
	}
}

// report prints the table as Markdown, and returns an error that names the missed targets.
func (t *table) report(to io.Writer) error {
	var missed []string
	aligned := tabwriter.NewWriter(to, 0, 0, 1, ' ', 0)
	line := func(cells ...string) { fmt.Fprintf(aligned, "| %s\t|\n", strings.Join(cells, "\t| ")) }
	line("Measure", "Median", "Range", "Target", "Met")
	line("---", "---", "---", "---", "---")
	for _, r := range t.rows {
		sorted, verdict := slices.Sorted(slices.Values(r.values)), ""
		median := (sorted[(len(sorted)-1)/2] + sorted[len(sorted)/2]) / 2
		switch {
		case r.target.met == nil:
		case r.target.met(median):
			verdict = "yes"
		default:
			verdict, missed = "NO", append(missed, r.name)
		}
		line(r.name, format(median)+" "+r.unit, format(sorted[0])+" to "+format(sorted[len(sorted)-1]), r.target.text, verdict)
	}
	if err := aligned.Flush(); err != nil || len(missed) == 0 {
		return err
	}
	return fmt.Errorf("missed: %s", strings.Join(missed, "; "))
}

// format keeps one decimal of a small number, and none of a large one.
func format(value float64) string {
	if value < 10 {
		return humanize.Ftoa(math.Round(100*value) / 100)
	}
	if value < 100 {
		return humanize.Ftoa(math.Round(10*value) / 10)
	}
	return humanize.Comma(int64(math.Round(value)))
}

func milliseconds(d time.Duration) float64 { return float64(d) / float64(time.Millisecond) }

// percentile returns the least value that at least p per cent of the values do not exceed.
func percentile(sorted []time.Duration, p int) time.Duration { return sorted[(len(sorted)*p+99)/100-1] }

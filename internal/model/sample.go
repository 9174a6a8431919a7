package model

import (
	"strings"
	"time"
)

// SampleInput is one reading to store. A nil Time means now.
type SampleInput struct {
	Key   string
	Value Value
	Time  *time.Time
	// Series is empty but for line protocol.
	Series Series `json:"-"`
}

// Series is what line protocol knows a point by: its measurement, each tag as name=value, and its
// field, joined by SeriesSeparator. Unlike a key, it is never the same for two different series.
type Series string

// SeriesSeparator is a character that no part of a series can hold.
const SeriesSeparator = "\t"

// Tags returns the series' tags.
func (s Series) Tags() []string {
	parts := strings.Split(string(s), SeriesSeparator)
	return parts[1:max(1, len(parts)-1)]
}

// Readable returns the series much as a line starts.
func (s Series) Readable() string {
	field := strings.LastIndex(string(s), SeriesSeparator)
	return strings.ReplaceAll(string(s[:field]), SeriesSeparator, ",") + " " + string(s[field+1:])
}

// RecordResult counts what became of the samples of one call.
type RecordResult struct {
	Accepted   int
	Duplicates int
}

// Sample is one stored reading.
type Sample struct {
	Time  time.Time
	Value Value
}

// SamplePage is a part of a point's history, oldest first.
type SamplePage struct {
	Samples []Sample
	Next    *Cursor
}

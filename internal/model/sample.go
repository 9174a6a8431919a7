package model

import "time"

// SampleInput is one reading to store. A nil Time means now.
type SampleInput struct {
	Key   string
	Value Value
	Time  *time.Time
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

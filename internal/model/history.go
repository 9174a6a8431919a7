package model

import (
	"math"
	"time"
	_ "time/tzdata" // So that every zone is known on a machine that has none installed.

	"github.com/fieldgraph/fieldgraph/internal/platform/errs"
)

// Bucket is what a point's samples come to in one span of the calendar.
type Bucket struct {
	Start, End                            time.Time
	Count                                 int
	Min, Max, Sum, Mean, TimeWeightedMean *float64
	First, Last                           *Value
	// Levels is the numbers in ascending order, if percentiles were asked for.
	Levels []float64
}

// Percentile interpolates between the two nearest values, as spreadsheets do. p is from 0 to 100.
func (b *Bucket) Percentile(p float64) (*float64, error) {
	if !(p >= 0 && p <= 100) {
		return nil, errs.New(errs.Invalid, "p must be from 0 to 100")
	}
	if len(b.Levels) == 0 {
		return nil, nil
	}
	rank, share := math.Modf(p / 100 * float64(len(b.Levels)-1))
	below, above := b.Levels[int(rank)], b.Levels[min(int(rank)+1, len(b.Levels)-1)]
	if below == above {
		return &below, nil
	}
	return new(below*(1-share) + above*share), nil
}

// RetentionInput says how long history is kept. With no Keep, that is for ever.
type RetentionInput struct {
	Keep            *Duration `json:"keep,omitzero"`
	DownsampleTo    *Duration `json:"downsampleTo,omitzero"`
	KeepDownsampled *Duration `json:"keepDownsampled,omitzero"`
}

// HistorySize measures sealed history, in floats since GraphQL's Int has only 32 bits.
type HistorySize struct {
	Samples, Chunks, Bytes float64
}

// LoadZone returns the time zone with an IANA name.
func LoadZone(name string) (*time.Location, error) {
	// Go takes these two for the server's own zone and for UTC.
	if name != "Local" && name != "" && len(name) <= 64 {
		if zone, err := time.LoadLocation(name); err == nil {
			return zone, nil
		}
	}
	return nil, errs.New(errs.Invalid, "%.64q is not a time zone such as Europe/Berlin or UTC", name)
}

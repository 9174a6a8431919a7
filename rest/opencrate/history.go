package opencrate

import (
	"cmp"
	"context"
	"math"
	"strconv"
	"time"

	"github.com/fieldgraph/fieldgraph/ent"
	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/platform/errs"
)

const (
	defaultRange        = 24 * time.Hour
	defaultHistoryLimit = 2000
	minHistoryLimit     = 3
)

type rangeInput struct {
	PointID  string `path:"point_id" doc:"The point's key. Its slashes may be raw or %2F."`
	Start    string `query:"start" doc:"Milliseconds since 1970, or RFC 3339; inclusive. The default is 24 hours before end."`
	End      string `query:"end" doc:"Likewise, but exclusive. The default is now."`
	StartMS  string `query:"start_ms" doc:"The same as start."`
	EndMS    string `query:"end_ms" doc:"The same as end."`
	From     string `query:"from" doc:"The same as start."`
	To       string `query:"to" doc:"The same as end."`
	Interval string `query:"interval" doc:"The length of a bucket: seconds, or such as 30s, 5m, 1h or 1d."`
}

// historyRequest is a rangeInput, read. Its interval is 0 if none is given.
type historyRequest struct {
	point    *ent.Point
	from, to time.Time
	interval time.Duration
}

func (a *api) readRange(ctx context.Context, in rangeInput) (h historyRequest, err error) {
	if h.to, err = parseInstant("end", cmp.Or(in.End, in.EndMS, in.To), a.clock.Now().Add(time.Millisecond)); err != nil {
		return h, err
	}
	if h.from, err = parseInstant("start", cmp.Or(in.Start, in.StartMS, in.From), h.to.Add(-defaultRange)); err != nil {
		return h, err
	}
	if in.Interval != "" {
		text := in.Interval
		if _, err := strconv.ParseUint(text, 10, 32); err == nil {
			text += "s"
		}
		interval, err := model.ParseDuration(text)
		if h.interval = interval.Length(); err != nil || interval.Months > 0 || h.interval < time.Millisecond {
			return h, errs.New(errs.Invalid, "interval must be a number of seconds, or such as 30s, 5m, 1h or 1d")
		}
	}
	h.point, err = a.findPoint(ctx, in.PointID)
	return h, err
}

const maxMillis = 253402300799999 // The end of the year 9999.

func parseInstant(name, text string, fallback time.Time) (time.Time, error) {
	if text == "" {
		return fallback, nil
	}
	if millis, err := strconv.ParseInt(text, 10, 64); err == nil {
		return time.UnixMilli(min(max(millis, -maxMillis), maxMillis)), nil
	}
	instant, err := model.ParseTime(text)
	if err != nil {
		return instant, errs.New(errs.Malformed, "%s must be milliseconds since 1970, or RFC 3339 with a + written as %%2B", name)
	}
	return instant, nil
}

type historyInput struct {
	rangeInput
	Limit  *int32 `query:"limit" doc:"The most samples to give: 2000 unless given. More are thinned."`
	Cursor string `query:"cursor" doc:"The next_cursor of the reply before, in place of start."`
}

type sample struct {
	TimestampMS int64   `json:"timestamp_ms"`
	Value       float64 `json:"value"`
}

type history struct {
	DeviceID   string   `json:"device_id"`
	PointID    string   `json:"point_id"`
	Samples    []sample `json:"samples"`
	NextCursor *int64   `json:"next_cursor,omitempty"`
}

func (a *api) getHistory(ctx context.Context, in historyInput) (reply history, err error) {
	in.Start = cmp.Or(in.Cursor, in.Start)
	h, err := a.readRange(ctx, in.rangeInput)
	if err != nil {
		return reply, err
	}
	if in.Cursor != "" && h.from.After(h.to) { // The last sample was at the very end.
		h.from = h.to
	}
	limit := min(max(int(model.Or(in.Limit, defaultHistoryLimit)), minHistoryLimit), a.graph.MaxSamples())
	read := a.trend
	if h.interval > 0 {
		read = a.means
	}
	reply.DeviceID, reply.PointID = splitKey(h.point.Key)
	if reply.Samples, err = read(ctx, h, limit); len(reply.Samples) > 0 {
		reply.NextCursor = new(reply.Samples[len(reply.Samples)-1].TimestampMS + max(1, h.interval.Milliseconds()))
	}
	return reply, err
}

// trend leaves out what is no number, for which OpenCrate has no form.
func (a *api) trend(ctx context.Context, h historyRequest, limit int) ([]sample, error) {
	found, err := a.graph.Point().Trend(ctx, h.point, h.from, h.to, &limit)
	samples := []sample{}
	for _, s := range found {
		if level, ok := s.Value.Level(); ok {
			samples = append(samples, sample{s.Time.UnixMilli(), level})
		}
	}
	return samples, err
}

// means takes a multiple of the interval if that gives more buckets than the limit.
func (a *api) means(ctx context.Context, h historyRequest, limit int) ([]sample, error) {
	found, err := a.graph.Rollup(ctx, h.point, h.from, h.to, h.interval)
	if len(found) > limit || errs.CodeOf(err) == errs.LimitExceeded {
		factor := 1 + (h.to.UnixMilli()-h.from.UnixMilli())/h.interval.Milliseconds()/int64(limit-1)
		found, err = a.graph.Rollup(ctx, h.point, h.from, h.to, h.interval*time.Duration(min(factor, int64(math.MaxInt64/h.interval))))
	}
	samples := []sample{}
	for _, b := range found {
		if b.Mean != nil {
			samples = append(samples, sample{b.Start.UnixMilli(), *b.Mean})
		}
	}
	return samples, err
}

type bucket struct {
	TimestampMS int64   `json:"timestamp_ms"`
	Min         float64 `json:"min"`
	Max         float64 `json:"max"`
	Avg         float64 `json:"avg"`
	Sum         float64 `json:"sum"`
	Count       int     `json:"count"`
}

type rollup struct {
	DeviceID   string   `json:"device_id"`
	PointID    string   `json:"point_id"`
	IntervalMS int64    `json:"interval_ms"`
	Buckets    []bucket `json:"buckets"`
}

func (a *api) getRollup(ctx context.Context, in rangeInput) (rollup, error) {
	h, err := a.readRange(ctx, in)
	if err != nil {
		return rollup{}, err
	}
	interval := cmp.Or(h.interval, time.Hour)
	reply := rollup{IntervalMS: interval.Milliseconds(), Buckets: []bucket{}}
	reply.DeviceID, reply.PointID = splitKey(h.point.Key)
	found, err := a.graph.Rollup(ctx, h.point, h.from, h.to, interval)
	for _, b := range found {
		if b.Mean != nil {
			reply.Buckets = append(reply.Buckets, bucket{b.Start.UnixMilli(), *b.Min, *b.Max, *b.Mean, *b.Sum, b.Count})
		}
	}
	return reply, err
}

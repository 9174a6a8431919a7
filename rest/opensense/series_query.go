package opensense

import (
	"cmp"
	"encoding/base64"
	"encoding/json"
	"time"

	"github.com/fieldgraph/fieldgraph/internal/model"
)

const (
	raw         = "raw"
	maxPairs    = 5000
	defaultSpan = 24 * time.Hour
	// Without a to, a reading that was stamped this very instant, or just ahead of it, is not to be missed.
	defaultLead = time.Minute
)

var bucketLengths = map[string]time.Duration{"5m": 5 * time.Minute, "1h": time.Hour, "1d": 24 * time.Hour}

var functions = map[string]struct {
	of func(*model.Bucket) model.Value
	// needsSamples is false for what the summaries of sealed history can tell.
	needsSamples bool
}{
	"mean":  {of: func(b *model.Bucket) model.Value { return number(b.Mean) }},
	"min":   {of: func(b *model.Bucket) model.Value { return number(b.Min) }},
	"max":   {of: func(b *model.Bucket) model.Value { return number(b.Max) }},
	"count": {of: func(b *model.Bucket) model.Value { return model.Int(int64(b.Count)) }},
	"last":  {func(b *model.Bucket) model.Value { return model.Or(b.Last, model.Value{}) }, true},
	"p50":   {percentile(50), true},
	"p95":   {percentile(95), true},
}

func number(value *float64) model.Value {
	if value == nil {
		return model.Value{}
	}
	return model.Float(*value)
}

func percentile(p float64) func(*model.Bucket) model.Value {
	return func(b *model.Bucket) model.Value {
		value, _ := b.Percentile(p) // It refuses only a p outside 0 to 100.
		return number(value)
	}
}

type seriesParams struct {
	From   *string `query:"from" doc:"RFC 3339, inclusive; by default 24 hours before to."`
	To     *string `query:"to" doc:"RFC 3339, exclusive; by default now."`
	Agg    string  `query:"agg" doc:"raw (the default), 5m, 1h or 1d."`
	Fn     string  `query:"fn" doc:"mean (the default), min, max, count, last, p50 or p95."`
	Limit  *int    `query:"limit" doc:"Pairs a channel and page, from 1 to 5000, which is the default."`
	Format string  `query:"format" doc:"json (the default) or csv."`
	Cursor string  `query:"cursor" doc:"The next_cursor of the page before. It stands for from, to, agg and fn."`
}

// seriesQuery is a checked seriesParams. Its exported fields are what a cursor holds.
type seriesQuery struct {
	From  time.Time `json:"from"`
	To    time.Time `json:"to"`
	Agg   string    `json:"agg"`
	Fn    string    `json:"fn"`
	limit int
	csv   bool
}

func (a *api) seriesQuery(in seriesParams) (seriesQuery, error) {
	query := seriesQuery{Agg: cmp.Or(in.Agg, raw), Fn: cmp.Or(in.Fn, "mean"), limit: model.Or(in.Limit, maxPairs), csv: in.Format == "csv"}
	if in.Cursor != "" {
		packed, err := base64.RawURLEncoding.DecodeString(in.Cursor)
		if err != nil || json.Unmarshal(packed, &query) != nil || query.To.IsZero() {
			return query, errBadCursor
		}
	} else {
		from, fromErr := parseQueryTime("from", in.From)
		to, toErr := parseQueryTime("to", in.To)
		if err := cmp.Or(fromErr, toErr); err != nil {
			return query, err
		}
		now := a.clock.Now().UTC().Truncate(time.Microsecond)
		query.From, query.To = model.Or(from, model.Or(to, now).Add(-defaultSpan)), model.Or(to, now.Add(defaultLead))
	}
	switch {
	case query.To.Before(query.From):
		return query, badQuery("to lies before from")
	case query.Agg != raw && bucketLengths[query.Agg] == 0:
		return query, badQuery("agg must be raw, 5m, 1h or 1d")
	case functions[query.Fn].of == nil:
		return query, badQuery("fn must be mean, min, max, count, last, p50 or p95")
	case query.limit < 1 || query.limit > maxPairs:
		return query, badQuery("limit must be from 1 to %d", maxPairs)
	case !query.csv && cmp.Or(in.Format, "json") != "json":
		return query, badQuery("format must be json or csv")
	default:
		return query, nil
	}
}

// endAt ends a page before a time.
func (q seriesQuery) endAt(next time.Time) pageEnd {
	if !next.Before(q.To) {
		return pageEnd{}
	}
	q.From = next
	packed, _ := json.Marshal(q) // Its times were parsed, and so can be written.
	return pageEnd{new(base64.RawURLEncoding.EncodeToString(packed)), true}
}

package opensense

import (
	"cmp"
	"context"
	"fmt"
	"net/http"
	"slices"
	"strings"
	"time"

	"github.com/invopop/jsonschema"

	"github.com/fieldgraph/fieldgraph/ent"
	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/rest"
)

const (
	maxChannels = 32
	// A rollup is asked for at least this many buckets at a time, so that a thin series takes few.
	minBuckets = 1000
)

// pair is a time and a value.
type pair model.Sample

func (p pair) MarshalJSON() ([]byte, error) {
	return fmt.Appendf(nil, `["%s",%s]`, model.FormatTime(p.Time), p.Value), nil
}

// JSONSchema describes the pair to the OpenAPI document.
func (pair) JSONSchema() *jsonschema.Schema {
	return &jsonschema.Schema{Type: "array", PrefixItems: []*jsonschema.Schema{{Type: "string", Format: "date-time"}, {Type: "number"}}}
}

type seriesReply struct {
	ChannelID string `json:"channel_id"`
	Agg       string `json:"agg"`
	Fn        string `json:"fn"`
	Data      []pair `json:"data"`
	pageEnd
}

// manySeriesReply is published with its data only, so the rest shows only where there is more.
type manySeriesReply struct {
	Data       map[string][]pair `json:"data"`
	NextCursor *string           `json:"next_cursor,omitempty"`
	HasMore    bool              `json:"has_more,omitempty"`
}

type channelQuery struct {
	byID
	seriesParams
}

func (a *api) readChannel(w http.ResponseWriter, r *http.Request, in channelQuery) error {
	query, queryErr := a.seriesQuery(in.seriesParams)
	p, err := a.findSensor(r.Context(), channelIDs, in.ID)
	if err := cmp.Or(err, queryErr); err != nil {
		return err
	}
	data, next, err := a.series(r.Context(), p, query)
	if err != nil {
		return err
	}
	end := query.endAt(next)
	if query.csv {
		beginCSV(w, end, "ts,value")
		writeRows(w, "", data)
		return nil
	}
	rest.WriteJSON(w, http.StatusOK, seriesReply{ChannelID: in.ID, Agg: query.Agg, Fn: query.Fn, Data: data, pageEnd: end})
	return nil
}

type channelsQuery struct {
	IDs string `query:"channel_ids" doc:"From 1 to 32, with commas between them."`
	seriesParams
}

func (a *api) readChannels(w http.ResponseWriter, r *http.Request, in channelsQuery) error {
	ids := strings.Split(in.IDs, ",")
	if in.IDs == "" || len(ids) > maxChannels {
		return badQuery("channel_ids must name from 1 to %d channels", maxChannels)
	}
	ids = slices.Compact(slices.Sorted(slices.Values(ids)))
	query, queryErr := a.seriesQuery(in.seriesParams)
	points, err := a.findSensors(r.Context(), channelIDs, ids...)
	if err := cmp.Or(err, queryErr); err != nil {
		return err
	}
	// The page ends, for all, where the first of them runs into the limit.
	data, shared := map[string][]pair{}, query
	for i, p := range points {
		if data[ids[i]], shared.To, err = a.series(r.Context(), p, shared); err != nil {
			return err
		}
	}
	for id, pairs := range data {
		data[id] = slices.DeleteFunc(pairs, func(p pair) bool { return !p.Time.Before(shared.To) })
	}
	end := query.endAt(shared.To)
	if query.csv {
		beginCSV(w, end, "channel_id,ts,value")
		for _, id := range ids {
			writeRows(w, id+",", data[id])
		}
		return nil
	}
	rest.WriteJSON(w, http.StatusOK, manySeriesReply{data, end.NextCursor, end.HasMore})
	return nil
}

// series returns a page, and the time at which the next begins: query.To if there is none.
func (a *api) series(ctx context.Context, p *ent.Point, query seriesQuery) (data []pair, next time.Time, err error) {
	if query.Agg == raw {
		data, err = a.samples(ctx, p, query.From, query.To, query.limit+1)
	} else {
		data, err = a.buckets(ctx, p, query, query.limit+1)
	}
	if len(data) > query.limit {
		return data[:query.limit], data[query.limit].Time, err
	}
	return data, query.To, err
}

func (a *api) samples(ctx context.Context, p *ent.Point, from, to time.Time, count int) ([]pair, error) {
	data := []pair{}
	for after := (*model.Cursor)(nil); ; {
		page, err := a.graph.Point().History(ctx, p, from, to, new(min(count-len(data), a.graph.MaxSamples())), after)
		if err != nil {
			return nil, err
		}
		for _, sample := range page.Samples {
			data = append(data, pair(sample))
		}
		if after = page.Next; after == nil || len(data) >= count {
			return data, nil
		}
	}
}

// buckets returns count of them or more, unless there are fewer. It leaps over spans with no samples.
func (a *api) buckets(ctx context.Context, p *ent.Point, query seriesQuery, count int) ([]pair, error) {
	data, every, fn := []pair{}, bucketLengths[query.Agg], functions[query.Fn]
	for from := query.From; len(data) < count; {
		first, err := a.samples(ctx, p, from, query.To, 1)
		if err != nil || len(first) == 0 {
			return data, err
		}
		from = first[0].Time
		wanted := min(max(count-len(data), minBuckets), a.graph.MaxSamples())
		to := from.Truncate(every).Add(time.Duration(wanted) * every)
		if to.After(query.To) {
			to = query.To
		}
		var buckets []*model.Bucket
		if fn.needsSamples {
			buckets, err = a.graph.Point().Rollup(ctx, p, from, to, model.Span(every), nil)
		} else {
			buckets, err = a.graph.Rollup(ctx, p, from, to, every)
		}
		if err != nil {
			return nil, inQuery(err)
		}
		for _, bucket := range buckets {
			if value := fn.of(bucket); bucket.Count > 0 && !value.IsNull() {
				data = append(data, pair{bucket.Start, value})
			}
		}
		from = to
	}
	return data, nil
}

// beginCSV gives the cursor in a header, as the rows have no place for it.
func beginCSV(w http.ResponseWriter, end pageEnd, columns string) {
	w.Header().Set("Content-Type", "text/csv; charset=utf-8")
	w.Header().Set("Cache-Control", "no-store")
	if end.HasMore {
		w.Header().Set("X-Next-Cursor", *end.NextCursor)
	}
	fmt.Fprintln(w, columns)
}

// writeRows needs no quoting: a sensor's values are numbers.
func writeRows(w http.ResponseWriter, prefix string, data []pair) {
	for _, p := range data {
		value := p.Value.String()
		if p.Value.IsNull() {
			value = ""
		}
		fmt.Fprintf(w, "%s%s,%s\n", prefix, model.FormatTime(p.Time), value)
	}
}

package telemetry

import (
	"context"
	"database/sql"
	"encoding/base64"
	"encoding/binary"
	"time"

	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/platform/access"
	"github.com/fieldgraph/fieldgraph/internal/platform/errs"
	"github.com/fieldgraph/fieldgraph/internal/telemetry/chunk"
)

// HistoryQuery asks for the first samples from one time up to, but not including, another.
type HistoryQuery struct {
	From, To time.Time
	First    int
	After    *model.Cursor
}

// History returns a page for each of the points, with one statement for all of them.
func (s *Service) History(ctx context.Context, pointIDs []int64, query HistoryQuery) (map[int64]*model.SamplePage, error) {
	caller, err := access.Require(ctx, access.PointsRead)
	if err != nil {
		return nil, err
	}
	from, to, err := s.historyRange(query)
	if err != nil {
		return nil, err
	}
	unsealed := s.unsealedOf(caller.RealmID, pointIDs)
	wanted := query.First + 1 // One more tells whether there is a next page.
	sealed, err := s.sealedSamples(ctx, caller.RealmID, pointIDs, from, to, wanted)
	if err != nil {
		return nil, err
	}
	pages := make(map[int64]*model.SamplePage, len(pointIDs))
	for _, id := range pointIDs {
		recent := chunk.Between(unsealed[id].Samples(), from, to)
		samples := chunk.Settle(append(sealed[id], recent[:min(wanted, len(recent))]...))
		pages[id] = pageOf(samples, query.First)
	}
	return pages, nil
}

func (s *Service) historyRange(query HistoryQuery) (from, to int64, err error) {
	switch {
	case query.First < 1:
		return 0, 0, errs.New(errs.Invalid, "first must be at least 1")
	case query.First > s.cfg.MaxSamples:
		return 0, 0, errs.New(errs.LimitExceeded, "first is %d, and the limit is %d samples a page", query.First, s.cfg.MaxSamples)
	}
	from, to, err = rangeOf(query.From, query.To)
	if query.After != nil && err == nil {
		next, err := parseHistoryCursor(*query.After)
		return max(from, next), to, err
	}
	return from, to, err
}

// sealedSamples returns at least the first wanted samples of each point within the range. A running
// count over the chunks picks those that are needed, so no other is read.
func (s *Service) sealedSamples(
	ctx context.Context, realmID int64, pointIDs []int64, from, to int64, wanted int,
) (map[int64][]chunk.Sample, error) {
	found := map[int64][]chunk.Sample{}
	err := s.store.Rows(ctx, `
		SELECT chunks.point_id, chunks.data FROM (
			SELECT point_id, last_at, SUM(CASE WHEN first_at >= $1 THEN samples ELSE 0 END)
				OVER (PARTITION BY point_id ORDER BY last_at ROWS BETWEEN UNBOUNDED PRECEDING AND 1 PRECEDING) AS earlier
			FROM chunks
			WHERE point_id IN (`+idList(pointIDs)+`) AND realm_id = $3 AND last_at >= $1 AND first_at < $2
		) AS counted
		JOIN chunks ON chunks.point_id = counted.point_id AND chunks.last_at = counted.last_at
		WHERE COALESCE(counted.earlier, 0) < $4`, []any{from, to, realmID, wanted},
		func(row *sql.Rows) error {
			var id int64
			var data sql.RawBytes
			if err := row.Scan(&id, &data); err != nil {
				return err
			}
			samples, err := chunk.Decode(nil, data)
			samples = chunk.Between(samples, from, to)
			found[id] = append(found[id], samples[:min(wanted, len(samples))]...)
			return err
		})
	return found, err
}

func pageOf(samples []chunk.Sample, first int) *model.SamplePage {
	page := &model.SamplePage{Samples: make([]model.Sample, min(first, len(samples)))}
	for i := range page.Samples {
		page.Samples[i] = model.Sample{Time: time.UnixMicro(samples[i].At).UTC(), Value: samples[i].Value}
	}
	if len(samples) > first {
		page.Next = new(historyCursor(samples[first-1].At + 1))
	}
	return page
}

// historyCursorMark is the first byte of a history cursor, which sets it apart from other kinds.
const historyCursorMark = 'h'

func historyCursor(next int64) model.Cursor {
	return model.Cursor(base64.RawURLEncoding.EncodeToString(binary.AppendVarint([]byte{historyCursorMark}, next)))
}

func parseHistoryCursor(cursor model.Cursor) (int64, error) {
	packed, err := base64.RawURLEncoding.DecodeString(string(cursor))
	r := chunk.NewReader(packed)
	mark, next := r.Byte(), r.Varint()
	if err != nil || r.Err() != nil || r.More() || mark != historyCursorMark {
		return 0, errs.New(errs.Invalid, "after is not the cursor of a history page")
	}
	return next, nil
}

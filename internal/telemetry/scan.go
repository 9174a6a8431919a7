package telemetry

import (
	"context"
	"database/sql"

	"github.com/fieldgraph/fieldgraph/internal/telemetry/chunk"
)

// condenser is given one point's samples in order of time, with some from outside its range.
type condenser interface {
	// AddSummary may take a whole chunk by its summary, and so save its decoding.
	AddSummary(chunk.Summary) (taken bool, err error)
	// Add must not keep the slice.
	Add([]chunk.Sample) error
}

// unsealedOf must be called before chunks are read: what a seal takes from memory meanwhile is in
// the chunks by then.
func (s *Service) unsealedOf(realmID int64, pointIDs []int64) map[int64]chunk.Log {
	logs := make(map[int64]chunk.Log, len(pointIDs))
	for _, id := range pointIDs {
		if point, ok := s.live.get(id); ok && point.RealmID == realmID {
			logs[id] = point.unsealed
		}
	}
	return logs
}

// scan gives each point's condenser all its samples in a range, and the last before that. It takes
// one statement, and holds one chunk at a time.
func scan[C condenser](ctx context.Context, s *Service, realmID int64, pointIDs []int64, from, to int64, open func() C) (map[int64]C, error) {
	logs, condensers := s.unsealedOf(realmID, pointIDs), make(map[int64]C, len(pointIDs))
	m := &merger{}
	// moveTo finishes the point before, with the samples that lie behind its last chunk.
	moveTo := func(id int64) (err error) {
		if m.to != nil {
			err = m.to.Add(m.unsealed)
		}
		if m.to, m.unsealed = nil, nil; id != 0 {
			condensers[id] = open()
			m.to, m.unsealed = condensers[id], logs[id].Samples()
		}
		return err
	}
	err := s.store.Rows(ctx, `
		SELECT points.id, first_at, last_at, samples, least, most, total, data
		FROM points JOIN chunks ON chunks.point_id = points.id AND first_at < $2 AND last_at >= COALESCE(
			(SELECT MAX(last_at) FROM chunks AS before WHERE before.point_id = points.id AND before.last_at < $1), $1)
		WHERE points.id IN (`+idList(pointIDs)+`) AND chunks.realm_id = $3
		ORDER BY points.id, last_at`, []any{from, to, realmID},
		func(row *sql.Rows) error {
			var id int64
			var summary chunk.Summary
			var least, most, total sql.NullFloat64
			var data sql.RawBytes
			if err := row.Scan(&id, &summary.FirstAt, &summary.LastAt, &summary.Count, &least, &most, &total, &data); err != nil {
				return err
			}
			summary.Numeric, summary.Min, summary.Max, summary.Sum = total.Valid, least.Float64, most.Float64, total.Float64
			if _, begun := condensers[id]; !begun {
				if err := moveTo(id); err != nil {
					return err
				}
			}
			return m.addChunk(summary, data)
		})
	for _, id := range append(pointIDs[:len(pointIDs):len(pointIDs)], 0) {
		if _, begun := condensers[id]; !begun && err == nil {
			err = moveTo(id)
		}
	}
	return condensers, err
}

// merger passes on a point's chunks with its unsealed samples in their places.
type merger struct {
	to       condenser
	unsealed []chunk.Sample
	decoded  []chunk.Sample
}

func (m *merger) addChunk(summary chunk.Summary, data []byte) (err error) {
	before, _ := chunk.Search(m.unsealed, summary.FirstAt)
	through, _ := chunk.Search(m.unsealed, summary.LastAt+1)
	earlier, within := m.unsealed[:before], m.unsealed[before:through]
	m.unsealed = m.unsealed[through:]
	if err := m.to.Add(earlier); err != nil {
		return err
	}
	if len(within) == 0 {
		if taken, err := m.to.AddSummary(summary); taken || err != nil {
			return err
		}
	}
	if m.decoded, err = chunk.Decode(m.decoded[:0], data); err != nil {
		return err
	}
	if len(within) == 0 {
		return m.to.Add(m.decoded)
	}
	return m.to.Add(chunk.Settle(append(m.decoded, within...)))
}

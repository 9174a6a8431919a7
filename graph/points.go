package graph

import (
	"cmp"
	"context"
	"time"

	"github.com/fieldgraph/fieldgraph/ent"
	"github.com/fieldgraph/fieldgraph/ent/point"
	"github.com/fieldgraph/fieldgraph/graph/batch"
	"github.com/fieldgraph/fieldgraph/internal/assets"
	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/platform/journal"
	"github.com/fieldgraph/fieldgraph/internal/telemetry"
)

func (r queryResolver) Point(ctx context.Context, key string) (*ent.Point, error) {
	return orNull(r.db.Point.Query().Where(point.Key(key)).Only(ctx))
}

func (r queryResolver) Points(
	ctx context.Context, first *int, after *model.Cursor, last *int, before *model.Cursor,
	offset *int, where *ent.PointWhereInput, tags []string, orderBy *ent.PointOrder, filter, under *string,
) (*ent.PointConnection, error) {
	byKey := orderBy != nil && orderBy.Field != nil && orderBy.Field.String() == ent.PointOrderFieldKey.String()
	selected, err := r.services.Assets.SelectPoints(ctx, assets.Selection{Tags: tags, Filter: filter, Under: under}, byKey)
	if err := cmp.Or(err, checkOffset(offset)); err != nil {
		return nil, err
	}
	query := r.db.Point.Query().Where(selected).Offset(model.Or(offset, 0))
	return paginate(ctx, r.core, query, page{first, last, after, before},
		ent.WithPointFilter(filterOf(where)), ent.WithPointOrder(orderBy))
}

func (r mutationResolver) RecordSamples(ctx context.Context, samples []*model.SampleInput) (*model.RecordResult, error) {
	return r.services.Telemetry.Record(ctx, samples)
}

func (r mutationResolver) CreatePoint(ctx context.Context, input model.PointInput) (*ent.Point, error) {
	return r.services.Telemetry.CreatePoint(ctx, input)
}

func (r mutationResolver) UpdatePoint(ctx context.Context, key string, input model.PointUpdate) (*ent.Point, error) {
	return r.services.Telemetry.UpdatePoint(ctx, key, input)
}

func (r mutationResolver) DeletePoint(ctx context.Context, key string) (int64, error) {
	return r.services.Telemetry.DeletePoint(ctx, key)
}

func (r subscriptionResolver) PointChanged(
	ctx context.Context, keys, tags []string, after *model.Cursor, throttle *model.Duration, opening *bool, filter, under *string,
) (<-chan *model.PointEvent, error) {
	// Whoever resumes must still learn of the points that left because their asset was deleted.
	where, err := r.services.Assets.PointCondition(ctx, assets.Selection{Tags: tags, Filter: filter, Under: under}, after != nil)
	if err != nil {
		return nil, err
	}
	feed, err := r.services.Telemetry.Watch(ctx, telemetry.WatchQuery{
		Keys: keys, Where: where, After: after, Opening: model.Or(opening, true), Throttle: model.Or(throttle, model.Duration{}).Length(),
	})
	if err != nil {
		return nil, err
	}
	return forward(ctx, feed, func(item *journal.Item[model.PointEvent]) *model.PointEvent {
		item.Event.Cursor = item.Cursor
		return &item.Event
	})
}

func (r pointEventResolver) Point(ctx context.Context, event *model.PointEvent) (*ent.Point, error) {
	return orNull(r.db.Point.Get(ctx, event.PointID))
}

func pointID(p *ent.Point) int64 { return p.ID }

// pointOf is the edge from a row to its point.
func pointOf[T any](ctx context.Context, c *core, row *T, reference func(*T) int64) (*ent.Point, error) {
	return batch.Load(ctx, row, "point", reference, func(ids []int64) (map[int64]*ent.Point, error) {
		return batch.Index(ctx, c.db.Point.Query().Where(point.IDIn(ids...)), pointID)
	})
}

// state is read once a response, so that a value is never shown with the status of another.
func (r pointResolver) state(ctx context.Context, p *ent.Point) (model.PointState, error) {
	return batch.Load(ctx, p, "state", pointID, func(ids []int64) (states map[int64]model.PointState, err error) {
		states = make(map[int64]model.PointState, len(ids))
		for _, id := range ids {
			if states[id], err = r.services.Telemetry.State(ctx, id); err != nil {
				return nil, err
			}
		}
		return states, nil
	})
}

func (r pointResolver) Value(ctx context.Context, p *ent.Point) (*model.Value, error) {
	state, err := r.state(ctx, p)
	return state.Value.OrNil(), err
}

func (r pointResolver) Time(ctx context.Context, p *ent.Point) (*time.Time, error) {
	state, err := r.state(ctx, p)
	return model.TimeOrNil(state.Time), err
}

func (r pointResolver) Status(ctx context.Context, p *ent.Point) ([]model.PointStatus, error) {
	state, err := r.state(ctx, p)
	return state.Status.Names(), err
}

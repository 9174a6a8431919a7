package graph

import (
	"cmp"
	"context"

	"entgo.io/contrib/entgql"

	"github.com/fieldgraph/fieldgraph/ent"
	"github.com/fieldgraph/fieldgraph/ent/alarm"
	"github.com/fieldgraph/fieldgraph/ent/silence"
	"github.com/fieldgraph/fieldgraph/graph/batch"
	"github.com/fieldgraph/fieldgraph/graph/exec"
	"github.com/fieldgraph/fieldgraph/internal/model"
)

type (
	eventResolver   struct{ *core }
	silenceResolver struct{ *core }
)

// Event returns the resolvers of the type Event.
func (r *Resolver) Event() exec.EventResolver { return eventResolver{r.core} }

// Silence returns the resolvers of the type Silence.
func (r *Resolver) Silence() exec.SilenceResolver { return silenceResolver{r.core} }

func (r queryResolver) Events(
	ctx context.Context, first *int, after *model.Cursor, last *int, before *model.Cursor,
	where *ent.EventWhereInput, orderBy *ent.EventOrder,
) (*ent.EventConnection, error) {
	newestFirst := &ent.EventOrder{Field: ent.EventOrderFieldTime, Direction: entgql.OrderDirectionDesc}
	return paginate(ctx, r.core, r.db.Event.Query(), page{first, last, after, before},
		ent.WithEventFilter(filterOf(where)), ent.WithEventOrder(cmp.Or(orderBy, newestFirst)))
}

func (r queryResolver) Event(ctx context.Context, id int64) (*ent.Event, error) {
	return orNull(r.db.Event.Get(ctx, id))
}

func (r queryResolver) Silences(
	ctx context.Context, first *int, after *model.Cursor, last *int, before *model.Cursor,
	where *ent.SilenceWhereInput, orderBy *ent.SilenceOrder,
) (*ent.SilenceConnection, error) {
	return paginate(ctx, r.core, r.db.Silence.Query(), page{first, last, after, before},
		ent.WithSilenceFilter(filterOf(where)), ent.WithSilenceOrder(orderBy))
}

func (r mutationResolver) CreateSilence(ctx context.Context, input model.SilenceInput) (*ent.Silence, error) {
	return r.services.Alarms.CreateSilence(ctx, input)
}

func (r mutationResolver) DeleteSilence(ctx context.Context, id int64) (int64, error) {
	return id, r.services.Alarms.DeleteSilence(ctx, id)
}

func (r pointResolver) Silenced(ctx context.Context, p *ent.Point) (*bool, error) {
	silenced, err := batch.Load(ctx, p, "silenced", pointID, func(ids []int64) (map[int64]bool, error) {
		return r.services.Alarms.Silenced(ctx, ids)
	})
	if err != nil {
		return nil, err
	}
	return &silenced, nil
}

func (r eventResolver) Point(ctx context.Context, e *ent.Event) (*ent.Point, error) {
	return pointOf(ctx, r.core, e, func(e *ent.Event) int64 { return model.Or(e.PointID, 0) })
}

func (r eventResolver) Alarm(ctx context.Context, e *ent.Event) (*ent.Alarm, error) {
	alarmOfEvent := func(e *ent.Event) int64 { return model.Or(e.AlarmID, 0) }
	return batch.Load(ctx, e, "alarm", alarmOfEvent, func(ids []int64) (map[int64]*ent.Alarm, error) {
		return batch.Index(ctx, r.db.Alarm.Query().Where(alarm.IDIn(ids...)), func(a *ent.Alarm) int64 { return a.ID })
	})
}

func (r eventResolver) Silence(ctx context.Context, e *ent.Event) (*ent.Silence, error) {
	silenceOfEvent := func(e *ent.Event) int64 { return model.Or(e.SilenceID, 0) }
	return batch.Load(ctx, e, "silence", silenceOfEvent, func(ids []int64) (map[int64]*ent.Silence, error) {
		return batch.Index(ctx, r.db.Silence.Query().Where(silence.IDIn(ids...)), func(s *ent.Silence) int64 { return s.ID })
	})
}

func (r silenceResolver) Point(ctx context.Context, s *ent.Silence) (*ent.Point, error) {
	return pointOf(ctx, r.core, s, func(s *ent.Silence) int64 { return s.PointID })
}

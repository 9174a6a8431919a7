package graph

import (
	"context"
	"time"

	"github.com/fieldgraph/fieldgraph/ent"
	"github.com/fieldgraph/fieldgraph/ent/command"
	"github.com/fieldgraph/fieldgraph/graph/batch"
	"github.com/fieldgraph/fieldgraph/internal/commands"
	"github.com/fieldgraph/fieldgraph/internal/model"
)

func (r mutationResolver) WritePoint(
	ctx context.Context, key string, value model.Value, priority *int, expiresAt *time.Time,
) (*ent.Point, error) {
	return r.services.Commands.Write(ctx, key, value, model.Or(priority, commands.DefaultPriority), expiresAt)
}

func (r mutationResolver) ReleasePoint(ctx context.Context, key string, priority *int) (*ent.Point, error) {
	return r.services.Commands.Release(ctx, key, model.Or(priority, commands.DefaultPriority))
}

func (r pointResolver) Commands(ctx context.Context, p *ent.Point) ([]*ent.Command, error) {
	return batch.Load(ctx, p, "commands", pointID, func(ids []int64) (map[int64][]*ent.Command, error) {
		query := r.db.Command.Query().Where(command.PointIDIn(ids...)).Order(command.ByPriority())
		return batch.Group(ctx, query, ids, func(c *ent.Command) int64 { return c.PointID })
	})
}

func (r pointResolver) ActivePriority(ctx context.Context, p *ent.Point) (*int, error) {
	held, err := r.Commands(ctx, p)
	if len(held) == 0 {
		return nil, err
	}
	return &held[0].Priority, nil
}

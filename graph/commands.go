package graph

import (
	"context"
	"time"

	"github.com/fieldgraph/fieldgraph/ent"
	"github.com/fieldgraph/fieldgraph/ent/command"
	"github.com/fieldgraph/fieldgraph/graph/batch"
	"github.com/fieldgraph/fieldgraph/graph/exec"
	"github.com/fieldgraph/fieldgraph/internal/commands"
	"github.com/fieldgraph/fieldgraph/internal/model"
)

type commandResolver struct{ *core }

// Command returns the resolvers of the type Command.
func (r *Resolver) Command() exec.CommandResolver { return commandResolver{r.core} }

func (r queryResolver) Overrides(
	ctx context.Context, first *int, after *model.Cursor, last *int, before *model.Cursor, orderBy *ent.CommandOrder,
) (*ent.CommandConnection, error) {
	query := r.db.Command.Query().Where(command.HolderKindEQ(model.HolderOperator))
	return paginate(ctx, r.core, query, page{first, last, after, before}, ent.WithCommandOrder(orderBy))
}

func (r mutationResolver) WritePoint(
	ctx context.Context, key string, value model.Value, priority *int, expiresAt *time.Time,
) (*ent.Point, error) {
	return commandedPoint(r.services.Commands.Write(ctx, key, value, model.Or(priority, commands.DefaultPriority), expiresAt))
}

func (r mutationResolver) ReleasePoint(ctx context.Context, key string, priority *int) (*ent.Point, error) {
	return commandedPoint(r.services.Commands.Release(ctx, key, model.Or(priority, commands.DefaultPriority)))
}

func (r mutationResolver) CreateOverride(
	ctx context.Context, key string, value model.Value, priority *int, expiresAt *time.Time,
) (*exec.OverrideResult, error) {
	result, err := r.services.Commands.Write(ctx, key, value, model.Or(priority, commands.DefaultPriority), expiresAt)
	if err != nil {
		return nil, err
	}
	return &exec.OverrideResult{Command: result.Command, InForce: result.HiddenBy == 0, HiddenBy: priorityOrNil(result.HiddenBy)}, nil
}

func (r mutationResolver) ReleaseOverride(ctx context.Context, id int64) (*ent.Point, error) {
	return commandedPoint(r.services.Commands.ReleaseOverride(ctx, id))
}

func commandedPoint(result *commands.Result, err error) (*ent.Point, error) {
	if err != nil {
		return nil, err
	}
	return result.Point, nil
}

func priorityOrNil(priority int) *int {
	if priority == 0 {
		return nil
	}
	return &priority
}

// priorityArrayOf returns the held levels, highest first, of the point that a row refers to.
func priorityArrayOf[T any](ctx context.Context, c *core, row *T, reference func(*T) int64) ([]*ent.Command, error) {
	return batch.Load(ctx, row, "commands", reference, func(ids []int64) (map[int64][]*ent.Command, error) {
		query := c.db.Command.Query().Where(command.PointIDIn(ids...)).Order(command.ByPriority())
		return batch.Group(ctx, query, ids, commandPointID)
	})
}

func (r pointResolver) Commands(ctx context.Context, p *ent.Point) ([]*ent.Command, error) {
	return priorityArrayOf(ctx, r.core, p, pointID)
}

func (r pointResolver) ActivePriority(ctx context.Context, p *ent.Point) (*int, error) {
	held, err := r.Commands(ctx, p)
	if len(held) == 0 {
		return nil, err
	}
	return &held[0].Priority, nil
}

func commandPointID(c *ent.Command) int64 { return c.PointID }

func (r commandResolver) Point(ctx context.Context, c *ent.Command) (*ent.Point, error) {
	return pointOf(ctx, r.core, c, commandPointID)
}

func (r commandResolver) HiddenBy(ctx context.Context, c *ent.Command) (*int, error) {
	array, err := priorityArrayOf(ctx, r.core, c, commandPointID)
	return priorityOrNil(commands.HiddenBy(array, c.Priority)), err
}

func (r commandResolver) InForce(ctx context.Context, c *ent.Command) (bool, error) {
	hiddenBy, err := r.HiddenBy(ctx, c)
	return hiddenBy == nil, err
}

package commands

import (
	"context"
	"time"

	"github.com/fieldgraph/fieldgraph/ent"
	"github.com/fieldgraph/fieldgraph/ent/command"
	"github.com/fieldgraph/fieldgraph/internal/audit"
	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/platform/access"
	"github.com/fieldgraph/fieldgraph/internal/platform/errs"
	"github.com/fieldgraph/fieldgraph/internal/platform/store"
	"github.com/fieldgraph/fieldgraph/internal/telemetry"
)

// Write takes one level of a point's priority array for the caller, whoever held it, and returns
// once the device has confirmed. Under a higher level, it is only stored.
func (s *Service) Write(ctx context.Context, key string, value model.Value, priority int, expiresAt *time.Time) (*Result, error) {
	details := audit.Fields{"value": value, "priority": priority}
	if expiresAt != nil {
		details["expiresAt"] = model.FormatTime(*expiresAt)
	}
	return s.command(ctx, key, change{
		priority: priority,
		hold:     &ent.Command{Priority: priority, Value: value, ExpiresAt: expiresAt, HolderKind: model.HolderOperator},
		action:   audit.Action{Verb: "write", Type: "point", Resource: key, Details: details},
	})
}

// Release frees one level, whoever held it, and returns once the device has confirmed what takes over.
func (s *Service) Release(ctx context.Context, key string, priority int) (*Result, error) {
	return s.command(ctx, key, release(key, priority))
}

// ReleaseOverride is Release for one command that a person or API client gave, and no later one at its level.
func (s *Service) ReleaseOverride(ctx context.Context, id int64) (*Result, error) {
	ctx, _, err := access.Authorize(ctx, access.PointsWrite)
	if err != nil {
		return nil, err
	}
	const missing = "there is no override with the id %d"
	override, err := s.store.Command.Query().Where(command.ID(id), command.HolderKindEQ(model.HolderOperator)).WithPoint().Only(ctx)
	if err != nil {
		return nil, store.OrNotFound(err, missing, id)
	}
	if override.Edges.Point == nil {
		return nil, errs.New(errs.NotFound, missing, id)
	}
	c := release(override.Edges.Point.Key, override.Priority)
	c.admit = func(present *ent.Command) error {
		if present != nil && present.ID != id {
			return errs.New(errs.NotFound, missing, id)
		}
		return nil
	}
	return s.command(ctx, override.Edges.Point.Key, c)
}

func release(key string, priority int) change {
	return change{
		priority: priority,
		action:   audit.Action{Verb: "release", Type: "point", Resource: key, Details: audit.Fields{"priority": priority}},
	}
}

// command carries out a caller's change, and audits it whether it succeeds or not.
func (s *Service) command(ctx context.Context, key string, c change) (result *Result, err error) {
	ctx, caller, err := access.Authorize(ctx, access.PointsWrite)
	if err != nil {
		return nil, err
	}
	c.by = Holder{Kind: model.HolderOperator, Name: caller.Name}
	point, err := telemetry.FindPoint(ctx, s.store.Client, key)
	if err == nil {
		err = CheckPriority(c.priority)
	}
	if err == nil {
		result, err = s.apply(ctx, point.ID, c)
	}
	if err != nil {
		c.action.Err = err
		return nil, audit.Failed(ctx, s.store, c.action)
	}
	return result, nil
}

package graph

import (
	"context"

	"github.com/fieldgraph/fieldgraph/internal/model"
)

func (r queryResolver) SystemInfo(ctx context.Context) (*model.SystemInfo, error) {
	return r.services.System.Info(ctx)
}

func (r queryResolver) SystemHealth(ctx context.Context) (*model.SystemHealth, error) {
	return r.services.System.Health(ctx)
}

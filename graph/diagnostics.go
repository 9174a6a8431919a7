package graph

import (
	"context"

	"github.com/fieldgraph/fieldgraph/ent"
	"github.com/fieldgraph/fieldgraph/graph/batch"
	"github.com/fieldgraph/fieldgraph/internal/model"
)

func (r queryResolver) Links(ctx context.Context) ([]*model.LinkDiagnostics, error) {
	view, err := r.services.Devices.Diagnose(ctx)
	return view.Links, err
}

func (r deviceResolver) Diagnostics(ctx context.Context, d *ent.Device) (*model.DeviceDiagnostics, error) {
	return batch.Load(ctx, d, "diagnostics", deviceID, func([]int64) (map[int64]*model.DeviceDiagnostics, error) {
		view, err := r.services.Devices.Diagnose(ctx)
		return view.Devices, err
	})
}

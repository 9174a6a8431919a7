package devices

import (
	"context"

	"github.com/fieldgraph/fieldgraph/internal/gateway"
	"github.com/fieldgraph/fieldgraph/internal/model"
)

// exactPoller lifts a point's deadband for the length of a command.
type exactPoller struct {
	gateway.Poller
	points map[int64]*polledPoint
}

func (e exactPoller) Read(ctx context.Context, pointID int64) error {
	defer e.lift(pointID)()
	return e.Poller.Read(ctx, pointID)
}

func (e exactPoller) Write(ctx context.Context, pointID int64, value model.Value) error {
	defer e.lift(pointID)()
	return e.Poller.Write(ctx, pointID, value)
}

func (e exactPoller) lift(pointID int64) (restore func()) {
	p, ok := e.points[pointID]
	if !ok {
		return func() {}
	}
	p.commanding.Add(1)
	return func() { p.commanding.Add(-1) }
}

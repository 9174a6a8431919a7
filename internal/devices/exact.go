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

// exactBacnetPoller is exactPoller for a device that has priority arrays.
type exactBacnetPoller struct {
	exactPoller
	bacnet gateway.BacnetPoller
}

func exact(poller gateway.Poller, points map[int64]*polledPoint) gateway.Poller {
	if bacnet, ok := poller.(gateway.BacnetPoller); ok {
		return exactBacnetPoller{exactPoller{poller, points}, bacnet}
	}
	return exactPoller{poller, points}
}

func (e exactBacnetPoller) WriteAt(ctx context.Context, pointID int64, value model.Value, priority int) error {
	defer e.lift(pointID)()
	return e.bacnet.WriteAt(ctx, pointID, value, priority)
}

func (e exactBacnetPoller) Priorities(ctx context.Context, pointID int64) ([16]model.Value, error) {
	return e.bacnet.Priorities(ctx, pointID)
}

func (e exactBacnetPoller) Acknowledge(ctx context.Context, transition gateway.BacnetTransition, source string) error {
	return e.bacnet.Acknowledge(ctx, transition, source)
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

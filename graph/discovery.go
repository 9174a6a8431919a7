package graph

import (
	"context"
	"time"

	"github.com/fieldgraph/fieldgraph/ent"
	"github.com/fieldgraph/fieldgraph/ent/device"
	"github.com/fieldgraph/fieldgraph/ent/discovereddevice"
	"github.com/fieldgraph/fieldgraph/graph/batch"
	"github.com/fieldgraph/fieldgraph/graph/exec"
	"github.com/fieldgraph/fieldgraph/internal/discovery"
	"github.com/fieldgraph/fieldgraph/internal/model"
)

type discoveredDeviceResolver struct{ *core }

// DiscoveredDevice returns the resolvers of the type DiscoveredDevice.
func (r *Resolver) DiscoveredDevice() exec.DiscoveredDeviceResolver {
	return discoveredDeviceResolver{r.core}
}

func (r queryResolver) DiscoveryScans(
	ctx context.Context, first *int, after *model.Cursor, last *int, before *model.Cursor,
) (*ent.DiscoveryScanConnection, error) {
	return paginate(ctx, r.core, discovery.Scans(r.db), page{first, last, after, before}, ent.WithDiscoveryScanOrder(nil))
}

func (r queryResolver) DiscoveryScan(ctx context.Context, id int64) (*ent.DiscoveryScan, error) {
	return orNull(r.db.DiscoveryScan.Get(ctx, id))
}

func (r queryResolver) DiscoveryTargets(ctx context.Context) (*model.DiscoveryTargets, error) {
	return r.services.Discovery.Targets(ctx)
}

func (r queryResolver) DiscoveredDevices(
	ctx context.Context, first *int, after *model.Cursor, last *int, before *model.Cursor,
	offset *int, state *model.DiscoveredState, protocol *model.Protocol,
) (*ent.DiscoveredDeviceConnection, error) {
	query, err := r.services.Discovery.Finds(ctx, state, protocol)
	if err != nil {
		return nil, err
	}
	if err := checkOffset(offset); err != nil {
		return nil, err
	}
	query = discovery.WithoutPoints(query).Offset(model.Or(offset, 0))
	return paginate(ctx, r.core, query, page{first, last, after, before}, ent.WithDiscoveredDeviceOrder(nil))
}

func (r queryResolver) DiscoveredDevice(ctx context.Context, key string) (*ent.DiscoveredDevice, error) {
	query, err := r.services.Discovery.Finds(ctx, nil, nil)
	if err != nil {
		return nil, err
	}
	return orNull(query.Where(discovereddevice.Key(key)).Only(ctx))
}

func (r mutationResolver) StartDiscoveryScan(ctx context.Context, targets *model.DiscoveryTargets, protocol *model.Protocol) (*ent.DiscoveryScan, error) {
	return r.services.Discovery.Start(ctx, model.Or(targets, model.DiscoveryTargets{}), protocol)
}

func (r mutationResolver) CancelDiscoveryScan(ctx context.Context, id int64) (*ent.DiscoveryScan, error) {
	return r.services.Discovery.Cancel(ctx, id)
}

func (r mutationResolver) SetDiscoveryTargets(ctx context.Context, targets model.DiscoveryTargets) (*model.DiscoveryTargets, error) {
	return r.services.Discovery.SetTargets(ctx, targets)
}

func (r mutationResolver) AcceptDiscoveredDevice(ctx context.Context, id int64, input *model.DiscoveryAcceptInput) (*ent.DiscoveredDevice, error) {
	return r.services.Discovery.Accept(ctx, id, model.Or(input, model.DiscoveryAcceptInput{}))
}

func (r mutationResolver) IgnoreDiscoveredDevice(ctx context.Context, id int64) (*ent.DiscoveredDevice, error) {
	return r.services.Discovery.SetIgnored(ctx, id, true)
}

func (r mutationResolver) UnignoreDiscoveredDevice(ctx context.Context, id int64) (*ent.DiscoveredDevice, error) {
	return r.services.Discovery.SetIgnored(ctx, id, false)
}

func (r mutationResolver) ForgetDiscoveredDevice(ctx context.Context, id int64) (int64, error) {
	return id, r.services.Discovery.Forget(ctx, id)
}

func (discoveredDeviceResolver) State(_ context.Context, d *ent.DiscoveredDevice) (model.DiscoveredState, error) {
	return discovery.StateOf(d), nil
}

func (discoveredDeviceResolver) AcceptedAt(_ context.Context, d *ent.DiscoveredDevice) (*time.Time, error) {
	if d.DeviceID == nil {
		return nil, nil
	}
	return d.LinkedAt, nil
}

func (discoveredDeviceResolver) NewPointCount(_ context.Context, d *ent.DiscoveredDevice) (int, error) {
	if d.DeviceID == nil {
		return 0, nil
	}
	return d.NewPointCount, nil
}

func deviceOfDiscovered(d *ent.DiscoveredDevice) int64 { return model.Or(d.DeviceID, 0) }

func (r discoveredDeviceResolver) Device(ctx context.Context, d *ent.DiscoveredDevice) (*ent.Device, error) {
	return batch.Load(ctx, d, "device", deviceOfDiscovered, func(ids []int64) (map[int64]*ent.Device, error) {
		return batch.Index(ctx, r.db.Device.Query().Where(device.IDIn(ids...)), deviceID)
	})
}

func (r discoveredDeviceResolver) polling(ctx context.Context, d *ent.DiscoveredDevice) (discovery.Polling, error) {
	return batch.Load(ctx, d, "polling", deviceOfDiscovered, func(ids []int64) (map[int64]discovery.Polling, error) {
		return r.services.Discovery.Pollings(ctx, ids)
	})
}

func (r discoveredDeviceResolver) Connection(ctx context.Context, d *ent.DiscoveredDevice) (model.DiscoveredConnection, error) {
	polling, err := r.polling(ctx, d)
	return polling.Connection(d), err
}

func (r discoveredDeviceResolver) Moved(ctx context.Context, d *ent.DiscoveredDevice) (bool, error) {
	polling, err := r.polling(ctx, d)
	return polling.Misses(d), err
}

func (r discoveredDeviceResolver) Points(ctx context.Context, d *ent.DiscoveredDevice, first, offset *int) ([]*model.DiscoveredPoint, error) {
	size, err := r.pageSize("first", first)
	if err != nil {
		return nil, err
	}
	if err := checkOffset(offset); err != nil {
		return nil, err
	}
	if len(d.Objects) < d.PointCount { // A list leaves them out.
		id := func(d *ent.DiscoveredDevice) int64 { return d.ID }
		d, err = batch.Load(ctx, d, "points", id, func(ids []int64) (map[int64]*ent.DiscoveredDevice, error) {
			return batch.Index(ctx, r.db.DiscoveredDevice.Query().Where(discovereddevice.IDIn(ids...)), id)
		})
		if err != nil || d == nil {
			return nil, err
		}
	}
	rest := d.Objects[min(model.Or(offset, 0), len(d.Objects)):]
	return rest[:min(size, len(rest))], nil
}

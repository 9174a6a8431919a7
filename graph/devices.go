package graph

import (
	"context"
	"time"

	"github.com/fieldgraph/fieldgraph/ent"
	"github.com/fieldgraph/fieldgraph/ent/device"
	"github.com/fieldgraph/fieldgraph/ent/point"
	"github.com/fieldgraph/fieldgraph/graph/batch"
	"github.com/fieldgraph/fieldgraph/internal/devices"
	"github.com/fieldgraph/fieldgraph/internal/model"
)

func (r queryResolver) Device(ctx context.Context, key string) (*ent.Device, error) {
	return orNull(r.db.Device.Query().Where(device.Key(key)).Only(ctx))
}

func (r queryResolver) Devices(
	ctx context.Context, first *int, after *model.Cursor, last *int, before *model.Cursor,
	where *ent.DeviceWhereInput, orderBy *ent.DeviceOrder,
) (*ent.DeviceConnection, error) {
	return paginate(ctx, r.core, r.db.Device.Query(), page{first, last, after, before},
		ent.WithDeviceFilter(filterOf(where)), ent.WithDeviceOrder(orderBy))
}

func (r mutationResolver) CreateModbusDevice(ctx context.Context, input model.ModbusDeviceInput) (*ent.Device, error) {
	return r.services.Devices.CreateModbus(ctx, input)
}

func (r mutationResolver) UpdateModbusDevice(ctx context.Context, key string, input model.ModbusDeviceUpdate) (*ent.Device, error) {
	return r.services.Devices.UpdateModbus(ctx, key, input)
}

func (r mutationResolver) DeleteDevice(ctx context.Context, key string) (int64, error) {
	return r.services.Devices.Delete(ctx, key)
}

func (deviceResolver) UpdatedAt(_ context.Context, d *ent.Device) (*time.Time, error) {
	return new(devices.UpdatedAt(d)), nil
}

func deviceID(d *ent.Device) int64 { return d.ID }

func deviceOfPoint(p *ent.Point) int64 { return model.Or(p.DeviceID, 0) }

func (r pointResolver) Device(ctx context.Context, p *ent.Point) (*ent.Device, error) {
	return batch.Load(ctx, p, "device", deviceOfPoint, func(ids []int64) (map[int64]*ent.Device, error) {
		return batch.Index(ctx, r.db.Device.Query().Where(device.IDIn(ids...)), deviceID)
	})
}

func (r deviceResolver) Points(ctx context.Context, d *ent.Device, first *int, after *model.Cursor) (*ent.PointConnection, error) {
	return pageOfPoints(ctx, r.core, d, deviceID, first, after, point.FieldDeviceID, deviceOfPoint)
}

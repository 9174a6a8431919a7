package graph

import (
	"context"

	"github.com/fieldgraph/fieldgraph/ent"
	"github.com/fieldgraph/fieldgraph/ent/fieldalarm"
	"github.com/fieldgraph/fieldgraph/graph/batch"
	"github.com/fieldgraph/fieldgraph/internal/devices"
	"github.com/fieldgraph/fieldgraph/internal/gateway"
	"github.com/fieldgraph/fieldgraph/internal/model"
)

func (r mutationResolver) CreateBacnetDevice(ctx context.Context, input model.BacnetDeviceInput) (*ent.Device, error) {
	return r.services.Devices.CreateBacnet(ctx, input)
}

func (r mutationResolver) UpdateBacnetDevice(ctx context.Context, key string, input model.BacnetDeviceUpdate) (*ent.Device, error) {
	return r.services.Devices.UpdateBacnet(ctx, key, input)
}

func (r mutationResolver) RefreshBacnetDevice(ctx context.Context, key string, restoreDeleted bool) (*ent.Device, error) {
	return r.services.Devices.RefreshBacnet(ctx, key, restoreDeleted)
}

func (r mutationResolver) AbandonBacnetCommands(ctx context.Context, deviceKey string, pointKey *string) (*ent.Device, error) {
	return r.services.Commands.Abandon(ctx, deviceKey, pointKey)
}

func (r pointResolver) StateText(ctx context.Context, p *ent.Point) (*string, error) {
	state, err := r.state(ctx, p)
	return devices.StateText(p, state.Value), err
}

func (pointResolver) DeviceStatus(_ context.Context, p *ent.Point) ([]model.PointStatus, error) {
	return p.DeviceFlags.Names(), nil
}

func (r alarmResolver) DeviceAcknowledgement(ctx context.Context, a *ent.Alarm) (*model.DeviceAcknowledgement, error) {
	if a.Kind != model.External {
		return nil, nil
	}
	idOf := func(a *ent.Alarm) int64 { return a.ID }
	raising, err := batch.Load(ctx, a, "deviceAcknowledgement", idOf, func(ids []int64) (map[int64]*ent.FieldAlarm, error) {
		query := r.db.FieldAlarm.Query().Where(fieldalarm.AlarmIDIn(ids...), fieldalarm.StateNEQ(int64(gateway.BacnetNormal)))
		return batch.Index(ctx, query, func(row *ent.FieldAlarm) int64 { return row.AlarmID })
	})
	if raising == nil {
		return nil, err
	}
	return &raising.Acknowledgement, err
}

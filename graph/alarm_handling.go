package graph

import (
	"context"
	"time"

	"github.com/fieldgraph/fieldgraph/ent"
	"github.com/fieldgraph/fieldgraph/ent/device"
	"github.com/fieldgraph/fieldgraph/ent/event"
	"github.com/fieldgraph/fieldgraph/graph/batch"
	"github.com/fieldgraph/fieldgraph/internal/alarms"
	"github.com/fieldgraph/fieldgraph/internal/model"
)

const defaultAlarmChatterers = 10

func (r queryResolver) AlarmFigures(
	ctx context.Context, from, to time.Time, minSeverity *model.Severity, chatterers *int,
) (*model.AlarmFigures, error) {
	period := alarms.Period{From: from, To: to, Least: model.Or(minSeverity, model.SeverityInfo)}
	return r.services.Alarms.Figures(ctx, period, model.Or(chatterers, defaultAlarmChatterers))
}

func (r queryResolver) AlarmRate(
	ctx context.Context, from, to time.Time, every model.Duration, minSeverity *model.Severity,
) ([]*model.AlarmRate, error) {
	return r.services.Alarms.Rate(ctx, alarms.Period{From: from, To: to, Least: model.Or(minSeverity, model.SeverityInfo)}, every)
}

func (r mutationResolver) AcknowledgeAlarms(ctx context.Context, ids []int64, where *ent.AlarmWhereInput, note *string) (int, error) {
	selected := alarms.Selection{IDs: ids}
	if where != nil {
		selected.Filter = filterOf(where)
	}
	return r.services.Alarms.AcknowledgeMany(ctx, selected, note)
}

func (r mutationResolver) ResetAlarm(ctx context.Context, id int64, note *string) (*ent.Alarm, error) {
	return r.services.Alarms.Reset(ctx, id, note)
}

func (r mutationResolver) ShelveAlarm(
	ctx context.Context, id int64, until *time.Time, duration *model.Duration, reason *string,
) (*ent.Alarm, error) {
	return r.services.Alarms.Shelve(ctx, id, model.AlarmShelving{Until: until, Duration: duration, Reason: reason})
}

func (r mutationResolver) UnshelveAlarm(ctx context.Context, id int64) (*ent.Alarm, error) {
	return r.services.Alarms.Unshelve(ctx, id)
}

func (r mutationResolver) TakeAlarmRuleOutOfService(ctx context.Context, id int64, reason string) (*ent.AlarmRule, error) {
	return r.services.Alarms.TakeOutOfService(ctx, id, reason)
}

func (r mutationResolver) ReturnAlarmRuleToService(ctx context.Context, id int64) (*ent.AlarmRule, error) {
	return r.services.Alarms.ReturnToService(ctx, id)
}

func (alarmResolver) State(_ context.Context, a *ent.Alarm) (model.AlarmState, error) {
	return alarms.StateOf(a), nil
}

func (r alarmResolver) Device(ctx context.Context, a *ent.Alarm) (*ent.Device, error) {
	deviceOfAlarm := func(a *ent.Alarm) int64 { return model.Or(a.DeviceID, 0) }
	return batch.Load(ctx, a, "device", deviceOfAlarm, func(ids []int64) (map[int64]*ent.Device, error) {
		return batch.Index(ctx, r.db.Device.Query().Where(device.IDIn(ids...)), deviceID)
	})
}

func (r alarmResolver) Events(ctx context.Context, a *ent.Alarm, first *int) ([]*ent.Event, error) {
	size, err := r.pageSize("first", first)
	if err != nil {
		return nil, err
	}
	alarmID := func(a *ent.Alarm) int64 { return a.ID }
	return batch.Load(ctx, a, [...]any{"events", size}, alarmID, func(ids []int64) (map[int64][]*ent.Event, error) {
		wanted := firstPerParent(event.FieldAlarmID, size, event.AlarmIDIn(ids...))
		return batch.Group(ctx, r.db.Event.Query().Where(wanted).Order(event.ByID()), ids, func(e *ent.Event) int64 { return *e.AlarmID })
	})
}

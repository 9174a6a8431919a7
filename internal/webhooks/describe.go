package webhooks

import (
	"context"
	"slices"

	"github.com/fieldgraph/fieldgraph/ent"
	"github.com/fieldgraph/fieldgraph/ent/device"
	"github.com/fieldgraph/fieldgraph/ent/event"
	"github.com/fieldgraph/fieldgraph/ent/point"
	"github.com/fieldgraph/fieldgraph/internal/alarms"
	"github.com/fieldgraph/fieldgraph/internal/assets/tagexpr"
	"github.com/fieldgraph/fieldgraph/internal/assets/tree"
	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/platform/store"
	"github.com/fieldgraph/fieldgraph/internal/webhooks/payload"
)

var loggedAs = map[model.EventKind]model.WebhookEvent{
	model.EventAlarmOpened:       model.WebhookAlarmRaised,
	model.EventAlarmAcknowledged: model.WebhookAlarmAcknowledged,
	model.EventAlarmCleared:      model.WebhookAlarmCleared,
}

// describeAlarms returns the news of each event. Only with forTags has an outage all of its things.
func describeAlarms(ctx context.Context, tx *store.Tx, events []alarms.Event, forTags bool) ([]news, error) {
	var alarmIDs, pointIDs, deadIDs []int64
	for _, e := range events {
		if alarmIDs = append(alarmIDs, e.Alarm.ID); e.Alarm.PointID != nil {
			pointIDs = append(pointIDs, *e.Alarm.PointID)
		} else if e.Alarm.DeviceID != nil {
			deadIDs = append(deadIDs, *e.Alarm.DeviceID)
		}
	}
	around, err := surroundingsOf(ctx, tx, pointIDs, deadIDs, forTags)
	if err != nil {
		return nil, err
	}
	logged, err := tx.Event.Query().Where(event.AlarmIDIn(alarmIDs...)).Select(event.FieldAlarmID, event.FieldKind).All(ctx)
	if err != nil {
		return nil, err
	}
	type step struct {
		alarmID int64
		event   model.WebhookEvent
	}
	eventIDs := map[step]*int64{}
	for _, row := range logged {
		eventIDs[step{*row.AlarmID, loggedAs[row.Kind]}] = &row.ID
	}

	all := make([]news, len(events))
	for i, e := range events {
		a, told := e.Alarm, alarmEvents[e.Transition]
		bounds := model.Or(a.Thresholds, model.AlarmThresholds{})
		all[i] = news{began: a.RaisedAt, Notice: payload.Notice{
			Event: told, Time: e.Time, Severity: a.Severity, ID: a.ID, Key: a.PointKey, Message: a.Message, Note: a.Note,
			EventID: eventIDs[step{a.ID, told}], DeviceID: a.DeviceID, PointID: a.PointID,
			Alarm: payload.Alarm{
				Kind: a.Kind, RuleID: a.RuleID, Value: a.TriggerValue, OkMin: bounds.OkMin, OkMax: bounds.OkMax,
				AcknowledgedAt: a.AcknowledgedAt, AcknowledgedBy: a.AcknowledgedBy, ClearedAt: a.ClearedAt,
			},
		}}
		if told == model.WebhookAlarmRaised {
			all[i].Time = a.RaisedAt
		}
		around.place(&all[i])
	}
	return all, nil
}

// surroundings are some points and devices as they are now, and the assets above them.
type surroundings struct {
	points   map[int64]*ent.Point
	byDevice map[int64][]*ent.Point
	devices  map[int64]*ent.Device
	forest   tree.Forest
}

func surroundingsOf(ctx context.Context, tx *store.Tx, pointIDs, deviceIDs []int64, withTheirPoints bool) (s surroundings, err error) {
	s = surroundings{points: map[int64]*ent.Point{}, byDevice: map[int64][]*ent.Point{}, devices: map[int64]*ent.Device{}}
	wanted := point.IDIn(pointIDs...)
	if withTheirPoints && len(deviceIDs) > 0 {
		wanted = point.Or(wanted, point.DeviceIDIn(deviceIDs...))
	}
	points, err := tx.Point.Query().Where(wanted).
		Select(point.FieldUnit, point.FieldTags, point.FieldRefs, point.FieldDeviceID, point.FieldAssetID).All(ctx)
	if err != nil {
		return s, err
	}
	var assetIDs []int64
	for _, p := range points {
		if s.points[p.ID], assetIDs = p, append(assetIDs, model.Or(p.AssetID, 0)); p.DeviceID != nil {
			s.byDevice[*p.DeviceID], deviceIDs = append(s.byDevice[*p.DeviceID], p), append(deviceIDs, *p.DeviceID)
		}
	}
	devices, err := tx.Device.Query().Where(device.IDIn(distinct(deviceIDs)...)).
		Select(device.FieldProtocol, device.FieldSiteID, device.FieldEquipmentID).All(ctx)
	if err != nil {
		return s, err
	}
	for _, d := range devices {
		s.devices[d.ID], assetIDs = d, append(assetIDs, model.Or(d.EquipmentID, 0))
	}
	s.forest, err = tree.Ancestry(ctx, tx.Client, distinct(assetIDs)...)
	return s, err
}

// place fills in what follows from the point or the device of some news, unless that is gone.
func (s surroundings) place(n *news) {
	if p := s.points[model.Or(n.PointID, 0)]; p != nil {
		n.DeviceID, n.SiteID, n.things = p.DeviceID, siteOf(s.forest, model.Or(p.AssetID, 0)), []tagexpr.Facts{s.factsOf(p)}
		if n.Alarm.Value != nil {
			n.Alarm.Unit = model.Or(p.Unit, "")
		}
	}
	d := s.devices[model.Or(n.DeviceID, 0)]
	if d == nil {
		return
	}
	if n.Protocol = d.Protocol; d.SiteID != nil {
		n.SiteID = d.SiteID
	}
	if n.PointID != nil {
		return
	}
	// An outage hides the alarms of the device's points, so it concerns whomever those would.
	for _, p := range s.byDevice[d.ID] {
		n.things = append(n.things, s.factsOf(p))
	}
	if equipment := s.forest[model.Or(d.EquipmentID, 0)]; equipment != nil {
		if n.SiteID == nil {
			n.SiteID = siteOf(s.forest, equipment.ID)
		}
		if n.things == nil {
			n.things = []tagexpr.Facts{s.forest.Facts(equipment)}
		}
	}
}

// factsOf gives a point the tags of the asset that holds it too, so that "ahu" selects an AHU's alarms.
func (s surroundings) factsOf(p *ent.Point) tagexpr.Facts {
	line := s.forest.Line(model.Or(p.AssetID, 0))
	facts := tagexpr.Facts{Marker: tagexpr.Point, Tags: p.Tags, Refs: p.Refs, Above: line.Ancestors()}
	if holder := line.Last(); holder != nil {
		facts.Tags = slices.Concat(p.Tags, holder.Tags)
	}
	return facts
}

func siteOf(forest tree.Forest, assetID int64) *int64 {
	if site := forest.Site(assetID); site != nil {
		return &site.ID
	}
	return nil
}

func distinct(ids []int64) []int64 { return slices.Compact(slices.Sorted(slices.Values(ids))) }

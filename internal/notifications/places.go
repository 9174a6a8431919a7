package notifications

import (
	"context"
	"errors"

	"github.com/fieldgraph/fieldgraph/ent"
	"github.com/fieldgraph/fieldgraph/ent/device"
	"github.com/fieldgraph/fieldgraph/ent/point"
	"github.com/fieldgraph/fieldgraph/internal/assets/tagexpr"
	"github.com/fieldgraph/fieldgraph/internal/assets/tree"
	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/notifications/escalation"
	"github.com/fieldgraph/fieldgraph/internal/notifications/letter"
)

// place is where an alarm is. What has been deleted is left empty.
type place struct {
	line                  tree.Line
	name, unit, deviceKey string
	// points has the facts of its point, or for an alarm with none, those of all its device's points.
	points []tagexpr.Facts
}

// locate returns the places of alarms by their ids.
func locate(ctx context.Context, client *ent.Client, of []*ent.Alarm) (map[int64]place, error) {
	var pointIDs, wholeDevices, assetIDs []int64
	for _, a := range of {
		if a.PointID != nil {
			pointIDs = append(pointIDs, *a.PointID)
		} else if a.DeviceID != nil {
			wholeDevices = append(wholeDevices, *a.DeviceID)
		}
	}
	points, pointsErr := client.Point.Query().Where(point.IDIn(pointIDs...)).All(ctx)
	members, membersErr := client.Point.Query().Where(point.DeviceIDIn(wholeDevices...)).All(ctx)
	deviceIDs := wholeDevices
	for _, p := range points {
		deviceIDs, assetIDs = append(deviceIDs, model.Or(p.DeviceID, 0)), append(assetIDs, model.Or(p.AssetID, 0))
	}
	for _, p := range members {
		assetIDs = append(assetIDs, model.Or(p.AssetID, 0))
	}
	devices, devicesErr := client.Device.Query().Where(device.IDIn(deviceIDs...)).All(ctx)
	for _, d := range devices {
		assetIDs = append(assetIDs, assetOf(d))
	}
	forest, err := tree.Ancestry(ctx, client, assetIDs...)
	if err = errors.Join(pointsErr, membersErr, devicesErr, err); err != nil {
		return nil, err
	}

	ofDevice, ofPoint, places := map[int64]place{}, map[int64]place{}, map[int64]place{}
	for _, d := range devices {
		ofDevice[d.ID] = place{line: forest.Line(assetOf(d)), name: d.Name, deviceKey: d.Key}
	}
	for _, p := range members {
		whole := ofDevice[*p.DeviceID]
		whole.points = append(whole.points, factsOf(p, forest))
		ofDevice[*p.DeviceID] = whole
	}
	for _, p := range points {
		ofPoint[p.ID] = place{
			line: forest.Line(model.Or(p.AssetID, 0)), name: p.Name, unit: model.Or(p.Unit, ""),
			deviceKey: ofDevice[model.Or(p.DeviceID, 0)].deviceKey, points: []tagexpr.Facts{factsOf(p, forest)},
		}
	}
	for _, a := range of {
		if a.PointID != nil {
			places[a.ID] = ofPoint[*a.PointID]
		} else {
			places[a.ID] = ofDevice[model.Or(a.DeviceID, 0)]
		}
	}
	return places, nil
}

func assetOf(d *ent.Device) int64 { return model.Or(d.EquipmentID, model.Or(d.SiteID, 0)) }

func factsOf(p *ent.Point, forest tree.Forest) tagexpr.Facts {
	return tagexpr.Facts{Marker: tagexpr.Point, Tags: p.Tags, Refs: p.Refs, Above: forest.Line(model.Or(p.AssetID, 0)).Ancestors()}
}

// siteID is 0 under no site.
func (p place) siteID() int64 {
	if site := p.line.Site(); site != nil {
		return site.ID
	}
	return 0
}

func (p place) notice(a *ent.Alarm, call escalation.Call) model.AlarmNotice {
	var names []string
	for _, asset := range p.line {
		names = append(names, asset.Name)
	}
	if p.name != "" && (len(names) == 0 || names[len(names)-1] != p.name) {
		names = append(names, p.name)
	}
	return model.AlarmNotice{
		Reason: call.Reason, Route: call.Route, AlarmID: a.ID, Severity: a.Severity, Message: a.Message,
		PointKey: a.PointKey, Place: names, TimeZone: p.line.Zone(),
		Value: letter.Value(a.TriggerValue, p.unit), Limit: letter.Limit(a.Kind, a.Thresholds, p.unit),
		RaisedAt: a.RaisedAt, ClearedAt: a.ClearedAt, AcknowledgedBy: model.Or(a.AcknowledgedBy, ""),
	}
}

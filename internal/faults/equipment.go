package faults

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/fieldgraph/fieldgraph/ent"
	"github.com/fieldgraph/fieldgraph/ent/asset"
	"github.com/fieldgraph/fieldgraph/ent/device"
	"github.com/fieldgraph/fieldgraph/ent/point"
	"github.com/fieldgraph/fieldgraph/ent/predicate"
	"github.com/fieldgraph/fieldgraph/internal/assets/tree"
	"github.com/fieldgraph/fieldgraph/internal/faults/detect"
	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/platform/access"
)

// idsPerQuery stays far below what both databases can bind.
const idsPerQuery = 2000

// equipment is an asset with the points directly under it, in the order of their keys.
type equipment struct {
	id     int64
	key    string
	tags   []string
	points []detect.Point
}

// loadEquipment returns the equipment of the realm of ctx.
func (s *Service) loadEquipment(ctx context.Context, only ...predicate.Asset) ([]*equipment, error) {
	assets, err := s.store.Asset.Query().Where(asset.KindEQ(model.AssetEquipment)).Where(only...).Order(asset.ByID()).All(ctx)
	if err != nil || len(assets) == 0 {
		return nil, err
	}
	all, byID := make([]*equipment, len(assets)), make(map[int64]*equipment, len(assets))
	for i, a := range assets {
		all[i] = &equipment{id: a.ID, key: a.Key, tags: tree.Tags(a)}
		byID[a.ID] = all[i]
	}
	placed := point.AssetIDNotNil()
	if len(assets) == 1 {
		placed = point.AssetID(assets[0].ID)
	}
	points, pointsErr := s.store.Point.Query().Where(placed).Select(
		point.FieldAssetID, point.FieldKey, point.FieldUnit, point.FieldTags, point.FieldValueType,
		point.FieldWritable, point.FieldDeviceID, point.FieldMqttSourceID,
	).All(ctx)
	devices, devicesErr := s.store.Device.Query().Select(device.FieldPollEvery).All(ctx)
	if err := errors.Join(pointsErr, devicesErr); err != nil {
		return nil, err
	}
	polled := map[int64]bool{}
	for _, d := range devices {
		polled[d.ID] = !d.PollEvery.IsZero()
	}
	// Sorted here, since the databases differ in their collations.
	slices.SortFunc(points, func(a, b *ent.Point) int { return cmp.Compare(a.Key, b.Key) })
	for _, p := range points {
		if owner := byID[*p.AssetID]; owner != nil {
			owner.points = append(owner.points, detect.Point{
				ID: p.ID, Key: p.Key, Unit: model.Or(p.Unit, ""), Tags: tree.PointTags(p), Type: model.Or(p.ValueType, ""), Feed: feedOf(p, polled),
			})
		}
	}
	return all, nil
}

func feedOf(p *ent.Point, polled map[int64]bool) detect.Feed {
	switch {
	case polled[model.Or(p.DeviceID, 0)]:
		return detect.Polled
	case p.Writable && p.DeviceID == nil && p.MqttSourceID == nil && !slices.Contains(p.Tags, "sensor"):
		return detect.Held
	default:
		return detect.Pushed
	}
}

func settingsOf(rule *ent.FaultRule) detect.Rule {
	return detect.Rule{
		Condition: *rule.Condition, Units: rule.Units, EverySensor: rule.Category == model.FaultOfSensor,
		Confirmations: rule.ConfirmationCount, MaxAge: rule.MaxAge.Length(),
	}
}

// plan binds rules to the equipment that has their tags. The watches have no id and no monitor yet.
func (s *Service) plan(ctx context.Context, rules []*ent.FaultRule, all []*equipment) (watches []*watch, err error) {
	scheduled := timetables{}
	var wanted []int64
	var deviations []*detect.Plan
	for _, e := range all {
		for _, rule := range rules {
			if !detect.HasTags(e.tags, rule.EquipmentTags) {
				continue
			}
			for _, plan := range detect.Bind(settingsOf(rule), e.points, scheduled.at) {
				watches = append(watches, &watch{rule: rule, equipment: e, plan: plan})
				if rule.Condition.Kind == model.FaultScheduleDeviation && plan.Complete() {
					wanted = append(wanted, plan.Inputs[0].ID)
					deviations = append(deviations, plan)
				}
			}
		}
	}
	for some := range slices.Chunk(wanted, idsPerQuery) {
		found, err := s.schedules.Timetables(ctx, some)
		if err != nil {
			return nil, err
		}
		for id, table := range found {
			scheduled[id] = table.At
		}
	}
	for _, plan := range deviations {
		if input := plan.Inputs[0]; scheduled[input.ID] == nil {
			plan.Misfit = fmt.Sprintf("no enabled schedule is assigned to the point %q", input.Key)
		}
	}
	return watches, nil
}

// timetables has what each scheduled point should be at any time.
type timetables map[int64]func(time.Time) model.Value

func (t timetables) at(pointID int64, when time.Time) (model.Value, bool) {
	if t[pointID] == nil {
		return model.Value{}, false
	}
	value := t[pointID](when)
	return value, !value.IsNull()
}

// present reads the live values of a realm.
func (s *Service) present(ctx context.Context, realmID int64) detect.Reader {
	ctx = access.SystemIn(ctx, realmID)
	return func(pointID int64) model.PointState {
		state, _ := s.points.State(ctx, pointID) // It fails only for want of a caller.
		return state
	}
}

package compose

import (
	"cmp"
	"context"
	"slices"
	"strings"

	"github.com/fieldgraph/fieldgraph/ent"
	"github.com/fieldgraph/fieldgraph/ent/alarmrule"
	"github.com/fieldgraph/fieldgraph/ent/device"
	"github.com/fieldgraph/fieldgraph/internal/alarms"
	"github.com/fieldgraph/fieldgraph/internal/assets/tree"
	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/reports/measure"
)

// sensor is a point as a report sees it. Its parts are filled in by load, loadRules and measure.
type sensor struct {
	*ent.Point
	name, unit string
	// kind is empty for a point that is none of the kinds that templates know.
	kind model.SensorKind
	// device may be nil.
	device *ent.Device
	stays  stays

	// rules are those that limit its value, and timeout is that of its shortest STALE rule, or 0.
	rules   []*ent.AlarmRule
	timeout int64

	*measure.Result
	// cuts part its values into classes, if its template has any for it.
	cuts      []float64
	maxGap    int64
	thinnedTo int64
	decimals  int
	// detailed says that it has buckets and slots of its own.
	detailed bool
}

func (s *sensor) limited() bool { return len(s.rules) > 0 || s.kind == model.SensorLeak }

// limits is the range that is in order outside all windows.
func (s *sensor) limits() measure.Band {
	band := measure.Unbounded()
	if s.kind == model.SensorLeak && len(s.rules) == 0 {
		band.High = 0
	}
	for _, rule := range s.rules {
		low, high := alarms.OkRangeIn(rule, nil)
		band = measure.Band{Low: max(band.Low, low), High: min(band.High, high)}
	}
	return band
}

// grace is the shortest time out of range that raises an alarm.
func (s *sensor) grace() (shortest int64) {
	for i, rule := range s.rules {
		if delay := rule.OnDelay.Length().Microseconds(); i == 0 || delay < shortest {
			shortest = delay
		}
	}
	return shortest
}

// kindOf tells by tags and unit what a point measures that is no sensor of a pushed device.
func kindOf(p *ent.Point) model.SensorKind {
	tagged := func(tags ...string) bool {
		return slices.ContainsFunc(tags, func(tag string) bool { return slices.Contains(p.Tags, tag) })
	}
	unit, valueType := strings.ToLower(model.Or(p.Unit, "")), model.Or(p.ValueType, model.TypeNumber)
	switch {
	case p.SensorKind != nil:
		return *p.SensorKind
	case isTarget(p) || valueType == model.TypeText:
		return ""
	case tagged("leak"):
		return model.SensorLeak
	case valueType != model.TypeNumber:
		return ""
	case tagged("temp", "temperature") || unit == "°c" || unit == "°f":
		return model.SensorTemperature
	case tagged("humidity") || unit == "%rh":
		return model.SensorHumidity
	case tagged("co2"):
		return model.SensorCO2
	default:
		return ""
	}
}

func idsOf(sensors []*sensor) []int64 {
	ids := make([]int64, len(sensors))
	for i, s := range sensors {
		ids[i] = s.ID
	}
	return ids
}

// load makes sensors of points, in the order of their names. It leaves out those retired before the period.
func (r *report) load(ctx context.Context, points []*ent.Point, chosen selection) ([]*sensor, error) {
	var deviceIDs []int64
	for _, p := range points {
		if p.DeviceID != nil {
			deviceIDs = append(deviceIDs, *p.DeviceID)
		}
	}
	found, err := r.db.Device.Query().Where(tree.Among(deviceIDs...)).Select(device.FieldKey, device.FieldName, device.FieldProtocol,
		device.FieldPollEvery, device.FieldCadence, device.FieldModel, device.FieldNotes, device.FieldRetiredAt).All(ctx)
	if err != nil {
		return nil, err
	}
	devices := make(map[int64]*ent.Device, len(found))
	for _, d := range found {
		devices[d.ID] = d
	}
	var sensors []*sensor
	uses := map[string]int{}
	for _, p := range points {
		s := &sensor{Point: p, unit: model.Or(p.Unit, ""), kind: kindOf(p), device: devices[model.Or(p.DeviceID, 0)], stays: chosen.staysOf(p.ID)}
		if s.device != nil && s.device.RetiredAt != nil {
			if s.stays = s.stays.within(measure.Span{From: -measure.Forever, To: s.device.RetiredAt.UnixMicro() + 1}); len(s.stays.within(r.period)) == 0 {
				continue
			}
		}
		s.name = r.nameOf(s)
		uses[s.name]++
		sensors = append(sensors, s)
	}
	for _, s := range sensors {
		if uses[s.name] > 1 {
			s.name += " (" + s.Key + ")"
		}
	}
	slices.SortFunc(sensors, func(a, b *sensor) int { return cmp.Compare(strings.ToLower(a.name), strings.ToLower(b.name)) })
	return sensors, nil
}

func (r *report) nameOf(s *sensor) string {
	if s.device == nil {
		return s.Name
	}
	own := strings.TrimPrefix(s.Name, s.device.Key+"/")
	// The name that ingest gives ends as the key does. It is put in the report's language.
	if given := strings.Replace(strings.TrimPrefix(s.Key, s.device.Key+"/"), "/", " ", 1); s.SensorKind != nil && strings.HasSuffix(own, " "+given) {
		own = join(" ", r.say(kindName(s.kind)), model.Or(s.SensorLabel, ""))
	} else if strings.HasPrefix(own, s.device.Name+" ") {
		return own
	}
	return s.device.Name + " · " + own
}

// loadRules takes the rules that are enabled. Retiring a device disables its rules, so there all count.
func (r *report) loadRules(ctx context.Context, sensors []*sensor) error {
	byID := make(map[int64]*sensor, len(sensors))
	for _, s := range sensors {
		byID[s.ID] = s
	}
	rules, err := r.db.AlarmRule.Query().Where(alarmrule.HasPointWith(tree.Among(idsOf(sensors)...))).Order(alarmrule.ByID()).All(ctx)
	for _, rule := range rules {
		switch s := byID[rule.PointID]; {
		case !rule.Enabled && (s.device == nil || s.device.RetiredAt == nil):
		case alarms.LimitsValue(rule.Kind):
			s.rules = append(s.rules, rule)
		case rule.Kind == model.Stale && rule.Timeout != nil:
			timeout := rule.Timeout.Length().Microseconds()
			s.timeout = min(cmp.Or(s.timeout, timeout), timeout)
		}
	}
	return err
}

// isTarget reports whether a point holds what is asked for, and not what was measured.
func isTarget(p *ent.Point) bool {
	return slices.ContainsFunc(p.Tags, func(tag string) bool { return tag == "sp" || tag == "setpoint" || tag == "cmd" })
}

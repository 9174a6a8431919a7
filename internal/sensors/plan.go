package sensors

import (
	"cmp"
	"slices"
	"strings"
	"time"

	"github.com/fieldgraph/fieldgraph/ent"
	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/platform/errs"
	"github.com/fieldgraph/fieldgraph/internal/telemetry"
)

const (
	// The 32 of a sensor's own payload, and the three that a LoRaWAN network adds.
	maxMeasurements = 35
	maxSensors      = 256
	maxAhead        = 30 * time.Second
	maxAge          = 30 * 24 * time.Hour
)

// plan is what a report would do to a device's sensors. Making it changes nothing.
type plan struct {
	edit   *telemetry.Edit
	device *ent.Device
	bounds bounds
	// sensors is by key. Those that have yet to be created have no id.
	sensors  map[string]*ent.Point
	reported []model.ReportedSensor
	readings []reading
	skipped  []string
}

type reading struct {
	key   string
	value model.Value
	time  *time.Time
}

func newPlan(edit *telemetry.Edit, d *ent.Device, existing []*ent.Point, accepted bounds) *plan {
	p := &plan{edit: edit, device: d, bounds: accepted, sensors: make(map[string]*ent.Point, len(existing))}
	for _, point := range existing {
		p.sensors[point.Key] = point
	}
	return p
}

func (p *plan) check(input model.IngestInput) error {
	switch count := len(input.Measurements); {
	case count == 0 && input.Online == nil:
		return errs.New(errs.Invalid, "the report has no measurements").Because(errs.NoMeasurements)
	case count > maxMeasurements:
		return errs.New(errs.LimitExceeded, "%d measurements are given, and the limit is %d", count, maxMeasurements).
			Because(errs.InvalidMeasurement)
	}
	for i, m := range input.Measurements {
		m.Time = cmp.Or(m.Time, input.Time)
		if err := p.add(m); err != nil && model.Or(m.Auxiliary, false) {
			p.skipped = append(p.skipped, errs.In(err, "%s", nameOf(m.Kind)).Error())
		} else if err != nil {
			return errs.In(err, "measurements[%d]", i)
		}
	}
	return nil
}

func (p *plan) add(m model.MeasurementInput) error {
	if model.Or(m.Label, "") == "" {
		m.Label = nil
	}
	if err := cmp.Or(checkMeasurement(m), p.checkTime(m.Time)); err != nil {
		return err
	}
	sensor, err := p.sensorFor(m)
	if err != nil {
		return err
	}
	unit := model.Or(sensor.Unit, "")
	if given := model.Or(m.Unit, ""); given != "" && !sameUnit(given, unit) {
		return errs.New(errs.Invalid, "the sensor %q measures in %q, and nothing converts from %q", sensor.Key, unit, given).
			Because(errs.InvalidMeasurement)
	}
	if err := p.bounds.check(m.Kind, unit, m.Value); err != nil {
		return err
	}
	if !slices.ContainsFunc(p.reported, func(other model.ReportedSensor) bool { return other.PointKey == sensor.Key }) {
		p.reported = append(p.reported, model.ReportedSensor{Kind: m.Kind, Label: m.Label, PointKey: sensor.Key})
	}
	// Those with no time are all of one instant, but the recording path would stamp each anew.
	if m.Time != nil || !slices.ContainsFunc(p.readings, func(other reading) bool { return other.key == sensor.Key && other.time == nil }) {
		p.readings = append(p.readings, reading{sensor.Key, model.Float(m.Value), m.Time})
	}
	return nil
}

func unitOf(m model.MeasurementInput) string {
	return cmp.Or(model.Or(m.Unit, ""), model.Or(m.LikelyUnit, ""))
}

func checkMeasurement(m model.MeasurementInput) error {
	if model.CheckEnum(m.Kind) != nil {
		return errs.New(errs.Invalid, "%.40q is not one of %s", nameOf(m.Kind), strings.ToLower(strings.Join(m.Kind.Values(), ", "))).
			Because(errs.UnknownKind)
	}
	if model.Float(m.Value).IsNull() {
		return errs.New(errs.Invalid, "the value must be a finite number").Because(errs.InvalidMeasurement)
	}
	if err := cmp.Or(checkLabel(m.Label), model.CheckText("the unit", unitOf(m), maxUnitBytes)); err != nil {
		return errs.Public(err).Because(errs.InvalidMeasurement)
	}
	return nil
}

func (p *plan) checkTime(t *time.Time) error {
	switch now := p.edit.Tx.Now; {
	case t == nil:
		return nil
	case t.After(now.Add(maxAhead)):
		return errs.New(errs.Invalid, "the time %s is more than %s ahead of the server's clock (%s)",
			model.FormatTime(*t), maxAhead, model.FormatTime(now)).Because(errs.TimeInFuture)
	case t.Before(now.Add(-maxAge)):
		return errs.New(errs.Invalid, "the time %s is more than 30 days ago", model.FormatTime(*t)).Because(errs.TimeTooOld)
	default:
		return p.edit.CheckTime(t)
	}
}

// sensorFor returns the sensor of a measurement's kind and label, which it plans if there is none.
func (p *plan) sensorFor(m model.MeasurementInput) (*ent.Point, error) {
	key, name := p.device.Key+"/"+nameOf(m.Kind), nameOf(m.Kind)
	if m.Label != nil {
		key, name = key+"/"+*m.Label, name+" "+*m.Label
	}
	switch {
	case p.sensors[key] != nil:
		return p.sensors[key], nil
	case p.edit.Find(p.device.RealmID, key) != nil:
		return nil, errs.New(errs.Conflict, "a point that is not this device's has the key %q; delete it, or send another label", key)
	case len(p.sensors) >= maxSensors:
		return nil, errs.New(errs.LimitExceeded, "the device has its limit of %d sensors", maxSensors)
	}
	sensor := &ent.Point{Key: key, Name: p.device.Name + " " + name, SensorKind: &m.Kind, SensorLabel: m.Label}
	if unit := cmp.Or(unitOf(m), defaultUnit(m.Kind)); unit != "" {
		sensor.Unit = &unit
	}
	p.sensors[key] = sensor
	return sensor, nil
}

// builders returns one for each sensor that has yet to be created.
func (p *plan) builders() (builders []*ent.PointCreate) {
	for _, reported := range p.reported {
		if sensor := p.sensors[reported.PointKey]; sensor.ID == 0 {
			builder := p.edit.Tx.Point.Create().SetKey(sensor.Key).SetDevice(p.device).SetValueType(model.TypeNumber).SetDeadband(0).
				SetNillableAssetID(p.device.EquipmentID).SetSensorKind(reported.Kind).SetNillableSensorLabel(sensor.SensorLabel)
			telemetry.Settings{Name: sensor.Name, Unit: sensor.Unit, Tags: []string{nameOf(reported.Kind)}}.Apply(builder.Mutation())
			builders = append(builders, builder)
		}
	}
	return builders
}

package sensors

import (
	"cmp"
	"context"
	"slices"
	"strings"

	"github.com/fieldgraph/fieldgraph/ent"
	"github.com/fieldgraph/fieldgraph/internal/audit"
	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/platform/access"
	"github.com/fieldgraph/fieldgraph/internal/platform/errs"
	"github.com/fieldgraph/fieldgraph/internal/platform/store"
)

const (
	maxUnitBytes = 64
	maxBounds    = 100
)

// bounds is a table in which the first row of each kind has its default unit.
type bounds []model.SensorBounds

var defaultBounds = bounds{
	{Kind: model.SensorTemperature, Unit: "°C", Min: -80, Max: 200},
	{Kind: model.SensorHumidity, Unit: "%", Min: 0, Max: 100},
	{Kind: model.SensorPressure, Unit: "hPa", Min: 300, Max: 1100},
	{Kind: model.SensorCO2, Unit: "ppm", Min: 0, Max: 40_000},
	{Kind: model.SensorVoltage, Unit: "V", Min: -1000, Max: 1000},
	{Kind: model.SensorCurrent, Unit: "A", Min: -1000, Max: 1000},
	{Kind: model.SensorPower, Unit: "W", Min: -50_000, Max: 50_000},
	{Kind: model.SensorLeak, Min: 0, Max: 1},
	{Kind: model.SensorBattery, Unit: "%", Min: 0, Max: 100},
	{Kind: model.SensorBattery, Unit: "V", Min: 0, Max: 15},
	{Kind: model.SensorSignal, Unit: "dBm", Min: -150, Max: 0},
	{Kind: model.SensorSNR, Unit: "dB", Min: -50, Max: 50},
}

// sameUnit lets firmware that has no degree sign write C for °C.
func sameUnit(a, b string) bool { return strings.TrimPrefix(a, "°") == strings.TrimPrefix(b, "°") }

func defaultUnit(kind model.SensorKind) string { return defaultBounds.ofKind(kind).Unit }

func (b bounds) ofKind(kind model.SensorKind) model.SensorBounds {
	return b[slices.IndexFunc(b, func(row model.SensorBounds) bool { return row.Kind == kind })]
}

func (b bounds) index(kind model.SensorKind, unit string) int {
	return slices.IndexFunc(b, func(row model.SensorBounds) bool { return row.Kind == kind && sameUnit(row.Unit, unit) })
}

// with returns a copy in which rows replace those of the same kind and unit.
func (b bounds) with(rows ...model.SensorBounds) bounds {
	merged := slices.Clone(b)
	for _, row := range rows {
		if i := merged.index(row.Kind, row.Unit); i >= 0 {
			merged[i].Min, merged[i].Max = row.Min, row.Max
		} else {
			merged = append(merged, row)
		}
	}
	return merged
}

func (b bounds) check(kind model.SensorKind, unit string, value float64) error {
	row := b.ofKind(kind)
	if i := b.index(kind, unit); i >= 0 {
		row = b[i]
	}
	switch {
	case value < row.Min || value > row.Max:
		return errs.New(errs.Invalid, "%v is outside the bounds for %s, which are %v to %v", value, nameOf(kind), row.Min, row.Max).
			Because(errs.OutOfRange)
	case kind == model.SensorLeak && value != 0 && value != 1:
		return errs.New(errs.Invalid, "a leak is 0 or 1, and not %v", value).Because(errs.OutOfRange)
	default:
		return nil
	}
}

func nameOf(kind model.SensorKind) string { return strings.ToLower(string(kind)) }

func boundsOf(ctx context.Context, client *ent.Client, realmID int64) (bounds, error) {
	realm, err := client.Realm.Get(ctx, realmID)
	if err != nil {
		return nil, err
	}
	return defaultBounds.with(realm.SensorBounds...), nil
}

// Bounds returns the values that ingest accepts in the caller's realm.
func (s *Service) Bounds(ctx context.Context) ([]model.SensorBounds, error) {
	ctx, caller, err := access.Authorize(ctx, access.DevicesRead)
	if err != nil {
		return nil, err
	}
	return boundsOf(ctx, s.store.Client, caller.RealmID)
}

// SetBounds sets the bounds of a kind in a unit, by default its own, and returns all bounds.
func (s *Service) SetBounds(ctx context.Context, kind model.SensorKind, unit *string, low, high float64) ([]model.SensorBounds, error) {
	ctx, caller, err := access.Authorize(ctx, access.DevicesWrite)
	if err != nil {
		return nil, err
	}
	if err := cmp.Or(model.CheckEnum(kind), model.CheckText("the unit", model.Or(unit, ""), maxUnitBytes)); err != nil {
		return nil, err
	}
	if model.Float(low).IsNull() || model.Float(high).IsNull() || low > high {
		return nil, errs.New(errs.Invalid, "min and max must be finite numbers, with min not above max")
	}
	row := model.SensorBounds{Kind: kind, Unit: model.Or(unit, defaultUnit(kind)), Min: low, Max: high}
	return store.Update(ctx, s.store, func(ctx context.Context, tx *store.Tx) ([]model.SensorBounds, error) {
		realm, err := tx.Realm.Get(ctx, caller.RealmID)
		if err != nil {
			return nil, err
		}
		own := bounds(realm.SensorBounds).with(row)
		if len(own) > maxBounds {
			return nil, errs.New(errs.LimitExceeded, "the realm has its limit of %d bounds of its own", maxBounds)
		}
		if err := realm.Update().SetSensorBounds(own).Exec(ctx); err != nil {
			return nil, err
		}
		return defaultBounds.with(own...), audit.Record(ctx, tx, audit.Action{
			Verb: "set", Type: "sensor_bounds", Resource: nameOf(kind), Details: row,
		})
	})
}

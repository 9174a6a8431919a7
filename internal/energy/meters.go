package energy

import (
	"cmp"
	"context"
	"math"
	"time"

	"github.com/fieldgraph/fieldgraph/ent"
	"github.com/fieldgraph/fieldgraph/internal/audit"
	"github.com/fieldgraph/fieldgraph/internal/energy/metering"
	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/platform/access"
	"github.com/fieldgraph/fieldgraph/internal/platform/errs"
	"github.com/fieldgraph/fieldgraph/internal/platform/store"
)

const (
	maxMeters      = 1000
	maxFactor      = 1e9
	longestGap     = 35 * 24 * time.Hour
	meterAuditType = "energy_meter"

	// A polled value that holds steady is stored every 15 minutes.
	twoHeartbeats = 30 * time.Minute
)

func defaultMeter() ent.EnergyMeter {
	return ent.EnergyMeter{Kind: model.MeterElectric, Multiplier: 1, MaxGap: model.Span(twoHeartbeats), Interpolation: model.EnergyAutomatic}
}

// setting returns the given value of an optional setting, or the old one. The zero value removes it.
func setting[T comparable](given, old *T) *T {
	if given != nil && *given == *new(T) {
		return nil
	}
	return cmp.Or(given, old)
}

func edited(m ent.EnergyMeter, in model.EnergyMeterInput) *ent.EnergyMeter {
	m.Name, m.Kind, m.PointKey = model.Or(in.Name, m.Name), model.Or(in.Kind, m.Kind), model.Or(in.PointKey, m.PointKey)
	m.CounterKey, m.Unit = setting(in.CounterKey, m.CounterKey), setting(in.Unit, m.Unit)
	m.Modulus, m.EnergyContent = setting(in.Modulus, m.Modulus), setting(in.EnergyContent, m.EnergyContent)
	m.Multiplier, m.Submeter = model.Or(in.Multiplier, m.Multiplier), model.Or(in.Submeter, m.Submeter)
	m.MaxGap, m.Interpolation = model.Or(in.MaxGap, m.MaxGap), model.Or(in.Interpolation, m.Interpolation)
	if m.OutdoorKey = setting(in.OutdoorKey, m.OutdoorKey); m.OutdoorKey == nil {
		m.BaseTemperature = nil
	}
	if model.Or(in.RemoveTariff, false) {
		m.TariffID = nil
	}
	m.BaseTemperature, m.TariffID = cmp.Or(in.BaseTemperature, m.BaseTemperature), cmp.Or(in.TariffID, m.TariffID)
	return &m
}

func checkSettings(m *ent.EnergyMeter) error {
	_, knownUnit := metering.UnitNamed(model.Or(m.Unit, "kW"))
	switch content := model.Or(m.EnergyContent, 1); {
	case !knownUnit || len(model.Or(m.Unit, "")) > maxNameBytes:
		return errs.New(errs.Invalid, "%.40q is no unit of power, energy, flow or volume, such as kW, Wh, m³/h or L", *m.Unit)
	case m.Multiplier == 0 || !(math.Abs(m.Multiplier) <= maxFactor):
		return errs.New(errs.Invalid, "the multiplier must not be 0, nor beyond ±%.0f", maxFactor)
	case !(model.Or(m.Modulus, 1) > 0):
		return errs.New(errs.Invalid, "the modulus must be above 0")
	case !(content > 0 && content <= maxFactor):
		return errs.New(errs.Invalid, "the energy content must be above 0, and at most %.0f", maxFactor)
	case m.MaxGap.Length() < time.Minute || m.MaxGap.Length() > longestGap:
		return errs.New(errs.Invalid, "maxGap must be from 1m to 35d")
	case m.BaseTemperature != nil && m.OutdoorKey == nil:
		return errs.New(errs.Invalid, "a base temperature needs an outdoor point")
	case !(math.Abs(model.Or(m.BaseTemperature, 0)) <= 500):
		return errs.New(errs.Invalid, "the base temperature must be from -500 to 500")
	}
	return cmp.Or(checkName(m.Name), errs.In(model.CheckEnum(m.Kind), "kind"), errs.In(model.CheckEnum(m.Interpolation), "interpolation"))
}

// checkMeter refuses settings by which the meter's points could not be read as they are now.
func (s *Service) checkMeter(ctx context.Context, m *ent.EnergyMeter) error {
	if err := checkSettings(m); err != nil {
		return err
	}
	w, err := s.wire(ctx, m)
	switch {
	case err != nil:
		return err
	case w.problem != nil:
		return w.problem
	case m.Modulus != nil && w.counter == nil:
		return errs.New(errs.Invalid, "a modulus needs a counter, and %q is a rate", m.PointKey)
	case m.Multiplier < 0 && w.counter != nil:
		return errs.New(errs.Invalid, "the multiplier of a counter must be above 0")
	case m.TariffID != nil:
		_, err = s.findTariff(ctx, *m.TariffID)
	}
	return err
}

func setMeter(to *ent.EnergyMeterMutation, m *ent.EnergyMeter) {
	to.SetName(m.Name)
	to.SetKind(m.Kind)
	to.SetPointKey(m.PointKey)
	to.SetMultiplier(m.Multiplier)
	to.SetMaxGap(m.MaxGap)
	to.SetInterpolation(m.Interpolation)
	to.SetSubmeter(m.Submeter)
	setOptional(m.CounterKey, to.SetCounterKey, to.ClearCounterKey)
	setOptional(m.Unit, to.SetUnit, to.ClearUnit)
	setOptional(m.Modulus, to.SetModulus, to.ClearModulus)
	setOptional(m.EnergyContent, to.SetEnergyContent, to.ClearEnergyContent)
	setOptional(m.OutdoorKey, to.SetOutdoorKey, to.ClearOutdoorKey)
	setOptional(m.BaseTemperature, to.SetBaseTemperature, to.ClearBaseTemperature)
	setOptional(m.TariffID, to.SetTariffID, to.ClearTariffID)
}

func setOptional[T any](value *T, set func(T), unset func()) {
	if value == nil {
		unset()
	} else {
		set(*value)
	}
}

// CreateMeter creates a meter on points that exist.
func (s *Service) CreateMeter(ctx context.Context, input model.EnergyMeterInput) (made *ent.EnergyMeter, err error) {
	if _, err := access.Require(ctx, access.PointsRead); err != nil {
		return nil, err
	}
	action := audit.Action{Verb: "create", Type: meterAuditType, Details: input}
	err = s.change(ctx, action, func(ctx context.Context, tx *store.Tx) (int64, error) {
		meter := edited(defaultMeter(), input)
		if err := cmp.Or(s.checkMeter(ctx, meter), checkRoom(ctx, tx.EnergyMeter.Query().Count, maxMeters, "meters")); err != nil {
			return 0, err
		}
		create := tx.EnergyMeter.Create().SetUpdatedAt(tx.Now)
		setMeter(create.Mutation(), meter)
		if made, err = create.Save(ctx); err != nil {
			return 0, err
		}
		return made.ID, nil
	})
	return made, err
}

// UpdateMeter changes a meter, and with it the figures of the past.
func (s *Service) UpdateMeter(ctx context.Context, id int64, input model.EnergyMeterInput) (changed *ent.EnergyMeter, err error) {
	if _, err := access.Require(ctx, access.PointsRead); err != nil {
		return nil, err
	}
	action := audit.Action{Verb: "update", Type: meterAuditType, Details: input}
	err = s.change(ctx, action, func(ctx context.Context, tx *store.Tx) (int64, error) {
		old, err := s.findMeter(ctx, id)
		if err != nil {
			return 0, err
		}
		meter := edited(*old, input)
		if err := s.checkMeter(ctx, meter); err != nil {
			return 0, err
		}
		update := old.Update().SetUpdatedAt(tx.Now)
		setMeter(update.Mutation(), meter)
		changed, err = update.Save(ctx)
		return id, err
	})
	return changed, err
}

// DeleteMeter deletes a meter. Its points and their history stay.
func (s *Service) DeleteMeter(ctx context.Context, id int64) error {
	return s.change(ctx, audit.Action{Verb: "delete", Type: meterAuditType}, func(ctx context.Context, tx *store.Tx) (int64, error) {
		old, err := s.findMeter(ctx, id)
		if err != nil {
			return 0, err
		}
		return id, tx.EnergyMeter.DeleteOne(old).Exec(ctx)
	})
}

func (s *Service) findMeter(ctx context.Context, id int64) (*ent.EnergyMeter, error) {
	found, err := s.store.EnergyMeter.Get(ctx, id)
	return found, store.OrNotFound(err, "there is no meter with the id %d", id)
}

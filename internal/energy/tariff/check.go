// Package tariff checks tariffs, and prices consumption by them. It does no I/O.
package tariff

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/platform/errs"
)

const (
	// DefaultRatchetMonths makes a peak count for a year, its own month included.
	DefaultRatchetMonths = 11

	maxRatchetMonths = 36
	maxTiers         = 16
	maxPeriods       = 48
	maxNameBytes     = 128
	maxPrice         = 1e9
)

// Check refuses rates that leave a price open, or that have a setting with no effect.
func Check(r *model.EnergyRates) error {
	if err := model.CheckEnum(r.Kind); err != nil {
		return errs.In(err, "kind")
	}
	for _, setting := range []struct {
		name          string
		given, needed bool
	}{
		{"energyRate", r.EnergyRate != nil, r.Kind == model.TariffFlat || r.Kind == model.TariffDemand},
		{"periods", len(r.Periods) > 0, r.Kind == model.TariffTimeOfUse},
		{"tiers", len(r.Tiers) > 0, r.Kind == model.TariffTiered},
		{"demandTiers", len(r.DemandTiers) > 0, r.Kind == model.TariffDemand},
	} {
		if setting.needed && !setting.given {
			return errs.New(errs.Invalid, "a %s tariff needs %s", r.Kind, setting.name)
		} else if setting.given && !setting.needed {
			return errs.New(errs.Invalid, "a %s tariff takes no %s", r.Kind, setting.name)
		}
	}
	switch {
	case r.Kind == model.TariffDemand && r.DemandRate != 0:
		return errs.New(errs.Invalid, "a DEMAND tariff takes no demandRate, as its demandTiers price demand")
	case !(r.RatchetPercent >= 0 && r.RatchetPercent <= 100):
		return errs.New(errs.Invalid, "the ratchet must be from 0 to 100 percent")
	case r.RatchetPercent > 0 && len(demandTiers(r)) == 0:
		return errs.New(errs.Invalid, "a ratchet needs a price for demand")
	case r.RatchetMonths < 1 || r.RatchetMonths > maxRatchetMonths:
		return errs.New(errs.Invalid, "ratchetMonths must be from 1 to %d", maxRatchetMonths)
	}
	return cmp.Or(
		checkPrice("the energy rate", model.Or(r.EnergyRate, 0), 0),
		checkPrice("the demand rate", r.DemandRate, 0),
		checkPrice("the monthly charge", r.MonthlyCharge, 0),
		checkTiers("tier", r.Tiers),
		checkTiers("demand tier", r.DemandTiers),
		checkPeriods(r.Periods),
	)
}

func checkPrice(what string, price, least float64) error {
	if !(price >= least && price <= maxPrice) {
		return errs.New(errs.Invalid, "%s must be from %.0f to %.0f", what, least, maxPrice)
	}
	return nil
}

func checkTiers(what string, tiers []*model.EnergyTier) error {
	if len(tiers) > maxTiers {
		return errs.New(errs.Invalid, "there are %d %ss, and the limit is %d", len(tiers), what, maxTiers)
	}
	floor := 0.0
	for i, tier := range tiers {
		name, ceiling := fmt.Sprintf("%s %d", what, i+1), model.Or(tier.UpTo, math.Inf(1))
		switch {
		case tier.UpTo == nil && i < len(tiers)-1:
			return errs.New(errs.Invalid, "%s needs a ceiling, as it is not the last", name)
		case !(ceiling > floor):
			return errs.New(errs.Invalid, "the ceiling of %s must be above %v", name, floor)
		}
		if err := checkPrice("the rate of "+name, tier.Rate, 0); err != nil {
			return err
		}
		floor = ceiling
	}
	return nil
}

func checkPeriods(periods []*model.EnergyRatePeriod) error {
	if len(periods) == 0 {
		return nil
	}
	if len(periods) > maxPeriods {
		return errs.New(errs.Invalid, "there are %d periods, and the limit is %d", len(periods), maxPeriods)
	}
	for _, p := range periods {
		if p.StartHour < 0 || p.StartHour > 23 || p.EndHour < 0 || p.EndHour > 24 {
			return errs.New(errs.Invalid, "the period %.60q must start at an hour from 0 to 23, and end at one from 0 to 24", p.Name)
		}
		if err := cmp.Or(
			model.CheckText("a period's name", p.Name, maxNameBytes),
			errs.In(model.CheckEnum(p.Days), "days"),
			checkPrice(fmt.Sprintf("the rate of the period %q", p.Name), p.Rate, -maxPrice), // Some hours pay for being used.
		); err != nil {
			return err
		}
	}
	for _, days := range []model.EnergyDays{model.EnergyWeekdays, model.EnergyWeekends} {
		for hour := range 24 {
			if err := checkHour(periods, days, hour); err != nil {
				return err
			}
		}
	}
	return nil
}

func checkHour(periods []*model.EnergyRatePeriod, days model.EnergyDays, hour int) error {
	when := fmt.Sprintf("hour %d (%02[1]d:00) on weekdays", hour)
	if days == model.EnergyWeekends {
		when = fmt.Sprintf("hour %d (%02[1]d:00) at weekends", hour)
	}
	first := periodAt(periods, days, hour)
	if first < 0 {
		return errs.New(errs.Invalid, "no period covers %s", when)
	}
	rest := periods[first+1:]
	if second := periodAt(rest, days, hour); second >= 0 {
		return errs.New(errs.Invalid, "the periods %q and %q overlap in %s", periods[first].Name, rest[second].Name, when)
	}
	return nil
}

// periodAt returns the index of the first period that holds an hour of weekdays or of weekends, or -1.
func periodAt(periods []*model.EnergyRatePeriod, days model.EnergyDays, hour int) int {
	return slices.IndexFunc(periods, func(p *model.EnergyRatePeriod) bool {
		switch {
		case p.Days != days && p.Days != model.EnergyEveryDay:
			return false
		case p.StartHour < p.EndHour:
			return hour >= p.StartHour && hour < p.EndHour
		default:
			return hour >= p.StartHour || hour < p.EndHour
		}
	})
}

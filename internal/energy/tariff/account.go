package tariff

import (
	"cmp"
	"maps"
	"math"
	"slices"
	"strconv"
	"time"

	"github.com/fieldgraph/fieldgraph/internal/model"
)

// Interval is what a meter measured within one hour of the site's clock.
type Interval struct {
	// Start is in the site's zone.
	Start       time.Time
	Consumption float64
	Peak        float64
	// MonthShare is the part of its month for which the monthly charge is due.
	MonthShare float64
	// Billed is false for an interval that only tells how the tiers and the ratchet stand.
	Billed bool
}

// Account runs up the bills of calendar months, interval by interval. Each costs what it adds to its
// month's bill, so the costs of any spans add up, and none changes with what comes later.
type Account struct {
	rates            *model.EnergyRates
	unit, demandUnit string

	// peaks has each month's own peak, by its number.
	peaks map[int]float64
	// The month so far.
	month              int
	used, billedDemand float64
	floor              float64

	lines map[line]*model.EnergyCharge
}

type line struct {
	month int
	kind  int
	index int
}

var chargeKinds = []model.EnergyChargeKind{model.ChargeConsumption, model.ChargeDemand, model.ChargeFixed}

// NewAccount takes rates that have passed Check, and the units in which its lines are to be given.
func NewAccount(rates *model.EnergyRates, unit, demandUnit string) *Account {
	return &Account{rates: rates, unit: unit, demandUnit: demandUnit, peaks: map[int]float64{}, lines: map[line]*model.EnergyCharge{}}
}

// MonthsBack returns how many whole months before a month bear on its bill.
func MonthsBack(rates *model.EnergyRates) int {
	if rates.RatchetPercent == 0 {
		return 0
	}
	return rates.RatchetMonths
}

func demandTiers(r *model.EnergyRates) []*model.EnergyTier {
	if r.DemandRate > 0 {
		return []*model.EnergyTier{{Rate: r.DemandRate}}
	}
	return r.DemandTiers
}

// Post takes the next interval, and returns its cost if it is billed.
func (a *Account) Post(in Interval) float64 {
	if month := 12*in.Start.Year() + int(in.Start.Month()); month != a.month {
		a.month, a.used, a.billedDemand, a.floor = month, 0, 0, 0
		for back := range MonthsBack(a.rates) {
			a.floor = max(a.floor, a.peaks[month-1-back]*a.rates.RatchetPercent/100)
		}
	}
	usedBefore, demandBefore := a.used, a.billedDemand
	a.peaks[a.month] = max(a.peaks[a.month], in.Peak)
	a.used, a.billedDemand = a.used+in.Consumption, max(a.floor, a.peaks[a.month])
	if !in.Billed {
		return 0
	}
	for i := range demandTiers(a.rates) {
		if charge := a.lines[a.line(model.ChargeDemand, i)]; charge != nil && a.peaks[a.month] >= a.floor {
			charge.Ratcheted = false
		}
	}
	cost := a.chargeConsumption(in, usedBefore)
	cost += a.chargeTiers(in, model.ChargeDemand, demandTiers(a.rates), demandBefore, a.billedDemand)
	if a.rates.MonthlyCharge > 0 {
		cost += a.charge(in, model.ChargeFixed, 0, "", in.MonthShare, a.rates.MonthlyCharge)
	}
	return cost
}

func (a *Account) chargeConsumption(in Interval, usedBefore float64) float64 {
	switch a.rates.Kind {
	case model.TariffTiered:
		return a.chargeTiers(in, model.ChargeConsumption, a.rates.Tiers, usedBefore, a.used)
	case model.TariffTimeOfUse:
		days := model.EnergyWeekdays
		if day := in.Start.Weekday(); day == time.Saturday || day == time.Sunday {
			days = model.EnergyWeekends
		}
		periods := a.rates.Periods
		p := periods[periodAt(periods, days, in.Start.Hour())]
		// The morning and the evening of one price share a line.
		index := slices.IndexFunc(periods, func(other *model.EnergyRatePeriod) bool { return other.Name == p.Name && other.Rate == p.Rate })
		return a.charge(in, model.ChargeConsumption, index, p.Name, in.Consumption, p.Rate)
	default:
		return a.charge(in, model.ChargeConsumption, 0, "", in.Consumption, *a.rates.EnergyRate)
	}
}

// chargeTiers prices the climb from one level to another, each slice at its own rate.
func (a *Account) chargeTiers(in Interval, kind model.EnergyChargeKind, tiers []*model.EnergyTier, from, to float64) (cost float64) {
	floor := 0.0
	for i, tier := range tiers {
		ceiling := math.Inf(1)
		if i < len(tiers)-1 {
			ceiling = *tier.UpTo
		}
		if slice := min(to, ceiling) - max(from, floor); slice > 0 {
			cost += a.charge(in, kind, i, tierName(floor, ceiling), slice, tier.Rate)
		}
		floor = ceiling
	}
	return cost
}

// tierName has no words, so that it reads the same in every language.
func tierName(floor, ceiling float64) string {
	number := func(f float64) string { return strconv.FormatFloat(f, 'f', -1, 64) }
	switch {
	case !math.IsInf(ceiling, 1):
		return number(floor) + "–" + number(ceiling)
	case floor > 0:
		return "> " + number(floor)
	default:
		return ""
	}
}

func (a *Account) line(kind model.EnergyChargeKind, index int) line {
	return line{a.month, slices.Index(chargeKinds, kind), index}
}

func (a *Account) charge(in Interval, kind model.EnergyChargeKind, index int, name string, quantity, rate float64) float64 {
	key := a.line(kind, index)
	charge := a.lines[key]
	if charge == nil {
		charge = &model.EnergyCharge{Month: in.Start.Format("2006-01"), Kind: kind, Name: name, Rate: rate, Unit: a.unit}
		switch kind {
		case model.ChargeDemand:
			charge.Unit, charge.Ratcheted = a.demandUnit, a.floor > a.peaks[a.month]
		case model.ChargeFixed:
			charge.Unit = "month"
		}
		a.lines[key] = charge
	}
	charge.Quantity, charge.Amount = charge.Quantity+quantity, charge.Amount+quantity*rate
	return quantity * rate
}

// Lines returns the charges of the billed intervals, month by month.
func (a *Account) Lines() (lines []*model.EnergyCharge) {
	inOrder := func(x, y line) int { return cmp.Or(x.month-y.month, x.kind-y.kind, x.index-y.index) }
	for _, key := range slices.SortedFunc(maps.Keys(a.lines), inOrder) {
		if charge := a.lines[key]; charge.Quantity > roundingNoise {
			lines = append(lines, charge)
		}
	}
	return lines
}

// roundingNoise is as much as adding up floats may spill into a tier that was only just reached.
const roundingNoise = 1e-8

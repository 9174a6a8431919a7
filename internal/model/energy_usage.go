package model

import (
	"io"
	"time"
)

// EnergyPeriod is the length of a bucket.
type EnergyPeriod string

// The periods.
const (
	EnergyHour  EnergyPeriod = "HOUR"
	EnergyDay   EnergyPeriod = "DAY"
	EnergyMonth EnergyPeriod = "MONTH"
)

// Values lists the periods.
func (EnergyPeriod) Values() []string {
	return names(EnergyHour, EnergyDay, EnergyMonth)
}

// MarshalGQL writes the enum value.
func (p EnergyPeriod) MarshalGQL(w io.Writer) { writeQuoted(w, string(p)) }

// UnmarshalGQL reads the enum value.
func (p *EnergyPeriod) UnmarshalGQL(input any) error { return readEnum(p, input) }

// EnergyCounterEventKind is why a counter did not simply count on.
type EnergyCounterEventKind string

// The kinds of counter event.
const (
	CounterGlitch EnergyCounterEventKind = "GLITCH"
	CounterWrap   EnergyCounterEventKind = "WRAP"
	CounterReset  EnergyCounterEventKind = "RESET"
)

// Values lists the kinds of counter event.
func (EnergyCounterEventKind) Values() []string {
	return names(CounterGlitch, CounterWrap, CounterReset)
}

// MarshalGQL writes the enum value.
func (k EnergyCounterEventKind) MarshalGQL(w io.Writer) { writeQuoted(w, string(k)) }

// UnmarshalGQL reads the enum value.
func (k *EnergyCounterEventKind) UnmarshalGQL(input any) error { return readEnum(k, input) }

// EnergyChargeKind is what a line of a bill is for.
type EnergyChargeKind string

// The kinds of charge.
const (
	ChargeConsumption EnergyChargeKind = "CONSUMPTION"
	ChargeDemand      EnergyChargeKind = "DEMAND"
	ChargeFixed       EnergyChargeKind = "FIXED"
)

// Values lists the kinds of charge.
func (EnergyChargeKind) Values() []string {
	return names(ChargeConsumption, ChargeDemand, ChargeFixed)
}

// MarshalGQL writes the enum value.
func (k EnergyChargeKind) MarshalGQL(w io.Writer) { writeQuoted(w, string(k)) }

// UnmarshalGQL reads the enum value.
func (k *EnergyChargeKind) UnmarshalGQL(input any) error { return readEnum(k, input) }

// EnergyUsage is what one meter, or one bare point, measured in a range.
type EnergyUsage struct {
	// MeterID is nil for a bare point.
	MeterID *int64
	Name    string
	Kind    EnergyMeterKind
	// Unit is kWh or m³, and DemandUnit is kW or m³/h.
	Unit, DemandUnit string
	DegreeDayUnit    *string
	Currency         *string
	TimeZone         string
	// Problem says why there are no figures, or no degree days.
	Problem *string
	Total   *EnergyFigures
	Buckets []*EnergyFigures
	// The lists hold the first of their kind, and the counts are of all.
	Gaps              []*EnergyGap
	GapCount          int
	CounterEvents     []*EnergyCounterEvent
	CounterEventCount int
	Bill              *EnergyBill
}

// EnergyFigures is what was measured in one span of time.
type EnergyFigures struct {
	Start, End                       time.Time
	Consumption, Estimated, Exported float64
	// Coverage is the share of the span's past that lies in no gap.
	Coverage                              float64
	AverageDemand, PeakDemand, LoadFactor *float64
	PeakAt                                *time.Time
	Cost                                  *float64
	HeatingDegreeDays, CoolingDegreeDays  *float64
}

// EnergyGap is a span with no readings.
type EnergyGap struct{ Start, End time.Time }

// EnergyCounterEvent is a reading that does not follow from the one before.
type EnergyCounterEvent struct {
	Kind            EnergyCounterEventKind
	Time            time.Time
	Before, Reading float64
}

// EnergyBill is the cost of a range, line by line.
type EnergyBill struct {
	TariffName, Currency string
	Lines                []*EnergyCharge
	Total                float64
}

// EnergyCharge is one line of a bill.
type EnergyCharge struct {
	// Month is such as 2026-03.
	Month string
	Kind  EnergyChargeKind
	// Name is the period's or the tier's, and empty where there is only one price.
	Name         string
	Quantity     float64
	Unit         string
	Rate, Amount float64
	Ratcheted    bool
}

// EnergySummary is what several meters measured in a range.
type EnergySummary struct {
	Meters []*EnergyUsage
	Totals []*EnergyTotal
	Costs  []*EnergyCost
}

// EnergyTotal is what the meters of one kind and unit come to.
type EnergyTotal struct {
	Kind                   EnergyMeterKind
	Unit, DemandUnit       string
	Meters                 int
	Consumption            float64
	PeakDemand, LoadFactor *float64
	PeakAt                 *time.Time
}

// EnergyCost is an amount in one currency.
type EnergyCost struct {
	Currency string
	Amount   float64
}

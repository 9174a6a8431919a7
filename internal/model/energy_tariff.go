package model

import "io"

// EnergyTariffKind is how a tariff prices.
type EnergyTariffKind string

// The kinds of tariff.
const (
	TariffFlat      EnergyTariffKind = "FLAT"
	TariffTimeOfUse EnergyTariffKind = "TIME_OF_USE"
	TariffTiered    EnergyTariffKind = "TIERED"
	TariffDemand    EnergyTariffKind = "DEMAND"
)

// Values lists the kinds of tariff.
func (EnergyTariffKind) Values() []string {
	return names(TariffFlat, TariffTimeOfUse, TariffTiered, TariffDemand)
}

// MarshalGQL writes the enum value.
func (k EnergyTariffKind) MarshalGQL(w io.Writer) { writeQuoted(w, string(k)) }

// UnmarshalGQL reads the enum value.
func (k *EnergyTariffKind) UnmarshalGQL(input any) error { return readEnum(k, input) }

// EnergyDays is the days on which a tariff's period holds.
type EnergyDays string

// The sets of days.
const (
	EnergyEveryDay EnergyDays = "EVERY_DAY"
	EnergyWeekdays EnergyDays = "WEEKDAYS"
	EnergyWeekends EnergyDays = "WEEKENDS"
)

// Values lists the sets of days.
func (EnergyDays) Values() []string {
	return names(EnergyEveryDay, EnergyWeekdays, EnergyWeekends)
}

// MarshalGQL writes the enum value.
func (d EnergyDays) MarshalGQL(w io.Writer) { writeQuoted(w, string(d)) }

// UnmarshalGQL reads the enum value.
func (d *EnergyDays) UnmarshalGQL(input any) error { return readEnum(d, input) }

// EnergyRates is the prices of a tariff. It is stored as JSON.
type EnergyRates struct {
	Kind           EnergyTariffKind    `json:"kind"`
	EnergyRate     *float64            `json:"energyRate,omitzero"`
	Periods        []*EnergyRatePeriod `json:"periods,omitempty"`
	Tiers          []*EnergyTier       `json:"tiers,omitempty"`
	DemandRate     float64             `json:"demandRate,omitzero"`
	DemandTiers    []*EnergyTier       `json:"demandTiers,omitempty"`
	RatchetPercent float64             `json:"ratchetPercent,omitzero"`
	RatchetMonths  int                 `json:"ratchetMonths"`
	MonthlyCharge  float64             `json:"monthlyCharge,omitzero"`
}

// EnergyRatePeriod is some hours of some days, with their price.
type EnergyRatePeriod struct {
	Name      string     `json:"name"`
	Rate      float64    `json:"rate"`
	Days      EnergyDays `json:"days"`
	StartHour int        `json:"startHour"`
	EndHour   int        `json:"endHour"`
}

// EnergyTier prices what lies between the ceiling of the tier before and its own. The last has no end.
type EnergyTier struct {
	UpTo *float64 `json:"upTo,omitzero"`
	Rate float64  `json:"rate"`
}

// EnergyTariffInput is a new tariff, or changes to one.
type EnergyTariffInput struct {
	Name     *string      `json:"name,omitzero"`
	Currency *string      `json:"currency,omitzero"`
	Rates    *EnergyRates `json:"rates,omitzero"`
}

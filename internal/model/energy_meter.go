package model

import "io"

// EnergyMeterKind is what a meter measures.
type EnergyMeterKind string

// The kinds of meter.
const (
	MeterElectric     EnergyMeterKind = "ELECTRIC"
	MeterGas          EnergyMeterKind = "GAS"
	MeterWater        EnergyMeterKind = "WATER"
	MeterSteam        EnergyMeterKind = "STEAM"
	MeterThermal      EnergyMeterKind = "THERMAL"
	MeterHotWater     EnergyMeterKind = "HOT_WATER"
	MeterChilledWater EnergyMeterKind = "CHILLED_WATER"
	MeterOther        EnergyMeterKind = "OTHER"
)

// Values lists the kinds of meter.
func (EnergyMeterKind) Values() []string {
	return names(MeterElectric, MeterGas, MeterWater, MeterSteam, MeterThermal, MeterHotWater, MeterChilledWater, MeterOther)
}

// MarshalGQL writes the enum value.
func (k EnergyMeterKind) MarshalGQL(w io.Writer) { writeQuoted(w, string(k)) }

// UnmarshalGQL reads the enum value.
func (k *EnergyMeterKind) UnmarshalGQL(input any) error { return readEnum(k, input) }

// EnergyInterpolation is what power is taken to do between two samples.
type EnergyInterpolation string

// The interpolations.
const (
	EnergyAutomatic EnergyInterpolation = "AUTOMATIC"
	EnergyStep      EnergyInterpolation = "STEP"
	EnergyLinear    EnergyInterpolation = "LINEAR"
)

// Values lists the interpolations.
func (EnergyInterpolation) Values() []string {
	return names(EnergyAutomatic, EnergyStep, EnergyLinear)
}

// MarshalGQL writes the enum value.
func (i EnergyInterpolation) MarshalGQL(w io.Writer) { writeQuoted(w, string(i)) }

// UnmarshalGQL reads the enum value.
func (i *EnergyInterpolation) UnmarshalGQL(input any) error { return readEnum(i, input) }

// EnergyMeterInput is a new meter, or changes to one. An empty text, or a modulus or energy content of 0, removes that setting.
type EnergyMeterInput struct {
	Name            *string              `json:"name,omitzero"`
	Kind            *EnergyMeterKind     `json:"kind,omitzero"`
	PointKey        *string              `json:"pointKey,omitzero"`
	CounterKey      *string              `json:"counterKey,omitzero"`
	Unit            *string              `json:"unit,omitzero"`
	Multiplier      *float64             `json:"multiplier,omitzero"`
	Modulus         *float64             `json:"modulus,omitzero"`
	EnergyContent   *float64             `json:"energyContent,omitzero"`
	MaxGap          *Duration            `json:"maxGap,omitzero"`
	Interpolation   *EnergyInterpolation `json:"interpolation,omitzero"`
	Submeter        *bool                `json:"submeter,omitzero"`
	OutdoorKey      *string              `json:"outdoorKey,omitzero"`
	BaseTemperature *float64             `json:"baseTemperature,omitzero"`
	TariffID        *int64               `json:"tariffId,omitzero"`
	RemoveTariff    *bool                `json:"removeTariff,omitzero"`
}

package model

import (
	"io"
	"time"
)

// SensorKind is what a sensor measures.
type SensorKind string

// The kinds of sensor.
const (
	SensorTemperature SensorKind = "TEMPERATURE"
	SensorHumidity    SensorKind = "HUMIDITY"
	SensorPressure    SensorKind = "PRESSURE"
	SensorCO2         SensorKind = "CO2"
	SensorVoltage     SensorKind = "VOLTAGE"
	SensorCurrent     SensorKind = "CURRENT"
	SensorPower       SensorKind = "POWER"
	SensorLeak        SensorKind = "LEAK"
	SensorBattery     SensorKind = "BATTERY"
	SensorSignal      SensorKind = "SIGNAL"
	SensorSNR         SensorKind = "SNR"
)

// Values lists the kinds.
func (SensorKind) Values() []string {
	return names(SensorTemperature, SensorHumidity, SensorPressure, SensorCO2, SensorVoltage, SensorCurrent,
		SensorPower, SensorLeak, SensorBattery, SensorSignal, SensorSNR)
}

// MarshalGQL writes the enum value.
func (k SensorKind) MarshalGQL(w io.Writer) { writeQuoted(w, string(k)) }

// UnmarshalGQL reads the enum value.
func (k *SensorKind) UnmarshalGQL(input any) error { return readEnum(k, input) }

// SensorBounds is the values, inclusive, that a kind of sensor can plausibly give in a unit. Its
// JSON tags are part of the stored format.
type SensorBounds struct {
	Kind SensorKind `json:"kind"`
	Unit string     `json:"unit"`
	Min  float64    `json:"min"`
	Max  float64    `json:"max"`
}

// PushedDeviceInput describes a new pushed device. Without a key, one is made from the local id.
type PushedDeviceInput struct {
	SiteKey string  `json:"siteKey"`
	LocalID string  `json:"localId"`
	Key     *string `json:"key,omitzero"`
	PushedDeviceDetails
	Model *string `json:"model,omitzero"`
}

// PushedDeviceUpdate changes the settings that are not nil.
type PushedDeviceUpdate struct {
	LocalID *string `json:"localId,omitzero"`
	PushedDeviceDetails
}

// PushedDeviceDetails is what a pushed device may be given at any time. An empty text removes
// the firmware, the notes or the EUI.
type PushedDeviceDetails struct {
	Name     *string   `json:"name,omitzero"`
	Firmware *string   `json:"firmware,omitzero"`
	Notes    *string   `json:"notes,omitzero"`
	DevEui   *string   `json:"devEui,omitzero"`
	Cadence  *Duration `json:"cadence,omitzero"`
}

// IngestInput is one report of a pushed device.
type IngestInput struct {
	// At most one of these names the device. A device's own token needs none.
	DeviceKey, LocalID, DevEui *string
	// NetworkName is shown with an EUI that no device has.
	NetworkName  *string
	Time         *time.Time
	Measurements []MeasurementInput
	// Online, if given, is the device's own word on that.
	Online *bool
}

// MeasurementInput is one reading of a report.
type MeasurementInput struct {
	Kind        SensorKind
	Value       float64
	Label, Unit *string
	// LikelyUnit counts only for a new sensor.
	LikelyUnit *string
	Time       *time.Time
	// Auxiliary has a bad measurement skipped, where it would refuse its report.
	Auxiliary *bool
}

// IngestResult is what became of a report.
type IngestResult struct {
	RecordResult
	// Sensors has each sensor of the report once, in its order.
	Sensors    []ReportedSensor
	Unassigned bool
	Skipped    []string
}

// ReportedSensor is the point to which the measurements of a kind and label went.
type ReportedSensor struct {
	Kind     SensorKind
	Label    *string
	PointID  int64
	PointKey string
}

// SensorUpdate changes the settings that are not nil. An empty label is removed.
type SensorUpdate struct {
	Label *string          `json:"label,omitzero"`
	Range *AlarmRuleUpdate `json:"range,omitzero"`
}

// SensorState is how a sensor stands, all told.
type SensorState string

// The states. The first that holds counts.
const (
	SensorSilent SensorState = "SILENT"
	SensorAlarm  SensorState = "ALARM"
	SensorNoData SensorState = "NO_DATA"
	SensorGrace  SensorState = "GRACE"
	SensorOK     SensorState = "OK"
)

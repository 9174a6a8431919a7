package building

import (
	"time"

	"github.com/fieldgraph/fieldgraph/internal/model"
)

// Device describes one Modbus unit of the building.
type Device struct {
	Key, Name string
	Unit      int
	Points    []Point
}

// Point describes one value of a Device. Its key is the device's key, a slash, and Name.
type Point struct {
	Name, DisplayName string
	// Register has every default filled in.
	Register model.ModbusRegister
	// Unit is the engineering unit, if there is one.
	Unit     string
	Tags     []string
	Writable bool
	// Min and Max bound a writable number. The building refuses anything outside them too.
	Min, Max *float64

	get func(*plant) float64
	set func(*plant, float64)
}

// AlarmRule describes a limit alarm.
type AlarmRule struct {
	PointKey string
	// High is true for a high limit, and false for a low one.
	High              bool
	Limit, Deadband   float64
	OnDelay, OffDelay time.Duration
	// Severity is INFO, WARNING or CRITICAL.
	Severity string
	Message  string
}

// Devices returns the air handler, the zones, the tank and the meter.
func Devices() []Device {
	devices := []Device{airHandlerDevice()}
	for i := range zoneNames {
		devices = append(devices, zoneDevice(i))
	}
	return append(devices, tankDevice(), meterDevice())
}

// AlarmRules returns the building's alarms. The first comes and goes by itself every three
// minutes; the others follow when the fan is switched off.
func AlarmRules() []AlarmRule {
	const delay = 5 * time.Second
	return []AlarmRule{
		{
			PointKey: "zone-3/co2", High: true, Limit: 1000, Deadband: 100, OnDelay: delay, OffDelay: delay,
			Severity: "WARNING", Message: "The air in the meeting room is stale",
		},
		{
			PointKey: "ahu/duct-pressure", Limit: 100, Deadband: 20, OnDelay: delay, OffDelay: delay,
			Severity: "CRITICAL", Message: "The supply duct has lost pressure",
		},
		{
			PointKey: "ahu/supply-temp", High: true, Limit: 25, Deadband: 1, OnDelay: delay, OffDelay: delay,
			Severity: "WARNING", Message: "The supply air is too warm",
		},
		{
			PointKey: "zone-1/temp", High: true, Limit: 26.5, Deadband: 0.5, OnDelay: 2 * delay, OffDelay: delay,
			Severity: "INFO", Message: "The open office is too warm",
		},
	}
}

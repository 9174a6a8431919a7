package building

import (
	"fmt"
	"strings"

	"github.com/fieldgraph/fieldgraph/internal/model"
)

// currentExponent is what the meter's scale-factor register holds.
const currentExponent = -2

func airHandlerDevice() Device {
	fanStatus := register(model.TableInput, 8, model.ModbusBool, 1)
	fanStatus.Bit = new(0)
	return Device{Key: "ahu", Name: "Air handler", Unit: 1, Points: []Point{
		{
			Name: "supply-temp", DisplayName: "Supply air temperature", Unit: "°C",
			Tags:     strings.Fields("supply discharge air temp sensor"),
			Register: register(model.TableInput, 0, model.ModbusInt16, 0.01),
			get:      func(p *plant) float64 { return p.ahu.supplyTemp },
		},
		{
			Name: "return-temp", DisplayName: "Return air temperature", Unit: "°C",
			Tags:     strings.Fields("return air temp sensor"),
			Register: register(model.TableInput, 1, model.ModbusInt16, 0.01),
			get:      func(p *plant) float64 { return p.ahu.returnTemp },
		},
		{
			Name: "outside-temp", DisplayName: "Outside air temperature", Unit: "°C",
			Tags:     strings.Fields("outside air temp sensor"),
			Register: register(model.TableInput, 2, model.ModbusInt16, 0.1),
			get:      func(p *plant) float64 { return p.ahu.outsideTemp },
		},
		{
			Name: "fan-speed", DisplayName: "Fan speed", Unit: "%",
			Tags:     strings.Fields("discharge fan speed sensor"),
			Register: register(model.TableInput, 3, model.ModbusUint16, 0.1),
			get:      func(p *plant) float64 { return p.ahu.fanSpeed },
		},
		{
			Name: "duct-pressure", DisplayName: "Duct pressure", Unit: "Pa",
			Tags:     strings.Fields("discharge air duct static pressure sensor"),
			Register: register(model.TableInput, 4, model.ModbusFloat32, 1),
			get:      func(p *plant) float64 { return p.ahu.ductPressure },
		},
		{
			Name: "cooling-valve", DisplayName: "Cooling valve", Unit: "%",
			Tags:     strings.Fields("cooling chilled water valve cmd"),
			Register: register(model.TableInput, 6, model.ModbusUint16, 0.1),
			get:      func(p *plant) float64 { return p.ahu.coolingValve },
		},
		{
			Name: "mixed-temp", DisplayName: "Mixed air temperature", Unit: "°C",
			Tags:     strings.Fields("mixed air temp sensor"),
			Register: register(model.TableInput, 9, model.ModbusInt16, 0.01),
			get:      func(p *plant) float64 { return p.ahu.mixedTemp },
		},
		{
			Name: "coil-temp", DisplayName: "Air temperature after the heating coil", Unit: "°C",
			Tags:     strings.Fields("heating coil leaving air temp sensor"),
			Register: register(model.TableInput, 10, model.ModbusInt16, 0.01),
			get:      func(p *plant) float64 { return p.ahu.coilTemp },
		},
		{
			Name: "heating-valve", DisplayName: "Heating valve", Unit: "%",
			Tags:     strings.Fields("heating hot water valve cmd"),
			Register: register(model.TableInput, 11, model.ModbusUint16, 0.1),
			get:      func(*plant) float64 { return 0 }, // It is summer.
		},
		{
			Name: "outside-damper", DisplayName: "Outside air damper", Unit: "%",
			Tags:     strings.Fields("outside air damper cmd"),
			Register: register(model.TableInput, 12, model.ModbusUint16, 0.1),
			get:      func(p *plant) float64 { return p.ahu.outsideDamper },
		},
		{
			Name: "isolation-valve", DisplayName: "Heating coil's isolation valve open",
			Tags:     strings.Fields("hot water isolation valve cmd"),
			Register: register(model.TableCoil, 1, model.ModbusBool, 1),
			Writable: true,
			get:      func(p *plant) float64 { return asNumber(p.ahu.isolationOpen) },
			set:      func(p *plant, value float64) { p.ahu.isolationOpen = value != 0 },
		},
		{
			Name: "fan-status", DisplayName: "Fan running",
			Tags:     strings.Fields("discharge fan run sensor"),
			Register: fanStatus,
			get:      func(p *plant) float64 { return asNumber(p.ahu.fanRunning()) },
		},
		{
			Name: "supply-setpoint", DisplayName: "Supply air setpoint", Unit: "°C",
			Tags:     strings.Fields("supply discharge air temp sp"),
			Register: register(model.TableHolding, 0, model.ModbusInt16, 0.1),
			Writable: true, Min: new(12.0), Max: new(24.0),
			get: func(p *plant) float64 { return p.ahu.supplySetpoint },
			set: func(p *plant, value float64) { p.ahu.supplySetpoint = value },
		},
		{
			Name: "fan-command", DisplayName: "Fan command",
			Tags:     strings.Fields("discharge fan run cmd"),
			Register: register(model.TableCoil, 0, model.ModbusBool, 1),
			Writable: true,
			get:      func(p *plant) float64 { return asNumber(p.ahu.fanCommand) },
			set:      func(p *plant, value float64) { p.ahu.fanCommand = value != 0 },
		},
	}}
}

func zoneDevice(i int) Device {
	return Device{Key: fmt.Sprintf("zone-%d", i+1), Name: zoneNames[i], Unit: 11 + i, Points: []Point{
		{
			Name: "temp", DisplayName: zoneNames[i] + " temperature", Unit: "°C",
			Tags:     strings.Fields("zone air temp sensor"),
			Register: register(model.TableInput, 0, model.ModbusInt16, 0.01),
			get:      func(p *plant) float64 { return p.zones[i].temp },
		},
		{
			Name: "co2", DisplayName: zoneNames[i] + " CO₂", Unit: "ppm",
			Tags:     strings.Fields("zone air co2 sensor"),
			Register: register(model.TableInput, 1, model.ModbusUint16, 1),
			get:      func(p *plant) float64 { return p.zones[i].co2 },
		},
		{
			Name: "damper", DisplayName: zoneNames[i] + " damper", Unit: "%",
			Tags:     strings.Fields("zone air damper sensor"),
			Register: register(model.TableInput, 2, model.ModbusUint16, 0.1),
			get:      func(p *plant) float64 { return p.zones[i].damper },
		},
		{
			Name: "occupied", DisplayName: zoneNames[i] + " occupied",
			Tags:     strings.Fields("zone occupied sensor"),
			Register: register(model.TableDiscrete, 0, model.ModbusBool, 1),
			get:      func(p *plant) float64 { return asNumber(p.zones[i].occupied) },
		},
		{
			Name: "setpoint", DisplayName: zoneNames[i] + " setpoint", Unit: "°C",
			Tags:     strings.Fields("zone air temp sp"),
			Register: register(model.TableHolding, 0, model.ModbusInt16, 0.1),
			Writable: true, Min: new(16.0), Max: new(26.0),
			get: func(p *plant) float64 { return p.zones[i].setpoint },
			set: func(p *plant, value float64) { p.zones[i].setpoint = value },
		},
	}}
}

// The tank has no controller of its own: a program is to move its valve.
func tankDevice() Device {
	return Device{Key: "tank", Name: "Hot water tank", Unit: 31, Points: []Point{
		{
			Name: "temp", DisplayName: "Tank temperature", Unit: "°C",
			Tags:     strings.Fields("domestic hot water temp sensor"),
			Register: register(model.TableInput, 0, model.ModbusInt16, 0.01),
			get:      func(p *plant) float64 { return p.tank.temp },
		},
		{
			Name: "valve", DisplayName: "Tank heating valve", Unit: "%",
			Tags:     strings.Fields("domestic hot water valve cmd"),
			Register: register(model.TableHolding, 0, model.ModbusInt16, 0.1),
			Writable: true, Min: new(0.0), Max: new(100.0),
			get: func(p *plant) float64 { return p.tank.valve },
			set: func(p *plant, value float64) { p.tank.valve = value },
		},
	}}
}

func meterDevice() Device {
	power := register(model.TableHolding, 0, model.ModbusFloat32, 1)
	power.ByteOrder = model.OrderCDAB
	current := register(model.TableHolding, 7, model.ModbusUint16, 1)
	current.ScaleFactorAddress, current.NoValue = new(8), []string{"0xFFFF"}
	return Device{Key: "meter", Name: "Main electricity meter", Unit: 21, Points: []Point{
		{
			Name: "power", DisplayName: "Active power", Unit: "kW",
			Tags:     strings.Fields("elec active power sensor"),
			Register: power,
			get:      func(p *plant) float64 { return p.meter.power },
		},
		{
			Name: "energy", DisplayName: "Energy imported", Unit: "kWh",
			Tags:     strings.Fields("elec active energy import sensor"),
			Register: register(model.TableHolding, 2, model.ModbusUint64, 0.001),
			get:      func(p *plant) float64 { return p.meter.energy },
		},
		{
			Name: "voltage", DisplayName: "Phase voltage", Unit: "V",
			Tags:     strings.Fields("elec volt sensor"),
			Register: register(model.TableHolding, 6, model.ModbusUint16, 0.1),
			get:      func(p *plant) float64 { return p.meter.voltage },
		},
		{
			Name: "current", DisplayName: "Phase current", Unit: "A",
			Tags:     strings.Fields("elec current sensor"),
			Register: current,
			get:      func(p *plant) float64 { return p.meter.current },
		},
	}}
}

func register(table model.ModbusTable, address int, kind model.ModbusType, scale float64) model.ModbusRegister {
	return model.ModbusRegister{Table: table, Address: address, Type: kind, ByteOrder: model.OrderABCD, Scale: scale}
}

func asNumber(on bool) float64 {
	if on {
		return 1
	}
	return 0
}

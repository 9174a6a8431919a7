package app

import (
	"context"

	"github.com/fieldgraph/fieldgraph/gateways/modbus"
	"github.com/fieldgraph/fieldgraph/internal/devices"
	"github.com/fieldgraph/fieldgraph/internal/gateway"
	"github.com/fieldgraph/fieldgraph/internal/model"
)

// Bacnet is the flags of the BACnet/IP gateway.
type Bacnet struct{}

// gateways speak the field protocols.
type gateways struct {
	modbus *modbus.Driver
}

// bacnetOff keeps stored BACnet devices down, with the reason.
type bacnetOff struct{}

func (bacnetOff) Check(gateway.Device) error { return devices.ErrBacnetOff }

func (bacnetOff) Start(gateway.Device, gateway.Sink) (gateway.Poller, error) {
	return nil, devices.ErrBacnetOff
}

func (a *App) openDevices(ctx context.Context) (err error) {
	clock, s := a.env.Clock, &a.Services
	modbusDriver := modbus.NewDriver(clock, a.log)
	a.gateways.modbus = modbusDriver
	a.closers = append(a.closers, func() error { modbusDriver.Close(); return nil })
	drivers := devices.Drivers{model.ProtocolModbus: modbusDriver, model.ProtocolBacnet: bacnetOff{}}
	s.Devices, err = devices.Open(ctx, a.Store, a.Journal, s.Telemetry, s.Alarms, drivers, clock, a.component("devices", s.System.ProbeDevices))
	a.workers = append(a.workers, s.Devices.Run)
	return err
}

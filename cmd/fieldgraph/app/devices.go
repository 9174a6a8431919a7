package app

import (
	"context"
	"errors"
	"fmt"
	"net/netip"

	"github.com/fieldgraph/fieldgraph/gateways/bacnet"
	"github.com/fieldgraph/fieldgraph/gateways/modbus"
	"github.com/fieldgraph/fieldgraph/internal/devices"
	"github.com/fieldgraph/fieldgraph/internal/gateway"
	"github.com/fieldgraph/fieldgraph/internal/model"
)

// Bacnet is the flags of the BACnet/IP gateway.
type Bacnet struct {
	BacnetListen    string        `placeholder:"HOST:PORT" help:"Turns BACnet/IP on at this UDP address, usually 0.0.0.0:47808."`
	BacnetBroadcast bacnetAddress `placeholder:"IP:PORT" help:"The broadcast address at which to ask for devices, such as 192.168.1.255."`
	BacnetBbmd      bacnetAddress `placeholder:"IP:PORT" help:"A BBMD at which to register as a foreign device."`
	BacnetInstance  *int          `placeholder:"NUMBER" help:"This server's own device instance, by which controllers can find it to send events."`
}

// bacnetAddress is an IPv4 address, with the port 47808 unless it has another.
type bacnetAddress struct{ address netip.AddrPort }

func (b *bacnetAddress) UnmarshalText(text []byte) (err error) {
	b.address, err = bacnet.ParseAddress(string(text))
	return err
}

// gateways speak the field protocols.
type gateways struct {
	modbus *modbus.Driver
	// bacnet is nil without --bacnet-listen.
	bacnet *bacnet.Driver
}

// bacnetOff keeps stored BACnet devices down, with the reason.
type bacnetOff struct{}

func (bacnetOff) Check(device gateway.Device) error { return bacnet.Check(device) }

func (bacnetOff) Start(gateway.Device, gateway.Sink) (gateway.Poller, error) {
	return nil, devices.ErrBacnetOff
}

func (a *App) openDevices(ctx context.Context) error {
	clock, s := a.env.Clock, &a.Services
	a.gateways.modbus = modbus.NewDriver(clock, a.log)
	a.closers = append(a.closers, func() error { a.gateways.modbus.Close(); return nil })
	bacnetDriver, err := a.openBacnet()
	if err != nil {
		return err
	}
	drivers := devices.Drivers{model.ProtocolModbus: a.gateways.modbus, model.ProtocolBacnet: bacnetDriver}
	s.Devices, err = devices.Open(ctx, a.Store, a.Journal, s.Telemetry, s.Alarms, drivers, clock, a.component("devices", s.System.ProbeDevices))
	if err != nil {
		return err
	}
	a.workers = append(a.workers, s.Devices.Run, s.Devices.RunAcknowledgements)
	return a.metrics.Register(s.Devices.Metrics())
}

func (a *App) openBacnet() (gateway.Driver, error) {
	flags := a.cfg.Bacnet
	switch instance := model.Or(flags.BacnetInstance, 0); {
	case flags == Bacnet{}:
		return bacnetOff{}, nil
	case flags.BacnetListen == "":
		return nil, errors.New("the other --bacnet flags need --bacnet-listen")
	case instance < 0 || instance > gateway.MaxBacnetInstance:
		return nil, fmt.Errorf("--bacnet-instance must be from 0 to %d", gateway.MaxBacnetInstance)
	}
	driver, err := bacnet.Listen(gateway.BacnetConfig{
		Listen: flags.BacnetListen, Broadcast: flags.BacnetBroadcast.address, BBMD: flags.BacnetBbmd.address, Instance: flags.BacnetInstance,
	}, a.env.Clock, a.log)
	if err != nil {
		return nil, fmt.Errorf("--bacnet-listen: %w", err)
	}
	a.gateways.bacnet, a.closers = driver, append(a.closers, func() error { driver.Close(); return nil })
	return driver, nil
}

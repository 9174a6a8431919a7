// Package gateway declares what passes between the domain and the gateways that speak field
// protocols. A gateway knows its protocol and these types, and nothing of storage or rights.
package gateway

import (
	"context"
	"time"

	"github.com/fieldgraph/fieldgraph/internal/model"
)

// Device is a field device as a gateway sees it.
type Device struct {
	Key       string
	PollEvery time.Duration
	Modbus    *model.ModbusSettings
	Bacnet    *model.BacnetSettings
	Points    []Point
}

// Point is one value of a Device.
type Point struct {
	ID       int64
	Key      string
	Writable bool
	Modbus   *model.ModbusRegister
	Bacnet   *model.BacnetObject
}

// Driver runs the devices of one protocol.
type Driver interface {
	// Check refuses a device that cannot work, with an INVALID error that names the setting or
	// the point. It does no I/O, and does not look at point ids.
	Check(device Device) error
	// Start polls the device until Stop, reconnecting as needed. It does no I/O itself, and fails
	// only when the device cannot share its link with those that are running.
	Start(device Device, sink Sink) (Poller, error)
}

// Poller is a running device. Its methods may be called from several goroutines.
type Poller interface {
	Commander
	// Stop ends polling. The sink is not called after it returns.
	Stop()
}

// Commander is the way to the equipment behind a point.
type Commander interface {
	// Read reads one point now, and reports it to the sink before it returns.
	Read(ctx context.Context, pointID int64) error
	// Write returns nil once the device has confirmed the value, after reporting to the sink what
	// the point then reads. A value that the point cannot hold is INVALID and is never sent; a
	// device that refuses or stays silent is UNAVAILABLE. Nothing is sent once ctx has ended.
	Write(ctx context.Context, pointID int64, value model.Value) error
	// CheckWrite refuses, without I/O, a value that Write would refuse as INVALID.
	CheckWrite(pointID int64, value model.Value) error
}

// Sink takes what a gateway learns of one device. Calls for a device never overlap, and come in
// the order in which the device answered. They may block for the length of a database commit.
// The gateway reports every poll, changed or not: the sink decides what is worth storing.
type Sink interface {
	// Readings says that the device answered, and what with.
	Readings(ctx context.Context, readings []Reading)
	// Down says that the device cannot be reached, or answers nonsense.
	Down(ctx context.Context, reason string)
}

// Reading is the result of reading one point.
type Reading struct {
	PointID int64
	// Value is null when the device has none to give.
	Value model.Value
	// Fault says why the point could not be read or makes no sense. It is empty when all is well,
	// which includes a configured no-value pattern.
	Fault string
	// Flags is what a BACnet object says of itself. Its fault flag is given as Fault.
	Flags StatusFlags
}

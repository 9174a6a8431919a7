package gateway

import (
	"context"
	"time"
)

// ModbusScanner finds the units on a Modbus endpoint. It only ever reads.
type ModbusScanner interface {
	// CheckScan refuses a scan that cannot work, with an INVALID error that names the setting. It
	// returns the URL in normal form, which is the same for two spellings. It does no I/O.
	CheckScan(scan ModbusScan) (url string, err error)
	// Scan probes the units in order, taking turns with the devices that are polled on the endpoint,
	// and calls report after each, on the caller's goroutine. It ends early with report's error, with
	// ctx's, with UNAVAILABLE if the endpoint cannot be reached, or with CONFLICT if devices use it
	// with other serial settings or framing.
	Scan(ctx context.Context, scan ModbusScan, report func(ModbusProbe) error) error
}

// ModbusScan is the unit ids to try on one endpoint.
type ModbusScan struct {
	// URL is as a device's.
	URL string
	// Units are from 1 to 247, or from 0 to 255 on Modbus TCP.
	Units []int
	// Timeout is how long each request waits, from 10 ms to 1 min. A silent unit takes two.
	Timeout time.Duration
}

// ModbusProbe is the result of trying one unit id.
type ModbusProbe struct {
	Unit int
	// Answered says that the unit is there.
	Answered bool
	// Identity is empty unless the unit offers Read Device Identification.
	Identity ModbusIdentity
}

// ModbusIdentity is what a unit says of itself. Each text is printable UTF-8, from at most 244 bytes.
type ModbusIdentity struct {
	Vendor, ProductCode, Revision                      string
	VendorURL, ProductName, ModelName, ApplicationName string
}

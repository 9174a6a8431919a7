package model

import (
	"io"
	"strconv"
	"strings"
)

// DiscoveryScanState is where a scan stands.
type DiscoveryScanState string

// The states. A DiscoveryStored scan only holds its realm's stored targets, and never runs.
const (
	DiscoveryRunning     DiscoveryScanState = "RUNNING"
	DiscoveryCompleted   DiscoveryScanState = "COMPLETED"
	DiscoveryCancelled   DiscoveryScanState = "CANCELLED"
	DiscoveryInterrupted DiscoveryScanState = "INTERRUPTED"
	DiscoveryStored      DiscoveryScanState = "STORED"
)

// Values lists the states.
func (DiscoveryScanState) Values() []string {
	return names(DiscoveryRunning, DiscoveryCompleted, DiscoveryCancelled, DiscoveryInterrupted, DiscoveryStored)
}

// MarshalGQL writes the enum value.
func (s DiscoveryScanState) MarshalGQL(w io.Writer) { writeQuoted(w, string(s)) }

// UnmarshalGQL reads the enum value.
func (s *DiscoveryScanState) UnmarshalGQL(input any) error { return readEnum(s, input) }

// DiscoveredState is what has been decided about a device that a scan found.
type DiscoveredState string

// The states.
const (
	DiscoveredUndecided DiscoveredState = "DISCOVERED"
	DiscoveredAccepted  DiscoveredState = "ACCEPTED"
	DiscoveredIgnored   DiscoveredState = "IGNORED"
)

// Values lists the states.
func (DiscoveredState) Values() []string {
	return names(DiscoveredUndecided, DiscoveredAccepted, DiscoveredIgnored)
}

// DiscoveredConnection says whether a device that a scan found still answers.
type DiscoveredConnection string

// The connection statuses.
const (
	DiscoveredOnline  DiscoveredConnection = "ONLINE"
	DiscoveredOffline DiscoveredConnection = "OFFLINE"
	DiscoveredUnknown DiscoveredConnection = "UNKNOWN"
)

// DiscoveredPointKind is the sort of value that a discovered point has.
type DiscoveredPointKind string

// The kinds.
const (
	DiscoveredAnalog     DiscoveredPointKind = "ANALOG"
	DiscoveredBinary     DiscoveredPointKind = "BINARY"
	DiscoveredMultiState DiscoveredPointKind = "MULTISTATE"
)

// DiscoveryTargets says what to scan. It is stored as JSON, so the field tags are part of the stored format.
type DiscoveryTargets struct {
	Bacnet *BacnetScanTargets  `json:"bacnet,omitempty"`
	Modbus []*ModbusScanTarget `json:"modbus,omitempty"`
}

// BacnetScanTargets says where to ask for BACnet devices.
type BacnetScanTargets struct {
	// Addresses is IPv4 addresses and networks in CIDR form, each with an optional port.
	Addresses  []string `json:"addresses,omitempty"`
	Broadcasts []string `json:"broadcasts,omitempty"`
	// Configured asks at the server's own broadcast address and BBMD.
	Configured   bool      `json:"configured,omitempty"`
	LowInstance  *int      `json:"lowInstance,omitempty"`
	HighInstance *int      `json:"highInstance,omitempty"`
	Wait         *Duration `json:"wait,omitempty"`
	Timeout      *Duration `json:"timeout,omitempty"`
}

// ModbusScanTarget is an endpoint, and the unit ids to try on it: a list, a range, or both.
type ModbusScanTarget struct {
	URL       string    `json:"url"`
	Units     []int     `json:"units,omitempty"`
	FirstUnit *int      `json:"firstUnit,omitempty"`
	LastUnit  *int      `json:"lastUnit,omitempty"`
	Timeout   *Duration `json:"timeout,omitempty"`
}

// DiscoveryProblem is what went wrong with one target or device of a scan. It is stored as JSON.
type DiscoveryProblem struct {
	Target  string `json:"target"`
	Message string `json:"message"`
}

// DiscoveredPoint is an object of a BACnet device that a scan found. It is stored as JSON.
type DiscoveredPoint struct {
	Object      BacnetObject `json:"object"`
	Name        string       `json:"name"`
	Description *string      `json:"description,omitempty"`
	Unit        *string      `json:"unit,omitempty"`
	Min         *float64     `json:"min,omitempty"`
	Max         *float64     `json:"max,omitempty"`
	Writable    bool         `json:"writable,omitempty"`
	// IsNew says that it appeared after its device was accepted, and has not been accepted itself.
	IsNew bool `json:"new,omitempty"`
}

// Key names the point within its device, such as analog-input-1.
func (p *DiscoveredPoint) Key() string {
	return strings.ReplaceAll(strings.ToLower(string(p.Object.Type)), "_", "-") + "-" + strconv.Itoa(p.Object.Instance)
}

// Kind returns the sort of value that the point has.
func (p *DiscoveredPoint) Kind() DiscoveredPointKind {
	switch {
	case p.Object.Type.IsBinary():
		return DiscoveredBinary
	case p.Object.Type.IsMultiState():
		return DiscoveredMultiState
	default:
		return DiscoveredAnalog
	}
}

// DiscoveryAcceptInput says how a discovered device is to be created.
type DiscoveryAcceptInput struct {
	Key       *string   `json:"key,omitzero"`
	Name      *string   `json:"name,omitzero"`
	ParentKey *string   `json:"parentKey,omitzero"`
	PollEvery *Duration `json:"pollEvery,omitzero"`
	// Points chooses among those of a BACnet device, by key. Nil chooses all.
	Points       []string           `json:"points,omitzero"`
	ModbusPoints []ModbusPointInput `json:"modbusPoints,omitzero"`
}

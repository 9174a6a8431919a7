package bacnetpeer

import (
	"net/netip"
	"testing"

	"github.com/fieldgraph/fieldgraph/gateways/bacnet/codec"
)

// DeviceInstance is the instance of a Device.
const DeviceInstance = 1234

// Device speaks through @bacnet-js/client. It has notification-class:1 and these objects, of which
// all but the first have a priority array:
//
//	analog-input:1       Supply Air Temp  21.5 °C
//	analog-output:1      Valve Command    0 %
//	binary-value:1       Fan Enable       0 (Off, On)
//	multi-state-value:1  Operating Mode   1 (Off, Heat, Cool)
//
// It does not segment, show its recipient list, or answer GetEventInformation but with an error.
type Device struct {
	script *script
	addr   netip.AddrPort
}

// State is what a Device holds, read with no BACnet involved. Its maps have keys such as "analog-input:1".
type State struct {
	Values map[string]float64
	// Priorities has priority 1 at index 0, and nil where there is no command.
	Priorities                map[string][]*float64
	Subscriptions, Recipients int
	Acknowledgements          []Acknowledgement
}

// Acknowledgement is an AcknowledgeAlarm that had the right time stamp.
type Acknowledgement struct {
	Object string
	State  int
	Source string
}

// StartDevice runs a Device on a free port.
func StartDevice(t testing.TB) *Device {
	t.Helper()
	script, port := startScript(t, "bacnet-device.mjs", "@bacnet-js/client")
	return &Device{script, netip.AddrPortFrom(netip.AddrFrom4([4]byte{127, 0, 0, 1}), port)}
}

// Addr returns where the device listens.
func (d *Device) Addr() netip.AddrPort { return d.addr }

// Set replaces the value that an object has while no priority is held, and notifies its subscribers.
func (d *Device) Set(id codec.ObjectID, value float64) {
	d.do(map[string]any{"do": "set", "object": id.String(), "value": value})
}

// Raise moves an object to a state and tells the recipients.
func (d *Device) Raise(id codec.ObjectID, state codec.EventState, message string) {
	d.do(map[string]any{"do": "raise", "object": id.String(), "state": state, "message": message})
}

// AddRecipient configures a recipient of events.
func (d *Device) AddRecipient(to netip.AddrPort, confirmed bool) {
	d.do(map[string]any{"do": "addRecipient", "address": to, "confirmed": confirmed})
}

// Reboot forgets subscriptions, and the recipients that AddListElement added.
func (d *Device) Reboot() { d.do(map[string]any{"do": "reboot"}) }

// State returns what the device holds now.
func (d *Device) State() State { return d.do(map[string]any{"do": "report"}) }

func (d *Device) do(command map[string]any) (state State) {
	d.script.t.Helper()
	d.script.ask(command, &state)
	return state
}

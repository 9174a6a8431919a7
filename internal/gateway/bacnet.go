package gateway

import (
	"context"
	"net/netip"
	"time"

	"github.com/fieldgraph/fieldgraph/internal/model"
)

// The defaults of model.BacnetSettings. A zero Timeout or COVLifetime stands for its default.
const (
	BacnetPort        = 47808
	BacnetTimeout     = 3 * time.Second
	BacnetRetries     = 2
	BacnetCOVLifetime = 5 * time.Minute
)

// MaxBacnetInstance is the highest number of a device or an object.
const MaxBacnetInstance = 4194302

// MaxBacnetObjects bounds the object list of a device.
const MaxBacnetObjects = 20000

// StatusFlags is what a BACnet object says of its own state.
type StatusFlags struct {
	InAlarm bool
	// Overridden says that something at the device, such as a hand switch, has taken control.
	Overridden bool
	// OutOfService says that the value is cut off from the physical input or output.
	OutOfService bool
}

// BacnetNetwork finds and describes BACnet devices. A bad argument is INVALID, and a device that
// is silent, refuses or is not the one named is UNAVAILABLE.
type BacnetNetwork interface {
	// CheckWhoIs refuses, without I/O, what WhoIs would refuse as INVALID.
	CheckWhoIs(search BacnetSearch) error
	// WhoIs asks, listens for search.Wait, and returns each device that answered, once for each place, by instance.
	WhoIs(ctx context.Context, search BacnetSearch) ([]BacnetIdentity, error)
	// Describe reads a device and its analog, binary and multi-state objects. It calls progress,
	// which may be nil, with the number of objects read so far.
	Describe(ctx context.Context, device model.BacnetSettings, progress func(done, total int)) (*BacnetDescription, error)
}

// BacnetSearch says where to ask for devices. Those behind routers answer too.
type BacnetSearch struct {
	// Addresses is IPv4 addresses of devices or routers, with optional ports.
	Addresses []string
	// Broadcasts is IPv4 broadcast addresses, with optional ports.
	Broadcasts []string
	// Configured asks at the broadcast address and through the BBMD that the gateway was started
	// with. It is INVALID if there is neither.
	Configured bool
	// Low and High bound the instances. Nil means no bound.
	Low, High *int
	// Wait is how long answers may take, on the system's clock. Zero means three seconds.
	Wait time.Duration
}

// BacnetIdentity is what a device announces, and from where.
type BacnetIdentity struct {
	Instance int
	// Address, Network and Station are as in model.BacnetSettings. Address has its port.
	Address string
	Network int
	Station string

	VendorID int
	// MaxAPDU is the size of the largest message that it takes.
	MaxAPDU int
	// Segments says that it can send a reply in several parts.
	Segments bool
}

// Settings returns the default settings for the device.
func (i BacnetIdentity) Settings() model.BacnetSettings {
	return model.BacnetSettings{
		Instance: i.Instance, Address: i.Address, Network: i.Network, Station: i.Station,
		Timeout: model.Span(BacnetTimeout), Retries: BacnetRetries,
		COV: true, COVLifetime: model.Span(BacnetCOVLifetime),
	}
}

// BacnetDescription is what a device says of itself. Texts are valid UTF-8 without control
// characters, of at most 255 bytes, and empty where the device has none.
type BacnetDescription struct {
	BacnetIdentity
	Name, Description, Location string
	Vendor, Model, Firmware     string
	// Objects is in the order of the device's list.
	Objects []BacnetObjectDescription
	// Skipped counts the objects of other types, the device object among them.
	Skipped int
}

// BacnetObjectDescription is one object that can be a point.
type BacnetObjectDescription struct {
	model.BacnetObject
	// Name may be empty, or the same as another's.
	Name, Description string
	// Unit is a symbol such as °C or kWh, and empty for none.
	Unit string
	// Min and Max are the limits of the value. Those of a multi-state object are 1 and its last state.
	Min, Max *float64
	// Writable is true of outputs and of commandable values. Other values may take writes too.
	Writable bool
}

// BacnetPoller is the Poller of a BACnet device. Its Write is WriteAt with priority 16.
type BacnetPoller interface {
	Poller
	// WriteAt is Write at a priority from 1 to 16. The null value releases that priority, which is
	// INVALID for an object that is not commandable.
	WriteAt(ctx context.Context, pointID int64, value model.Value, priority int) error
	// Priorities reads the priority array of a commandable object. A free level is null.
	Priorities(ctx context.Context, pointID int64) ([16]model.Value, error)
	// Acknowledge tells the device that an operator, named by source, has seen a transition. It is
	// UNAVAILABLE if the device is silent, and CONFLICT if it refuses, so that repeating is useless.
	Acknowledge(ctx context.Context, transition BacnetTransition, source string) error
}

// BacnetSink is a Sink that takes events too. Given a plain Sink, the gateway ignores events.
type BacnetSink interface {
	Sink
	// Event stores a notification, which may be a repeat. The device gets its answer only after nil.
	Event(ctx context.Context, event BacnetEvent) error
	// Standing gives the latest transition of every object that is not normal or awaits an
	// acknowledgement. Any other object is normal and acknowledged. It is called at the start, after
	// an outage or an error of the sink, and now and then; never for a device that cannot tell.
	Standing(ctx context.Context, events []BacnetEvent) error
}

// BacnetEventState is the state of an object that reports events.
type BacnetEventState uint32

// The standard states. A device may use others, all of which are not normal.
const (
	BacnetNormal BacnetEventState = iota
	BacnetFault
	BacnetOffNormal
	BacnetHighLimit
	BacnetLowLimit
	BacnetLifeSafety
)

// BacnetTransition names one change of an object's state, as an acknowledgement must. It compares
// with ==, and may be stored as JSON, so the field tags are part of the stored format.
type BacnetTransition struct {
	// Object is the type and the instance, such as analog-input:3. It may be of any type.
	Object string           `json:"object"`
	State  BacnetEventState `json:"state"`
	// Stamp is the device's time stamp, which only the gateway can read.
	Stamp   string `json:"stamp"`
	Process uint32 `json:"process,omitempty"`
}

// BacnetEvent is a transition that a device reports. Object, State and Stamp identify it.
type BacnetEvent struct {
	BacnetTransition
	// PointID is 0 if the object is not a point.
	PointID int64
	// Priority is from 0 to 255: life safety up to 63, then critical to 127, urgent to 191.
	Priority int
	// Message is the device's text, which is often empty, and always so in Standing.
	Message string
	// AckRequired says that the device awaits an acknowledgement of this transition.
	AckRequired bool
	// Acknowledged says that this is no new transition: somebody has acknowledged the one to State.
	// Its Stamp may be that of the acknowledgement.
	Acknowledged bool
	// Unacknowledged is, in Standing, the object's transitions that await an acknowledgement. An
	// alarm that came and went unseen is here, while State is normal.
	Unacknowledged []BacnetTransition
}

// BacnetConfig is how the BACnet gateway joins its network.
type BacnetConfig struct {
	// Listen is the IPv4 host:port of the socket. Only one on 0.0.0.0 hears broadcasts.
	Listen string
	// Broadcast is where a Who-Is for everybody goes, if it is valid.
	Broadcast netip.AddrPort
	// BBMD is where to register as a foreign device, if it is valid.
	BBMD netip.AddrPort
	// BBMDLifetime is how long a registration lasts. Zero means five minutes.
	BBMDLifetime time.Duration
	// Instance is the gateway's own device number, by which controllers can seek it as a recipient of
	// events. If it is nil, no Who-Is is answered.
	Instance *int
}

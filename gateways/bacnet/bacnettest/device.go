package bacnettest

import (
	"cmp"
	"fmt"
	"net/netip"
	"slices"
	"sync"
	"testing"
	"time"

	"github.com/fieldgraph/fieldgraph/gateways/bacnet/codec"
)

// vendorID is the one that the standard sets aside for examples.
const vendorID = 555

// Config describes a device. Only Instance is needed.
type Config struct {
	Instance            uint32
	Name, Vendor, Model string
	// MaxAPDU bounds requests and answers alike. It defaults to codec.MaxAPDU.
	MaxAPDU int
	// Segments lets the device split an answer. Without it, one that is too long is aborted.
	Segments bool
	// SequenceStamps has events stamped with a counter in place of the date and time.
	SequenceStamps bool
	// Now is the clock for subscriptions and time stamps. It defaults to the real one.
	Now     func() time.Time
	Objects []Object
}

// Faults are the ways in which a device can misbehave. The zero value is a healthy device.
type Faults struct {
	// Silent devices neither hear nor send anything, though Datagrams still grows.
	Silent bool
	// Abort, Reject and Garbage are the answer to every confirmed request.
	Abort, Reject, Garbage bool
	// These reject one service as unrecognized.
	NoRPM, NoCOV, NoEventInformation, NoAddListElement bool
	// ClaimedAPDU is announced in place of MaxAPDU, which is still enforced.
	ClaimedAPDU int
	// ClaimedObjects is given as the length of the object list.
	ClaimedObjects uint32
	// DropSegment is the segment of each answer, from 1 on, that is lost the first time.
	DropSegment int
	// EndlessSegments turns every answer with data into one that always has more to follow.
	EndlessSegments bool
}

// Device is a simulated controller. Beside its objects, it has notification-class:1.
type Device struct {
	*socket
	t      testing.TB
	config Config
	route  codec.Address

	mu            sync.Mutex
	faults        Faults
	objects       map[codec.ObjectID]*object
	objectList    []codec.Value
	subscriptions map[subscriptionKey]subscription
	transfers     map[transferKey]*transfer
	events        events
	requests      []codec.APDU
	oversized     int
	confirmations int
	invokeID      uint8
}

// Start runs a device with an IP address of its own.
func Start(t testing.TB, config Config) *Device {
	t.Helper()
	d := newDevice(t, listen(t, freePort), codec.Address{}, config)
	d.serve(t, func(frame codec.Frame, from netip.AddrPort) {
		network := frame.NPDU.Destination.Network
		if frame.Function.CarriesNPDU() && frame.NPDU.Message == nil && (network == 0 || network == codec.GlobalNetwork) {
			d.receive(frame, from)
		}
	})
	return d
}

func newDevice(t testing.TB, s *socket, route codec.Address, config Config) *Device {
	config.Name = cmp.Or(config.Name, fmt.Sprint("Controller ", config.Instance))
	config.Vendor, config.Model = cmp.Or(config.Vendor, "Example Controls"), cmp.Or(config.Model, "Simulator")
	config.MaxAPDU = cmp.Or(config.MaxAPDU, codec.MaxAPDU)
	if config.Now == nil {
		config.Now = time.Now
	}
	d := &Device{
		socket: s, t: t, config: config, route: route,
		objects:       map[codec.ObjectID]*object{},
		objectList:    []codec.Value{codec.ObjectID{Type: codec.Device, Instance: config.Instance}, NotificationClass},
		subscriptions: map[subscriptionKey]subscription{},
		transfers:     map[transferKey]*transfer{},
	}
	for _, o := range config.Objects {
		d.AddObject(o)
	}
	return d
}

// Route returns the network and MAC of a station, and the zero Address for any other device.
func (d *Device) Route() codec.Address { return d.route }

// Misbehave replaces the device's faults.
func (d *Device) Misbehave(faults Faults) {
	d.mu.Lock()
	defer d.mu.Unlock()
	d.faults = faults
}

// Reboot forgets subscriptions, and the recipients that AddListElement added. It tells nobody.
func (d *Device) Reboot() {
	d.mu.Lock()
	defer d.mu.Unlock()
	clear(d.subscriptions)
	clear(d.transfers)
	d.events.added = nil
}

// Announce sends an I-Am that nobody asked for.
func (d *Device) Announce(to netip.AddrPort) {
	d.mu.Lock()
	defer d.mu.Unlock()
	d.send(client{addr: to}, d.iAm())
}

// Requests returns the confirmed requests for a service that the device has heard.
func (d *Device) Requests(service codec.ServiceChoice) []codec.APDU {
	d.mu.Lock()
	defer d.mu.Unlock()
	return slices.DeleteFunc(slices.Clone(d.requests), func(a codec.APDU) bool { return a.Service != service })
}

// Oversized counts the requests that were longer than MaxAPDU.
func (d *Device) Oversized() int {
	d.mu.Lock()
	defer d.mu.Unlock()
	return d.oversized
}

// Confirmations counts the SimpleAcks that its confirmed notifications have got.
func (d *Device) Confirmations() int {
	d.mu.Lock()
	defer d.mu.Unlock()
	return d.confirmations
}

func (d *Device) receive(frame codec.Frame, from netip.AddrPort) {
	d.mu.Lock()
	defer d.mu.Unlock()
	if d.faults.Silent {
		return
	}
	switch apdu, sender := frame.NPDU.APDU, senderOf(frame, from); apdu.Type {
	case codec.ConfirmedRequest:
		d.requests = append(d.requests, apdu)
		d.answer(sender, apdu)
	case codec.UnconfirmedRequest:
		whoIs, err := codec.DecodeWhoIs(apdu.Data)
		if apdu.Service == codec.ServiceWhoIs && err == nil && whoIs.Includes(d.config.Instance) {
			d.announce(d.npdu(sender, d.iAm()), frame, from)
		}
	case codec.SegmentAck:
		d.continueTransfer(sender, apdu)
	case codec.AbortPDU:
		delete(d.transfers, transferKey{sender, apdu.InvokeID})
	case codec.SimpleAck:
		d.confirmations++
	}
}

func (d *Device) claimedAPDU() uint32 { return uint32(cmp.Or(d.faults.ClaimedAPDU, d.config.MaxAPDU)) }

func (d *Device) segmentation() codec.Segmentation {
	if d.config.Segments {
		return codec.SegmentedTransmit
	}
	return codec.NoSegmentation
}

func (d *Device) iAm() codec.APDU {
	iAm := codec.IAm{Device: d.config.Instance, MaxAPDU: d.claimedAPDU(), Segmentation: d.segmentation(), Vendor: vendorID}
	return codec.APDU{Type: codec.UnconfirmedRequest, Service: codec.ServiceIAm, Data: iAm.Encode()}
}

func (d *Device) npdu(to client, apdu codec.APDU) codec.NPDU {
	return codec.NPDU{
		Destination: to.route, Source: d.route, HopCount: codec.MaxHops,
		ExpectsReply: apdu.Type == codec.ConfirmedRequest || apdu.Segmented, APDU: apdu,
	}
}

func (d *Device) send(to client, apdu codec.APDU) {
	if !d.faults.Silent {
		d.write(codec.Frame{Function: codec.Unicast, NPDU: d.npdu(to, apdu)}.Encode(), to.addr)
	}
}

// notify sends a notification once, even a confirmed one that gets no answer.
func (d *Device) notify(to client, confirmed bool, notification codec.Service) {
	asConfirmed, asUnconfirmed := codec.ServiceConfirmedCOVNotification, codec.ServiceUnconfirmedCOVNotification
	if _, isEvent := notification.(codec.EventNotification); isEvent {
		asConfirmed, asUnconfirmed = codec.ServiceConfirmedEventNotification, codec.ServiceUnconfirmedEventNotification
	}
	apdu := codec.APDU{Type: codec.UnconfirmedRequest, Service: asUnconfirmed, Data: notification.Encode()}
	if confirmed {
		d.invokeID++
		apdu.Type, apdu.Service, apdu.InvokeID, apdu.MaxAPDU = codec.ConfirmedRequest, asConfirmed, d.invokeID, d.config.MaxAPDU
	}
	d.send(to, apdu)
}

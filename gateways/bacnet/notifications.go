package bacnet

import (
	"errors"
	"slices"
	"sync/atomic"

	"github.com/fieldgraph/fieldgraph/gateways/bacnet/codec"
)

// ourProcess is the process id of every subscription and recipient. It never changes, so that those
// made after a restart replace the old ones and do not fill the device's tables.
const ourProcess = 1

var (
	errStranger = errors.New("the notification is not from the address of a device that is polled")
	errBacklog  = errors.New("notifications come faster than they can be stored")
)

// notice is a notification on its way to a poller's sink.
type notice[T any] struct {
	content T
	arrival uint64
	// taken is called once the sink has it.
	taken func()
}

// hear takes what devices send unasked. It runs on the socket's goroutine, and never blocks.
func (d *Driver) hear(p packet) {
	apdu, ok := p.apdu()
	if !ok {
		return
	}
	is := func(confirmed, unconfirmed codec.ServiceChoice) bool {
		return (apdu.Type == codec.ConfirmedRequest && apdu.Service == confirmed) ||
			(apdu.Type == codec.UnconfirmedRequest && apdu.Service == unconfirmed)
	}
	var err error
	switch {
	case apdu.Segmented:
		err = errors.New("requests in segments are not supported")
	case apdu.Type == codec.UnconfirmedRequest && apdu.Service == codec.ServiceIAm:
		err = d.hearAnnouncement(p)
	case is(codec.ServiceConfirmedCOVNotification, codec.ServiceUnconfirmedCOVNotification):
		err = d.hearChange(p)
	case is(codec.ServiceConfirmedEventNotification, codec.ServiceUnconfirmedEventNotification):
		err = d.hearEvent(p)
	case apdu.Type == codec.UnconfirmedRequest && apdu.Service == codec.ServiceWhoIs:
		err = d.answerWhoIs(p)
	case apdu.Type == codec.ConfirmedRequest:
		d.turnAway(p)
	}
	// Broadcasts of devices that are not ours are part of any network.
	if err != nil && (p.Function == codec.Unicast || !errors.Is(err, errStranger)) {
		d.socket.drop(p.sender, err)
	}
}

func (d *Driver) hearAnnouncement(p packet) error {
	announcement, err := codec.DecodeIAm(p.NPDU.APDU.Data)
	if err != nil {
		return err
	}
	for _, poller := range d.pollersOf(announcement.Device) {
		if poller.device.mayBeAt(p.from) {
			poller.suspectRestart()
		}
	}
	return nil
}

func (d *Driver) hearChange(p packet) error {
	change, err := codec.DecodeCOVNotification(p.NPDU.APDU.Data)
	if err != nil {
		return err
	}
	return d.handOver(p, change.Device, func(to *poller, taken func()) bool {
		return offer(to.changes, notice[codec.COVNotification]{change, p.arrival, taken})
	})
}

func (d *Driver) hearEvent(p packet) error {
	event, err := codec.DecodeEventNotification(p.NPDU.APDU.Data)
	if err != nil {
		return err
	}
	return d.handOver(p, event.Device, func(to *poller, taken func()) bool {
		queued := offer(to.events, notice[codec.EventNotification]{event, p.arrival, taken})
		if !queued {
			signal(to.catchUp)
		}
		return queued
	})
}

// handOver queues a notification for the pollers of the device that it names, if it comes from
// there. A confirmed one is answered when all have taken it; until then the device repeats it.
func (d *Driver) handOver(p packet, instance uint32, queue func(to *poller, taken func()) bool) (err error) {
	pollers := slices.DeleteFunc(d.pollersOf(instance), func(poller *poller) bool { return !poller.isAt(p.from) })
	if len(pollers) == 0 || !d.vouchesFor(p) {
		return errStranger
	}
	request := p.NPDU.APDU
	var takers atomic.Int64
	taken := func() {
		if takers.Add(1) == int64(len(pollers)) && request.Type == codec.ConfirmedRequest {
			// If this is lost, the device repeats itself.
			_ = d.socket.sendAPDU(p.from, codec.APDU{Type: codec.SimpleAck, InvokeID: request.InvokeID, Service: request.Service})
		}
	}
	for _, poller := range pollers {
		if !queue(poller, taken) {
			err = errBacklog
		}
	}
	return err
}

package bacnet

import (
	"slices"

	"github.com/fieldgraph/fieldgraph/gateways/bacnet/codec"
)

// exampleVendor is the vendor id that the standard sets aside for those who have none.
const exampleVendor = 555

// answerWhoIs tells a controller, whose recipient list names us by instance, where we are.
func (d *Driver) answerWhoIs(p packet) error {
	question, err := codec.DecodeWhoIs(p.NPDU.APDU.Data)
	if err != nil || d.instance == nil || !question.Includes(*d.instance) {
		return err
	}
	// A forwarded question must not aim the answer at just any address.
	if !d.vouchesFor(p) && !slices.ContainsFunc(d.allPollers(), func(poller *poller) bool { return poller.isAt(p.from) }) {
		return nil
	}
	announcement := codec.IAm{Device: *d.instance, MaxAPDU: codec.MaxAPDU, Segmentation: codec.NoSegmentation, Vendor: exampleVendor}
	// If this is lost, the controller asks again.
	_ = d.socket.sendAPDU(p.from, codec.APDU{Type: codec.UnconfirmedRequest, Service: codec.ServiceIAm, Data: announcement.Encode()})
	return nil
}

// vouchesFor reports whether a packet is from where it says. Anybody can claim to forward for another.
func (d *Driver) vouchesFor(p packet) bool {
	return p.Function != codec.Forwarded || (d.foreign != nil && p.sender == d.foreign.bbmd)
}

// turnAway spares a workstation that has heard our I-Am its timeouts: there are no objects to read.
func (d *Driver) turnAway(p packet) {
	if d.instance != nil && p.Function == codec.Unicast {
		_ = d.socket.sendAPDU(p.from, codec.APDU{Type: codec.RejectPDU, InvokeID: p.NPDU.APDU.InvokeID, Reason: uint8(codec.RejectUnrecognizedService)})
	}
}

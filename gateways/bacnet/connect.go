package bacnet

import (
	"context"
	"errors"
	"fmt"
	"math"
	"time"

	"github.com/fieldgraph/fieldgraph/gateways/bacnet/codec"
	"github.com/fieldgraph/fieldgraph/internal/gateway"
)

const (
	// announcementGrace is how long an I-Am is awaited before the device object is read in its place.
	announcementGrace = 250 * time.Millisecond
	// modestAPDU is assumed of a device that does not tell its size.
	modestAPDU = 206
)

// connect finds the route to a device and its size, by its I-Am or else from its device object.
func (d *Driver) connect(ctx context.Context, t target, meter *gateway.Meter, probing bool) (*client, error) {
	var (
		heard        = make(chan struct{})
		from         route
		announcement codec.IAm
	)
	defer d.socket.watch(func(p packet) {
		if a, ok := iAmIn(p); ok && a.Device == t.instance && t.mayBeAt(p.from) && !from.ip.IsValid() {
			from, announcement = p.from, a
			close(heard)
		}
	})()
	hears := func(wait time.Duration) bool {
		pause(ctx, wait, heard)
		select {
		case <-heard:
			return true
		default:
			return false
		}
	}
	c := caller{socket: d.socket, meter: meter, route: t.given, timeout: t.timeout, retries: t.retries}
	probe := c.once()
	probe.probing = true
	attempts := t.retries + 1
	if probing {
		attempts = 1
	}

	question := codec.WhoIs{Range: &codec.InstanceRange{Low: t.instance, High: t.instance}}
	var err error
	for ; attempts > 0 && ctx.Err() == nil; attempts-- {
		deadline := time.Now().Add(t.timeout)
		if !t.given.ip.IsValid() {
			if err = d.broadcast(ctx, question, t.timeout); err == nil {
				err = errors.New("it does not answer a broadcast Who-Is")
			}
			deadline = time.Now().Add(t.timeout)
		} else if err = d.askAt(t.given, question); err == nil && !hears(min(t.timeout, announcementGrace)) {
			var read codec.IAm
			if read, err = probe.introduce(ctx, t.instance); err == nil {
				return newClient(c, read), nil
			}
		}
		// What answered at the address may have been a router, with the device behind it.
		if hears(time.Until(deadline)) {
			c.route = from
			return newClient(c, announcement), nil
		}
	}
	if ctx.Err() != nil {
		return nil, ctx.Err()
	}
	return nil, t.failedAt(t.given, err)
}

func (t target) failedAt(at route, err error) error {
	if !at.ip.IsValid() {
		return fmt.Errorf("device %d: %w", t.instance, err)
	}
	return fmt.Errorf("device %d at %v: %w", t.instance, at, err)
}

// introduce reads from the device object what an I-Am would have said.
func (c caller) introduce(ctx context.Context, instance uint32) (codec.IAm, error) {
	announcement := codec.IAm{Device: instance, MaxAPDU: modestAPDU, Segmentation: codec.NoSegmentation}
	if err := c.verify(ctx, instance); err != nil {
		return announcement, err
	}
	self := identityRef(instance).object
	if size, ok := valueAs[codec.Unsigned](c.readOne(ctx, ref{object: self, property: codec.PropMaxAPDULengthAccepted})); ok {
		announcement.MaxAPDU = uint32(min(size, codec.MaxAPDU))
	}
	if way, ok := valueAs[codec.Enumerated](c.readOne(ctx, ref{object: self, property: codec.PropSegmentationSupported})); ok {
		announcement.Segmentation = codec.Segmentation(min(way, codec.Enumerated(codec.NoSegmentation)))
	}
	if vendor, ok := valueAs[codec.Unsigned](c.readOne(ctx, ref{object: self, property: codec.PropVendorIdentifier})); ok && vendor <= math.MaxUint16 {
		announcement.Vendor = uint16(vendor)
	}
	return announcement, ctx.Err()
}

// identityRef is the property by which a device shows that it is the one meant.
func identityRef(instance uint32) ref {
	return ref{object: codec.ObjectID{Type: codec.Device, Instance: instance}, property: codec.PropObjectIdentifier}
}

// verify fails unless the device at the end of the route has the instance.
func (c caller) verify(ctx context.Context, instance uint32) error {
	return c.checkIdentity(ctx, instance, c.readOne(ctx, identityRef(instance)))
}

func (c caller) checkIdentity(ctx context.Context, instance uint32, identity result) error {
	id, ok := valueAs[codec.ObjectID](identity)
	switch {
	case ok && id == identityRef(instance).object:
		return nil
	case ok:
		return fmt.Errorf("the device there is %v", id)
	case hasCode(identity.err, codec.CodeUnknownObject):
		if other, err := c.once().whoIsThere(ctx); err == nil && other != instance {
			return fmt.Errorf("the device there is device:%d", other)
		}
		return errors.New("the device there has another instance")
	case identity.err == nil:
		return fmt.Errorf("%w: it has no object identifier", errNonsense)
	default:
		return identity.err
	}
}

// whoIsThere reads the instance of whichever device is at the end of the route.
func (c caller) whoIsThere(ctx context.Context) (uint32, error) {
	identity := c.readOne(ctx, identityRef(codec.MaxInstance))
	if id, ok := valueAs[codec.ObjectID](identity); ok && id.Type == codec.Device && id.Instance <= gateway.MaxBacnetInstance {
		return id.Instance, nil
	}
	return 0, errors.Join(errors.New("no device names itself"), identity.err)
}

package bacnet

import (
	"cmp"
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/fieldgraph/fieldgraph/gateways/bacnet/codec"
)

const (
	// registerEvery is how often we are added to the recipients. Adding what is there does nothing.
	registerEvery = 10 * time.Minute
	// classMemory spares a device the reading of its whole object list each time.
	classMemory = 24 * time.Hour

	whatIsNetworkNumber codec.MessageType = 0x12
	networkNumberIs     codec.MessageType = 0x13
)

// recipient is our place in a device's notification classes.
type recipient struct {
	chore
	classes  []codec.ObjectID
	listedAt time.Time
}

// register adds us to the recipients if that is due, and returns when it is due next.
func (p *poller) register(ctx context.Context, c *client, r *recipient) time.Time {
	if now := p.clock.Now(); r.isDue(now) {
		if err := r.join(ctx, c, p.driver.instance); err != nil {
			r.failed(p.clock.Now(), err)
			p.noteError(fmt.Errorf("cannot register for events: %w", err))
		} else {
			r.succeeded(now.Add(registerEvery))
		}
	}
	return r.due
}

func (r *recipient) join(ctx context.Context, c *client, ownInstance *uint32) error {
	if now := c.socket.clock.Now(); now.Sub(r.listedAt) >= classMemory {
		objects, err := c.objectList(ctx)
		if err != nil {
			return err
		}
		r.classes = slices.DeleteFunc(objects, func(id codec.ObjectID) bool { return id.Type != codec.NotificationClass })
		r.listedAt = now
	}
	if len(r.classes) == 0 {
		return errors.New("the device has no notification class")
	}
	address, err := c.ourAddress(ctx)
	us := codec.AlwaysTo(address, ourProcess, true)
	if err != nil {
		if ownInstance == nil {
			return err
		}
		us.Device = ownInstance // The device must then seek us.
	}
	var refusal error
	for _, class := range r.classes {
		_, err := c.call(ctx, request{service: codec.ServiceAddListElement, body: codec.ListElements{
			Object: class, PropertyRef: codec.PropertyRef{Property: codec.PropRecipientList},
			Values: us.Values(),
		}})
		if err != nil && (!isAnswer(err) || lacksService(err)) {
			return err
		}
		if err != nil {
			refusal = cmp.Or(refusal, fmt.Errorf("%v: %w", class, err))
		}
	}
	return refusal
}

// ourAddress is where the device must send to. One behind a router needs the number of our network.
func (c *client) ourAddress(ctx context.Context) (codec.Address, error) {
	local, err := c.socket.addrSeenBy(c.route.ip)
	if err != nil {
		return codec.Address{}, err
	}
	us := codec.Address{MAC: codec.MACOf(local)}
	if c.route.isRouted() {
		us.Network, err = c.ourNetwork(ctx)
	}
	return us, err
}

func (c *client) ourNetwork(ctx context.Context) (uint16, error) {
	numbers := make(chan uint16, 1)
	defer c.socket.watch(func(p packet) {
		if m := p.NPDU.Message; m != nil && m.Type == networkNumberIs && p.from == (route{ip: c.route.ip}) && len(m.Data) >= 2 {
			offer(numbers, binary.BigEndian.Uint16(m.Data))
		}
	})()
	question := codec.Frame{Function: codec.Unicast, NPDU: codec.NPDU{Message: &codec.NetworkMessage{Type: whatIsNetworkNumber}}}
	if err := c.socket.send(c.route.ip, question); err != nil {
		return 0, err
	}
	select {
	case number := <-numbers:
		if number != 0 && number != codec.GlobalNetwork {
			return number, nil
		}
	case <-time.After(c.timeout):
	case <-ctx.Done():
	}
	return 0, errors.New("the router does not tell the number of its IP network, and this server has no instance to be sought by")
}

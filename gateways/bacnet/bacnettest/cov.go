package bacnettest

import (
	"maps"
	"math"
	"time"

	"github.com/fieldgraph/fieldgraph/gateways/bacnet/codec"
)

type subscriptionKey struct {
	client  client
	process uint32
	object  codec.ObjectID
}

type subscription struct {
	confirmed bool
	// expires is zero for a subscription without end.
	expires time.Time
}

// Subscriptions counts the COV subscriptions that have not expired.
func (d *Device) Subscriptions() int {
	d.mu.Lock()
	defer d.mu.Unlock()
	d.expire()
	return len(d.subscriptions)
}

func (d *Device) expire() {
	now := d.config.Now()
	maps.DeleteFunc(d.subscriptions, func(key subscriptionKey, s subscription) bool {
		return d.objects[key.object] == nil || !s.expires.IsZero() && !now.Before(s.expires)
	})
}

func (d *Device) subscribe(from client, request codec.SubscribeCOV) (reply, error) {
	key, o := subscriptionKey{from, request.Process, request.Object}, d.objects[request.Object]
	if request.Cancel {
		delete(d.subscriptions, key)
		return reply{}, nil
	}
	if o == nil {
		return reply{}, errUnknownObject
	}
	s := subscription{confirmed: request.Confirmed}
	if request.Lifetime > 0 {
		s.expires = d.config.Now().Add(time.Duration(request.Lifetime) * time.Second)
	}
	d.subscriptions[key] = s
	return reply{then: func() { d.report(key, s, o) }}, nil
}

func (d *Device) changed(o *object) {
	d.expire()
	for key, s := range d.subscriptions {
		if key.object == o.ID {
			d.report(key, s, o)
		}
	}
}

func (d *Device) report(key subscriptionKey, s subscription, o *object) {
	d.notify(key.client, s.confirmed, codec.COVNotification{
		Process: key.process, Device: d.config.Instance, Object: o.ID,
		TimeRemaining: uint32(max(0, math.Ceil(s.expires.Sub(d.config.Now()).Seconds()))),
		Values: []codec.PropertyValue{
			{PropertyRef: codec.PropertyRef{Property: codec.PropPresentValue}, Values: []codec.Value{o.presentValue()}},
			{PropertyRef: codec.PropertyRef{Property: codec.PropStatusFlags}, Values: []codec.Value{o.flags.Bits()}},
		},
	})
}

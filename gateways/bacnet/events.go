package bacnet

import (
	"context"
	"encoding/hex"
	"fmt"
	"time"

	"github.com/fieldgraph/fieldgraph/gateways/bacnet/codec"
	"github.com/fieldgraph/fieldgraph/internal/gateway"
)

// catchUpEvery is how often a device is asked for its standing events when nothing suggests it.
const catchUpEvery = time.Minute

// offersEventInformation is the bit of GetEventInformation in the services that a device supports.
const offersEventInformation = 39

// takeEvents passes events to the sink, and catches up on those that were missed. One goroutine does
// both, so that a list of standing events never undoes a notification that is newer.
func (p *poller) takeEvents(ctx context.Context) {
	var (
		catchingUp chore
		wake       reminder
	)
	defer wake.clear()
	for {
		select {
		case <-ctx.Done():
			return
		case n := <-p.events:
			p.takeEvent(ctx, n)
			continue
		case <-p.catchUp:
		case <-wake.rings:
		}
		// Notifications go first: they have the message, which the list lacks.
		for range len(p.events) {
			p.takeEvent(ctx, <-p.events)
		}
		wake.clear()
		c := p.current()
		if c == nil || !p.reporter.takesEvents() {
			continue
		}
		now := p.clock.Now()
		standing, err := p.standing(ctx, c)
		if err == nil {
			err = p.reporter.events(func(sink gateway.BacnetSink) error { return sink.Standing(ctx, standing) })
		}
		if err == nil {
			catchingUp.succeeded(now.Add(catchUpEvery))
		} else {
			catchingUp.failed(now, err)
		}
		wake.set(p.clock, catchingUp.due)
	}
}

func (p *poller) takeEvent(ctx context.Context, n notice[codec.EventNotification]) {
	told := n.content
	event := gateway.BacnetEvent{
		BacnetTransition: transitionOf(told.Object, told.To, told.TimeStamp),
		PointID:          p.pointIDOf(told.Object),
		Priority:         int(told.Priority),
		Message:          cleanText(told.Message),
		AckRequired:      told.AckRequired,
		Acknowledged:     told.NotifyType == codec.NotifyAck,
	}
	event.Process = told.Process
	if point := p.byObject[told.Object]; point != nil && !event.Acknowledged {
		p.reporter.toldOfAlarm(point, told.To != codec.StateNormal)
	}
	if err := p.reporter.events(func(sink gateway.BacnetSink) error { return sink.Event(ctx, event) }); err != nil {
		signal(p.catchUp)
		return
	}
	n.taken()
}

// standing reads every page of GetEventInformation.
func (p *poller) standing(ctx context.Context, c *client) ([]gateway.BacnetEvent, error) {
	if err := c.checkOffers(ctx, offersEventInformation); err != nil {
		return nil, err
	}
	var (
		events   []gateway.BacnetEvent
		question codec.GetEventInformation
		listed   = map[codec.ObjectID]bool{}
	)
	for {
		var page codec.GetEventInformationAck
		_, err := c.once().call(ctx, request{service: codec.ServiceGetEventInformation, body: question, accept: func(data []byte) (err error) {
			page, err = codec.DecodeGetEventInformationAck(data)
			return err
		}})
		if err != nil {
			return nil, err
		}
		for _, summary := range page.Events {
			if listed[summary.Object] || len(events) == gateway.MaxBacnetObjects {
				return nil, fmt.Errorf("%w: the list of events has no end", errNonsense)
			}
			listed[summary.Object], question.After = true, &summary.Object
			events = append(events, p.eventOf(summary))
		}
		if !page.More {
			// The list names no device, and another one's would clear this one's alarms.
			return events, c.verify(ctx, p.device.instance)
		}
		if len(page.Events) == 0 {
			return nil, fmt.Errorf("%w: the list of events has an empty page", errNonsense)
		}
	}
}

// checkOffers fails for a service that the device does not list, since some crash when asked for
// it. One that keeps no list is given the benefit of the doubt.
func (c *client) checkOffers(ctx context.Context, service int) error {
	if c.services.Load() == nil {
		read := c.once().readOne(ctx, ref{object: identityRef(c.announcement.Device).object, property: codec.PropProtocolServicesSupported})
		if read.err != nil && !hasCode(read.err, codec.CodeUnknownProperty) {
			return read.err
		}
		c.services.Store(&read)
	}
	if offered, ok := valueAs[codec.BitString](*c.services.Load()); ok && (len(offered) <= service || !offered[service]) {
		return codec.RejectUnrecognizedService
	}
	return nil
}

func (p *poller) eventOf(summary codec.EventSummary) gateway.BacnetEvent {
	latest := summary.State.Transition()
	event := gateway.BacnetEvent{
		BacnetTransition: transitionOf(summary.Object, summary.State, summary.TimeStamps[latest]),
		PointID:          p.pointIDOf(summary.Object),
		Priority:         int(min(summary.Priorities[latest], 255)),
		AckRequired:      !summary.Acknowledged[latest],
	}
	// Which limit an earlier alarm was about is not told, and off-normal stands for any.
	for _, state := range []codec.EventState{codec.StateOffnormal, codec.StateFault, codec.StateNormal} {
		kind := state.Transition()
		if kind == latest {
			state = summary.State
		}
		if !summary.Acknowledged[kind] {
			event.Unacknowledged = append(event.Unacknowledged, transitionOf(summary.Object, state, summary.TimeStamps[kind]))
		}
	}
	return event
}

func transitionOf(object codec.ObjectID, state codec.EventState, stamp codec.TimeStamp) gateway.BacnetTransition {
	return gateway.BacnetTransition{Object: object.String(), State: gateway.BacnetEventState(state), Stamp: hex.EncodeToString(stamp.Encode())}
}

func (p *poller) pointIDOf(object codec.ObjectID) int64 {
	if point := p.byObject[object]; point != nil {
		return point.id
	}
	return 0
}

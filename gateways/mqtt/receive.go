package mqtt

import (
	"github.com/eclipse/paho.golang/paho"

	"github.com/fieldgraph/fieldgraph/internal/gateway"
)

// enqueue waits while the inbox is full, which slows the broker down to the pace of the store.
func (c *connection) enqueue(received paho.PublishReceived) (bool, error) {
	select {
	case c.inbox <- received.Packet:
	case <-c.ctx.Done():
	}
	return true, nil
}

// receive gives the sink all that has arrived since its last call, and then acknowledges that.
func (c *connection) receive(sink gateway.BrokerSink) error {
	for c.ctx.Err() == nil {
		select {
		case first := <-c.inbox:
			batch := []*paho.Publish{first}
			for range len(c.inbox) {
				batch = append(batch, <-c.inbox)
			}
			if err := c.deliver(sink, batch); err != nil {
				return err
			}
		case <-c.ctx.Done():
		}
	}
	return c.ctx.Err()
}

func (c *connection) deliver(sink gateway.BrokerSink, batch []*paho.Publish) error {
	messages := make([]gateway.Incoming, 0, len(batch))
	for _, p := range batch {
		var marks paho.UserProperties
		if p.Properties != nil {
			marks = p.Properties.User
		}
		// No Local covers neither retained messages nor a second connection to the same broker.
		if marks.Get(originProperty) != c.origin {
			messages = append(messages, gateway.Incoming{
				Topic: p.Topic, Payload: p.Payload, Retained: p.Retain, TooLarge: marks.Get(tooLargeProperty) != "",
			})
		}
	}
	if len(messages) > 0 {
		if err := sink.Messages(c.ctx, messages); err != nil {
			return err
		}
	}
	for _, p := range batch {
		if p.QoS > 0 {
			if err := c.session.Ack(p.Packet()); err != nil {
				return err
			}
		}
	}
	return nil
}

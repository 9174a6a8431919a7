package mqtt

import (
	"context"
	"errors"
	"fmt"
	"io"

	"github.com/eclipse/paho.golang/packets"

	"github.com/fieldgraph/fieldgraph/internal/gateway"
)

// awaited is a message that the broker has yet to answer.
type awaited struct {
	topic  string
	answer <-chan packets.ControlPacket
}

// publish sends all before it waits for any, which paho's own Publish cannot do in order.
func (c *connection) publish(ctx context.Context, messages []gateway.Outgoing) (refusals []string, err error) {
	var waiting []awaited
	for _, message := range messages {
		packet := &packets.Publish{
			Topic: message.Topic, Payload: message.Payload, QoS: message.QoS, Retain: message.Retain,
			Properties: &packets.Properties{User: []packets.User{{Key: originProperty, Value: c.origin}}},
		}
		if reason := c.misfit(packet); reason != "" {
			refusals = append(refusals, refusal(message.Topic, reason))
			continue
		}
		answer, err := c.send(ctx, packet)
		if err != nil {
			return nil, err
		}
		if answer != nil {
			waiting = append(waiting, awaited{message.Topic, answer})
		}
	}
	for _, sent := range waiting {
		switch code, err := c.await(ctx, sent.answer); {
		case err != nil:
			return nil, err
		case code == quotaExceeded || code == firstFailure: // These may pass.
			return nil, errors.New(reasonFor(code))
		case code > firstFailure:
			refusals = append(refusals, refusal(sent.topic, reasonFor(code)))
		}
	}
	return refusals, nil
}

func refusal(topic, reason string) string {
	return fmt.Sprintf("the broker refuses the message to %.200q: %s", topic, reason)
}

// misfit says why the broker would close the connection over a packet, if it would.
func (c *connection) misfit(packet *packets.Publish) string {
	switch {
	case packet.Topic == "":
		return "the topic is empty"
	case packet.Retain && !c.offers.RetainAvailable:
		return "it retains no messages"
	case c.offers.MaximumQoS != nil && packet.QoS > *c.offers.MaximumQoS:
		return "it takes only QoS 0"
	}
	if limit := c.offers.MaximumPacketSize; limit != nil {
		if size, err := packet.WriteTo(io.Discard); err != nil || size > int64(*limit) {
			return fmt.Sprintf("it takes no packet over %d bytes", *limit)
		}
	}
	return ""
}

// send returns where the answer will come, or nil for QoS 0.
func (c *connection) send(ctx context.Context, packet *packets.Publish) (answer <-chan packets.ControlPacket, err error) {
	if err := errors.Join(ctx.Err(), context.Cause(c.ctx)); err != nil {
		return nil, err
	}
	if packet.QoS > 0 {
		ctx, cancel := context.WithTimeout(ctx, patience)
		defer cancel()
		if answer, err = c.session.AddToSession(ctx, packet); err != nil {
			return nil, err
		}
	}
	if _, err = packet.WriteTo(c.wire); err != nil {
		c.fail(fmt.Errorf("the connection was lost: %w", err))
	}
	return answer, err
}

func (c *connection) await(ctx context.Context, answer <-chan packets.ControlPacket) (code byte, err error) {
	limited, cancel := context.WithTimeout(ctx, patience)
	defer cancel()
	select {
	case packet := <-answer:
		if ack, ok := packet.Content.(*packets.Puback); ok {
			return ack.ReasonCode, nil
		}
		return 0, errors.New("the connection was lost")
	case <-c.ctx.Done():
		return 0, context.Cause(c.ctx)
	case <-limited.Done():
		if ctx.Err() == nil { // Dropped, so that the message cannot arrive long after it was given up.
			c.fail(fmt.Errorf("the broker has not acknowledged a message within %s", patience))
		}
		return 0, limited.Err()
	}
}

package mosquitto

import (
	"crypto/rand"
	"net"
	"testing"
	"time"

	"github.com/eclipse/paho.golang/packets"
	"github.com/eclipse/paho.golang/paho"
	"github.com/stretchr/testify/require"

	"github.com/fieldgraph/fieldgraph/internal/testkit/client"
)

// Client plays the equipment, or whoever listens.
type Client struct {
	t        testing.TB
	paho     *paho.Client
	received chan *paho.Publish
}

// Connect returns an anonymous client that has subscribed to the filters.
func (b *Broker) Connect(filters ...string) *Client {
	b.t.Helper()
	conn, err := net.Dial("tcp", b.Address)
	require.NoError(b.t, err)
	b.t.Cleanup(func() { conn.Close() })
	c := &Client{t: b.t, received: make(chan *paho.Publish, 10_000)}
	c.paho = paho.NewClient(paho.ClientConfig{
		Conn: packets.NewThreadSafeConn(conn), PacketTimeout: client.Patience,
		OnPublishReceived: []func(paho.PublishReceived) (bool, error){func(r paho.PublishReceived) (bool, error) {
			c.received <- r.Packet
			return true, nil
		}},
	})
	_, err = c.paho.Connect(b.t.Context(), &paho.Connect{ClientID: rand.Text(), CleanStart: true})
	require.NoError(b.t, err)
	for _, filter := range filters {
		_, err := c.paho.Subscribe(b.t.Context(), &paho.Subscribe{Subscriptions: []paho.SubscribeOptions{{Topic: filter, QoS: 1}}})
		require.NoError(b.t, err)
	}
	return c
}

// Publish returns once the broker has the message.
func (c *Client) Publish(topic, payload string) { c.publish(topic, payload, false) }

// Retain is Publish for a message that the broker is to keep.
func (c *Client) Retain(topic, payload string) { c.publish(topic, payload, true) }

func (c *Client) publish(topic, payload string, retain bool) {
	c.t.Helper()
	_, err := c.paho.Publish(c.t.Context(), &paho.Publish{Topic: topic, Payload: []byte(payload), QoS: 1, Retain: retain})
	require.NoError(c.t, err)
}

// Next returns the next message as its topic, a space, and its payload.
func (c *Client) Next() string {
	c.t.Helper()
	select {
	case message := <-c.received:
		return message.Topic + " " + string(message.Payload)
	case <-time.After(client.Patience):
		require.FailNow(c.t, "gave up waiting for an MQTT message")
		return ""
	}
}

// Expect requires the next messages to be these, as Next writes them.
func (c *Client) Expect(messages ...string) {
	c.t.Helper()
	for _, want := range messages {
		require.Equal(c.t, want, c.Next())
	}
}

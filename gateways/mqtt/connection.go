package mqtt

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"net"
	"time"

	"github.com/eclipse/paho.golang/packets"
	"github.com/eclipse/paho.golang/paho"
	"github.com/eclipse/paho.golang/paho/session/state"

	"github.com/fieldgraph/fieldgraph/internal/gateway"
)

const (
	// patience is how long the broker may take over any one step.
	patience = 10 * time.Second
	// sessionExpiry is how long the broker is asked to keep messages while we are away.
	sessionExpiry = 7 * 24 * time.Hour
	// window is how many messages the broker may send ahead of our acknowledgements.
	window = 256
	// originProperty is the user property that holds gateway.Broker.Origin.
	originProperty = "fieldgraph-origin"
)

// connection is one network connection to a broker.
type connection struct {
	// ctx ends, with the cause given to fail, when the connection is of no more use.
	ctx  context.Context
	fail context.CancelCauseFunc

	origin  string
	wire    net.Conn
	session *state.State
	paho    *paho.Client
	offers  paho.ConnackProperties
	inbox   chan *paho.Publish
}

// heldAcks keeps paho from acknowledging a message when it hands it over. Its own manual mode sends
// on a timer, and drops what is due when the connection closes.
type heldAcks struct{ *state.State }

func (heldAcks) Ack(*packets.Publish) error { return nil }

func connect(stop context.Context, broker gateway.Broker) (*connection, error) {
	socket, err := dial(stop, broker)
	if err != nil {
		return nil, fmt.Errorf("cannot connect: %w", err)
	}
	c := &connection{
		origin: broker.Origin, wire: packets.NewThreadSafeConn(newBoundedConn(socket)),
		session: state.NewInMemory(), inbox: make(chan *paho.Publish, window),
		offers: paho.ConnackProperties{RetainAvailable: true},
	}
	c.ctx, c.fail = context.WithCancelCause(stop)
	c.paho = paho.NewClient(paho.ClientConfig{
		Conn: c.wire, Session: heldAcks{c.session}, PacketTimeout: patience,
		OnPublishReceived: []func(paho.PublishReceived) (bool, error){c.enqueue},
		OnClientError:     func(err error) { c.fail(fmt.Errorf("the connection was lost: %w", err)) },
		OnServerDisconnect: func(d *paho.Disconnect) {
			c.fail(fmt.Errorf("the broker closed the connection: %s", reasonFor(d.ReasonCode)))
		},
	})
	answer, err := c.paho.Connect(c.ctx, &paho.Connect{
		ClientID: broker.ClientID, KeepAlive: uint16(broker.KeepAlive / time.Second),
		Username: broker.Username, UsernameFlag: broker.Username != "",
		Password: broker.Password, PasswordFlag: len(broker.Password) > 0,
		Properties: &paho.ConnectProperties{
			SessionExpiryInterval: new(uint32(sessionExpiry / time.Second)), ReceiveMaximum: new(uint16(window)), RequestProblemInfo: true,
		},
	})
	if err != nil {
		c.fail(err)
		if answer != nil && answer.ReasonCode >= firstFailure {
			return nil, fmt.Errorf("the broker refused the connection: %s", reasonFor(answer.ReasonCode))
		}
		if alert, ok := errors.AsType[*net.OpError](err); ok && alert.Op == "remote error" {
			return nil, fmt.Errorf("the broker has not answered, as it refuses the TLS connection: %w", alert.Err)
		}
		return nil, fmt.Errorf("the broker has not answered as one of MQTT 5 does: %w", err)
	}
	if answer.Properties != nil {
		c.offers = *answer.Properties
	}
	return c, nil
}

func dial(ctx context.Context, broker gateway.Broker) (net.Conn, error) {
	dialer := &net.Dialer{Timeout: patience}
	if broker.TLS == nil {
		return dialer.DialContext(ctx, "tcp", broker.Address)
	}
	return (&tls.Dialer{NetDialer: dialer, Config: broker.TLS}).DialContext(ctx, "tcp", broker.Address)
}

func (c *connection) close(endSession bool) {
	goodbye := &paho.Disconnect{}
	if endSession {
		goodbye.Properties = &paho.DisconnectProperties{SessionExpiryInterval: new(uint32(0))}
	}
	defer time.AfterFunc(time.Second, func() { c.wire.Close() }).Stop() // A broker that reads nothing gets no goodbye.
	_ = c.paho.Disconnect(goodbye)                                      // It may be gone already.
	_ = c.session.Close()                                               // It is in memory.
}

// subscribe asks for each filter by itself, since brokers limit how many one packet may have.
func (c *connection) subscribe(filters gateway.Filters) error {
	for _, filter := range filters.Wanted {
		options := paho.SubscribeOptions{Topic: filter, QoS: 1, NoLocal: true}
		answer, err := c.paho.Subscribe(c.ctx, &paho.Subscribe{Subscriptions: []paho.SubscribeOptions{options}})
		switch {
		case answer != nil && len(answer.Reasons) == 1 && answer.Reasons[0] >= firstFailure:
			return fmt.Errorf("the broker refused the subscription to %q: %s", filter, reasonFor(answer.Reasons[0]))
		case err != nil:
			return fmt.Errorf("cannot subscribe to %q: %w", filter, err)
		case len(answer.Reasons) != 1:
			return errors.New("the broker's answer to a subscription makes no sense")
		}
	}
	for _, filter := range filters.Retired {
		// A refusal does no harm: what no source wants is dropped.
		if answer, err := c.paho.Unsubscribe(c.ctx, &paho.Unsubscribe{Topics: []string{filter}}); answer == nil {
			return fmt.Errorf("cannot unsubscribe from %q: %w", filter, err)
		}
	}
	return nil
}

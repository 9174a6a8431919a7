package gateway

import (
	"context"
	"crypto/tls"
	"time"
)

// MaxMessageBytes bounds a message from a broker, with its topic and properties.
const MaxMessageBytes = 64 << 10

// Broker is an MQTT broker as its gateway sees it.
type Broker struct {
	// Address is host:port.
	Address string
	// TLS is nil for a plain connection.
	TLS                *tls.Config
	ClientID, Username string
	Password           []byte
	KeepAlive          time.Duration
	// Origin marks what is published. A message that comes back with the mark is dropped.
	Origin string
}

// BrokerDriver connects to brokers.
type BrokerDriver interface {
	// Start keeps a connection until Stop, reconnecting as needed. It does no I/O itself.
	Start(broker Broker, filters Filters, sink BrokerSink) BrokerClient
}

// Filters says what to subscribe to.
type Filters struct {
	Wanted []string
	// Retired is those that the broker's session may hold from earlier.
	Retired []string
}

// BrokerClient is a running connection. Its methods may be called from several goroutines.
type BrokerClient interface {
	// Subscribe replaces the filters, in the background and without reconnecting.
	Subscribe(filters Filters)
	// Connected reports whether Publish has a connection to use.
	Connected() bool
	// Publish sends messages in order, and waits until the broker has answered those of QoS 1. It
	// returns the reasons for which the broker refused any for good. After an error, which is
	// UNAVAILABLE, any of them may have arrived, and none is sent later.
	Publish(ctx context.Context, messages []Outgoing) (refusals []string, err error)
	// Stop disconnects. The sink is not called after it returns.
	Stop()
	// Leave has Stop end the session too, if there is a connection, so that the broker queues no more.
	Leave()
}

// BrokerSink takes what comes from one broker. Calls may block for the length of a database commit.
// After an error the connection is dropped, and made anew.
type BrokerSink interface {
	// Connected says that the broker has granted the wanted filters, after a connect or after
	// Subscribe. Messages may come before it, and during it.
	Connected(ctx context.Context, granted []string) error
	// Messages stores messages. They are acknowledged once it has returned nil.
	Messages(ctx context.Context, messages []Incoming) error
	// Down says that a connection has ended or could not be made. No other call overlaps it.
	Down(ctx context.Context, reason string)
}

// Incoming is a message from a broker.
type Incoming struct {
	Topic   string
	Payload []byte
	// Retained says that the broker had kept it, and sends it because we have subscribed.
	Retained bool
	// TooLarge says that it was over MaxMessageBytes, and that its payload is left out.
	TooLarge bool
}

// Outgoing is a message for a broker.
type Outgoing struct {
	Topic   string
	Payload []byte
	QoS     byte
	Retain  bool
}

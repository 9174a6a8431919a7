package mqtt

import (
	"context"
	"testing"
	"time"

	"github.com/jonboulle/clockwork"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/fieldgraph/fieldgraph/internal/gateway"
	"github.com/fieldgraph/fieldgraph/internal/testkit/mosquitto"
)

// listener passes on the payloads that it is given, and says when it has subscribed.
type listener struct {
	subscribed chan error
	payloads   chan string
}

func (l listener) Connected(context.Context, []string) error { l.subscribed <- nil; return nil }

func (l listener) Down(context.Context, string) { l.subscribed <- assert.AnError }

func (l listener) Messages(_ context.Context, messages []gateway.Incoming) error {
	for _, message := range messages {
		l.payloads <- string(message.Payload)
	}
	return nil
}

func TestTheBrokerQueuesForAClientThatStopsButNotForOneThatLeaves(t *testing.T) {
	broker := mosquitto.Start(t, mosquitto.Options{})
	field, heard := broker.Connect(), listener{make(chan error, 1), make(chan string, 4)}
	start := func() gateway.BrokerClient {
		settings := gateway.Broker{Address: broker.Address, ClientID: "fixed", KeepAlive: time.Minute, Origin: "test"}
		started := Driver{Clock: clockwork.NewFakeClock()}.Start(settings, gateway.Filters{Wanted: []string{"in"}}, heard)
		require.NoError(t, <-heard.subscribed)
		return started
	}
	start().Stop()
	field.Publish("in", "while stopped")
	second := start()
	field.Publish("in", "end")
	assert.Equal(t, []string{"while stopped", "end"}, []string{<-heard.payloads, <-heard.payloads})

	second.Leave()
	second.Stop()
	field.Publish("in", "after leaving")
	defer start().Stop()
	field.Publish("in", "end")
	assert.Equal(t, "end", <-heard.payloads)
}

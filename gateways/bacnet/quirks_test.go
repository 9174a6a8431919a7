package bacnet

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/fieldgraph/fieldgraph/gateways/bacnet/bacnettest"
	"github.com/fieldgraph/fieldgraph/gateways/bacnet/codec"
	"github.com/fieldgraph/fieldgraph/internal/model"
)

func TestPropertyThatGetsNoReplyIsAskedForOnce(t *testing.T) {
	t.Parallel()
	h, config := newHarness(t), sensors(7, 10)
	sim := bacnettest.Start(t, config)
	sim.Misbehave(bacnettest.Faults{NoRPM: true})
	relay := startRelay(h, sim.Addr())
	relay.meddle(dropping(func(apdu codec.APDU) bool {
		read, err := codec.DecodeReadProperty(apdu.Data)
		return err == nil && read.Property == codec.PropMinPresValue
	}), nil)
	settings := *deviceAt(relay.addr(), config).Bacnet
	settings.Timeout = model.Span(surerTimeout)
	got, err := h.Describe(t.Context(), settings, nil)
	require.NoError(t, err)
	assert.Equal(t, "Zone 10", got.Objects[9].Name)
	assert.EqualValues(t, 2, h.Links()[0].Timeouts)
}

func TestOneMissingObjectFailsNoOthers(t *testing.T) {
	t.Parallel()
	h, config := newHarness(t), airHandler(7)
	sim := bacnettest.Start(t, config)
	sim.RemoveObject(fan)
	relay := startRelay(h, sim.Addr())
	relay.meddle(nil, func(frame codec.Frame) []codec.Frame {
		apdu := &frame.NPDU.APDU
		ack, _ := codec.DecodeReadPropertyMultipleAck(apdu.Data)
		for _, object := range ack {
			if object.Object == fan && apdu.Service == codec.ServiceReadPropertyMultiple {
				apdu.Type, apdu.Data = codec.ErrorPDU, object.Results[0].Error.Encode()
			}
		}
		return []codec.Frame{frame}
	})
	r := h.start(deviceAt(relay.addr(), config))
	r.await(modeID, model.Int(2))
	assert.Equal(t, model.Float(15), r.reading(valveID).Value)
	assert.Contains(t, r.reading(fanID).Fault, "unknown-object")
	assert.Positive(t, r.Diagnostics().Exceptions)
}

func TestAnnouncementCutsTheBackOffShort(t *testing.T) {
	t.Parallel()
	h, config := newHarness(t), airHandler(7)
	sim := bacnettest.Start(t, config)
	sim.Misbehave(bacnettest.Faults{Abort: true})
	r := h.start(deviceAt(sim.Addr(), config))
	h.settle(1)
	require.True(t, r.isDown())
	sim.Misbehave(bacnettest.Faults{})
	sim.Announce(h.Addr())
	r.await(tempID, model.Float(21.3))
}

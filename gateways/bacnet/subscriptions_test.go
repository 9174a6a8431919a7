package bacnet

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/fieldgraph/fieldgraph/gateways/bacnet/bacnettest"
	"github.com/fieldgraph/fieldgraph/gateways/bacnet/codec"
	"github.com/fieldgraph/fieldgraph/internal/gateway"
	"github.com/fieldgraph/fieldgraph/internal/model"
)

func startSubscribed(h *harness, pollEvery time.Duration, faults bacnettest.Faults) (*bacnettest.Device, *running) {
	h.Helper()
	config := airHandler(7)
	config.Now = h.clock.Now
	sim := bacnettest.Start(h.T, config)
	sim.Misbehave(faults)
	device := deviceAt(sim.Addr(), config)
	device.PollEvery, device.Bacnet.COV = pollEvery, true
	r := h.start(device)
	h.settle(3)
	h.until("the first notifications are taken", func() bool { return sim.Confirmations() == sim.Subscriptions() })
	return sim, r
}

// Pitfall B3: lifetimes are finite, and renewed early.
func TestSubscriptionsAreRenewedEarly(t *testing.T) {
	t.Parallel()
	h := newHarness(t)
	sim, r := startSubscribed(h, time.Hour, bacnettest.Faults{})
	subscription, err := codec.DecodeSubscribeCOV(sim.Requests(codec.ServiceSubscribeCOV)[0].Data)
	require.NoError(t, err)
	assert.EqualValues(t, 300, subscription.Lifetime)
	for minute := range 12 {
		h.clock.Advance(time.Minute)
		require.Equal(t, 4, sim.Subscriptions())
		h.settle(3)
		sim.Set(supplyTemp, codec.Real(minute))
		r.await(tempID, model.Int(int64(minute)))
	}
	assert.EqualValues(t, 1, r.Diagnostics().Polls)

	sim.SetFlags(supplyTemp, codec.StatusFlags{Fault: true})
	h.until("the fault shows", func() bool { return r.reading(tempID).Fault == faultFlagged })
	r.Stop()
	h.clock.Advance(5 * time.Minute)
	assert.Zero(t, sim.Subscriptions())
}

// Pitfall B3: a controller that has forgotten its subscriptions does not freeze its values.
func TestRebootFreezesNothing(t *testing.T) {
	t.Parallel()
	for name, c := range map[string]struct {
		sign   func(*harness, *bacnettest.Device)
		within time.Duration
	}{
		"without a sign":     {func(*harness, *bacnettest.Device) {}, 150 * time.Second},
		"with an I-Am":       {func(h *harness, sim *bacnettest.Device) { sim.Announce(h.Addr()) }, 30 * time.Second},
		"with a change lost": {func(_ *harness, sim *bacnettest.Device) { sim.Set(mode, codec.Unsigned(3)) }, 30 * time.Second},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			h := newHarness(t)
			sim, r := startSubscribed(h, 5*time.Second, bacnettest.Faults{})
			sim.Reboot()
			c.sign(h, sim)
			for passed := 5 * time.Second; passed <= c.within; passed += 5 * time.Second {
				require.Zero(t, sim.Subscriptions())
				sim.Set(supplyTemp, codec.Real(passed.Seconds()))
				h.clock.Advance(5 * time.Second)
				h.settle(3)
				require.Equal(t, model.Float(passed.Seconds()), r.reading(tempID).Value)
			}
			h.until("it is subscribed again", func() bool { return sim.Subscriptions() == 4 })
		})
	}
}

func TestDeviceWithoutCOVIsPolledAndLeftInPeace(t *testing.T) {
	t.Parallel()
	h := newHarness(t)
	sim, r := startSubscribed(h, 5*time.Second, bacnettest.Faults{NoCOV: true})
	sim.Set(supplyTemp, codec.Real(30))
	for range 20 {
		h.clock.Advance(5 * time.Second)
		h.settle(3)
	}
	assert.Equal(t, model.Float(30), r.reading(tempID).Value)
	assert.Len(t, sim.Requests(codec.ServiceSubscribeCOV), 1)
	assert.Contains(t, r.Diagnostics().LastError, "only polled")
}

func TestOlderPollNeverUndoesANotification(t *testing.T) {
	t.Parallel()
	r := &running{readings: map[int64]gateway.Reading{}}
	reporter, p := newReporter(r), &point{id: tempID}
	at := func(arrival uint64) []sample {
		return []sample{p.sampleOf(result{values: []codec.Value{codec.Real(arrival)}, arrival: arrival}, result{values: []codec.Value{codec.StatusFlags{}.Bits()}})}
	}
	reporter.notified(t.Context(), at(2))
	reporter.readings(t.Context(), at(1))
	assert.Equal(t, model.Int(2), r.reading(tempID).Value)

	reporter.down(t.Context(), errSilent)
	reporter.notified(t.Context(), at(3))
	assert.True(t, r.isDown(), "only a poll brings it back")
}

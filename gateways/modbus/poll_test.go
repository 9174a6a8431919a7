package modbus

import (
	"testing"
	"time"

	"github.com/jonboulle/clockwork"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/fieldgraph/fieldgraph/gateways/modbus/modbustest"
	"github.com/fieldgraph/fieldgraph/internal/gateway"
	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/platform/errs"
)

func holdingRead(address, count int) modbustest.Request {
	return modbustest.Request{Unit: 1, Function: 3, Address: address, Count: count}
}

func TestABlockOverAMissingAddressIsSplitAndStaysSplit(t *testing.T) {
	onBothFramings(t, func(t *testing.T, slave *modbustest.Slave) {
		slave.Set(model.TableHolding, 11174, 4, 0, 6, 7)
		slave.Remove(model.TableHolding, 11175)
		clock := clockwork.NewFakeClock()
		device := testDevice(slave.URL, at(11174, model.ModbusUint16), at(11176, model.ModbusUint16), at(11177, model.ModbusUint16))
		device.PollEvery = time.Second
		r := startOn(t, newTestDriver(t, clock), device)
		pollAfter := func(d time.Duration) []modbustest.Request {
			awaitTimers(t, clock, 1)
			before := len(slave.Requests())
			clock.Advance(d)
			awaitTimers(t, clock, 1)
			return slave.Requests()[before:]
		}

		assert.Equal(t, []modbustest.Request{holdingRead(11174, 1), holdingRead(11176, 2)}, pollAfter(time.Second))
		for id, want := range []int64{4, 6, 7} {
			r.assertOnly(int64(id), model.Int(want))
		}
		assert.Equal(t, holdingRead(11174, 4), pollAfter(splitMemory)[0], "merging is tried again in the end")
	})
}

func TestOnlyThePointAtABadAddressHasAFault(t *testing.T) {
	onBothFramings(t, func(t *testing.T, slave *modbustest.Slave) {
		slave.Set(model.TableHolding, 0, 10, 11, 12)
		slave.Remove(model.TableHolding, 1)
		r := start(t, testDevice(slave.URL, at(0, model.ModbusUint16), at(1, model.ModbusUint16), at(2, model.ModbusUint16)))

		want := gateway.Reading{PointID: 1, Fault: "the device refuses to read HOLDING 1: exception 2 (illegal data address)"}
		assert.Equal(t, want, r.latest(1))
		r.assertOnly(0, model.Int(10))
		r.assertOnly(2, model.Int(12))
		require.NoError(t, r.Read(t.Context(), 1))
		assert.Equal(t, []gateway.Reading{want, want}, r.history(1))
		assert.Empty(t, r.downs())
	})
}

func TestASleepingInverterHasNoValueAndNoFault(t *testing.T) {
	slave := modbustest.Start(t)
	slave.Set(model.TableHolding, 0, 0xFFFF, 0x8000, 0x0000)
	r := start(t, testDevice(slave.URL,
		at(0, model.ModbusUint16, scaled(0.1, 0), noValue("0xFFFF")),
		at(1, model.ModbusInt32, noValue("0x80000000")),
	))
	assert.Equal(t, gateway.Reading{PointID: 0}, r.latest(0))
	assert.Equal(t, gateway.Reading{PointID: 1}, r.latest(1))
}

func TestAScaleFactorIsReadWithItsValueEveryTime(t *testing.T) {
	slave := modbustest.Start(t)
	slave.Set(model.TableHolding, 10, 6000)
	slave.Set(model.TableHolding, 40, 0xFFFF)
	r := start(t, testDevice(slave.URL, at(10, model.ModbusUint16, factorAt(40))))
	assert.Equal(t, model.Int(600), r.latest(0).Value)

	slave.Set(model.TableHolding, 10, 610)
	slave.Set(model.TableHolding, 40, 0)
	require.NoError(t, r.Read(t.Context(), 0))
	assert.Equal(t, model.Int(610), r.latest(0).Value)
	assert.Equal(t, []modbustest.Request{holdingRead(10, 31), holdingRead(10, 31)}, slave.Requests())
}

func TestReadingAnUnknownPointIsRefused(t *testing.T) {
	r := start(t, testDevice(modbustest.Start(t).URL))
	assertRefused(t, r.Read(t.Context(), 7), errs.NotFound, "no point with the id 7")
}

func TestPollsKeepTheirRhythmWithoutMakingUpForMissedOnes(t *testing.T) {
	due := time.Unix(1000, 0)
	for late, want := range map[time.Duration]time.Duration{
		300 * time.Millisecond: time.Second,
		5 * time.Second:        5 * time.Second,
		-3 * time.Second:       -2 * time.Second,
	} {
		assert.Equal(t, due.Add(want), nextDue(due, due.Add(late), time.Second), "finished %s after it was due", late)
	}
}

package modbus

import (
	"context"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/fieldgraph/fieldgraph/gateways/modbus/modbustest"
	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/platform/errs"
)

func TestAFloatWithItsLowWordFirstIsReadAndWrittenInThatOrder(t *testing.T) {
	slave := modbustest.Start(t)
	slave.Set(model.TableHolding, 0, 0x0000, 0x3F80)
	r := start(t, testDevice(slave.URL, at(0, model.ModbusFloat32, ordered(model.OrderCDAB), writable)))
	assert.Equal(t, model.Float(1), r.latest(0).Value)

	require.NoError(t, r.Write(t.Context(), 0, model.Float(21.3)))
	assert.Equal(t, []uint16{0x6666, 0x41AA}, slave.Get(model.TableHolding, 0, 2))
	assert.Equal(t, model.Float(21.3), r.latest(0).Value)
}

func TestANegativeValueReachesADeviceThatOnlyTakesMultipleWrites(t *testing.T) {
	onBothFramings(t, func(t *testing.T, slave *modbustest.Slave) {
		for writeMultiple, functions := range map[bool][2]int{false: {6, 5}, true: {16, 15}} {
			device := testDevice(slave.URL, at(5, model.ModbusInt16, writable), at(9, model.ModbusBool, in(model.TableCoil), writable))
			device.Modbus.WriteMultiple = writeMultiple
			slave.Set(model.TableHolding, 5, 0)
			slave.Set(model.TableCoil, 9, 0)
			before := len(slave.Writes())
			r := start(t, device)

			assertRefused(t, r.Write(t.Context(), 0, model.Int(40000)), errs.Invalid, "point dev/p0: 40000 is outside -32768 to 32767")
			require.NoError(t, r.Write(t.Context(), 0, model.Int(-10)))
			require.NoError(t, r.Write(t.Context(), 1, model.Bool(true)))
			assert.Equal(t, []uint16{0xFFF6}, slave.Get(model.TableHolding, 5, 1))
			assert.Equal(t, []uint16{1}, slave.Get(model.TableCoil, 9, 1))
			assert.Equal(t, []modbustest.Request{
				{Unit: 1, Function: functions[0], Address: 5, Count: 1},
				{Unit: 1, Function: functions[1], Address: 9, Count: 1},
			}, slave.Writes()[before:])
		}
	})
}

func TestConcurrentWritesOfBitsKeepEachOthersBits(t *testing.T) {
	slave := modbustest.Start(t)
	slave.Set(model.TableHolding, 0, 0xA0F0)
	points := testDevice(slave.URL).Points
	for n := range 8 {
		points = append(points, at(0, model.ModbusBool, bit(n), writable))
	}
	r := start(t, testDevice(slave.URL, points...))
	var results []<-chan error
	for n := range int64(8) {
		results = append(results, inBackground(func() error { return r.Write(t.Context(), n, model.Bool(n < 4)) }))
	}
	for _, result := range results {
		require.NoError(t, receive(t, result))
	}
	assert.Equal(t, []uint16{0xA00F}, slave.Get(model.TableHolding, 0, 1))
}

func TestAWriteUsesTheScaleFactorOfTheMoment(t *testing.T) {
	slave := modbustest.Start(t)
	r := start(t, testDevice(slave.URL, at(0, model.ModbusUint16, factorAt(1), writable)))
	r.latest(0)

	slave.Set(model.TableHolding, 1, 0xFFFE)
	require.NoError(t, r.Write(t.Context(), 0, model.Float(12.5)))
	assert.Equal(t, []uint16{1250, 0xFFFE}, slave.Get(model.TableHolding, 0, 2))

	assertRefused(t, r.Write(t.Context(), 0, model.Int(700)), errs.Invalid, "outside 0 to 655.35")
	slave.Set(model.TableHolding, 1, 0x8000)
	assertRefused(t, r.Write(t.Context(), 0, model.Int(1)), errs.Unavailable, "no usable scale factor")
	assert.Len(t, slave.Writes(), 1)

	slave.Set(model.TableHolding, 1, 0)
	slave.Intercept(func(_ modbustest.Request, reply []byte) []byte {
		slave.Set(model.TableHolding, 1, 1)
		return reply
	})
	assertRefused(t, r.Write(t.Context(), 0, model.Int(5)), errs.Unavailable, "the scale factor changed")
	assert.Equal(t, model.Int(50), r.latest(0).Value)
}

func TestARefusedWriteIsAnErrorAndChangesNoValue(t *testing.T) {
	onBothFramings(t, func(t *testing.T, slave *modbustest.Slave) {
		slave.Set(model.TableHolding, 0, 7)
		slave.RefuseWrites()
		r := start(t, testDevice(slave.URL, at(0, model.ModbusUint16, writable)))
		assertRefused(t, r.Write(t.Context(), 0, model.Int(8)), errs.Unavailable, "refused the write: exception 4")
		r.assertOnly(0, model.Int(7))
		assert.Empty(t, r.downs())
	})
}

func TestAWriteReportsWhatTheDeviceMadeOfIt(t *testing.T) {
	slave := modbustest.Start(t)
	slave.Intercept(func(request modbustest.Request, reply []byte) []byte {
		if request.IsWrite() {
			slave.Set(model.TableHolding, 0, 90)
		}
		return reply
	})
	r := start(t, testDevice(slave.URL, at(0, model.ModbusUint16, writable)))
	require.NoError(t, r.Write(t.Context(), 0, model.Int(120)))
	assert.Equal(t, model.Int(90), r.latest(0).Value)
}

func TestNothingIsWrittenToASilentDevice(t *testing.T) {
	onBothFramings(t, func(t *testing.T, slave *modbustest.Slave) {
		slave.GoSilent()
		r := start(t, busyDevice(slave.URL, 1, at(0, model.ModbusUint16, writable)))
		assertRefused(t, r.Write(t.Context(), 0, model.Int(1)), errs.Unavailable, "nothing was written: no reply from unit 1")
		assert.True(t, r.isDown())
		assert.Empty(t, slave.Writes())
	})
}

func TestAWriteWhoseReplyIsSpoiltIsReadBackAndNeverRepeated(t *testing.T) {
	onBothFramings(t, func(t *testing.T, slave *modbustest.Slave) {
		slave.Intercept(func(request modbustest.Request, reply []byte) []byte {
			if !request.IsWrite() {
				return reply
			}
			slave.Set(model.TableHolding, 1, 0)
			reply[len(reply)-1]++
			return reply
		})
		r := start(t, testDevice(slave.URL, at(0, model.ModbusUint16, writable), at(1, model.ModbusUint16, writable)))
		require.NoError(t, r.Write(t.Context(), 0, model.Int(5)), "the value is there")
		assertRefused(t, r.Write(t.Context(), 1, model.Int(5)), errs.Unavailable, "did not confirm the write")
		assert.Len(t, slave.Writes(), 2)
	})
}

func TestAWriteGetsThroughAfterTheDeviceDroppedAnIdleConnection(t *testing.T) {
	onBothFramings(t, func(t *testing.T, slave *modbustest.Slave) {
		r := start(t, testDevice(slave.URL, at(0, model.ModbusUint16, writable)))
		r.latest(0)
		slave.HangUp()
		require.NoError(t, r.Write(t.Context(), 0, model.Int(3)))
		assert.Empty(t, r.downs())
	})
}

func TestACancelledWriteReturnsAtOnceAndIsNeverSent(t *testing.T) {
	onBothFramings(t, func(t *testing.T, slave *modbustest.Slave) {
		r := start(t, testDevice(slave.URL, at(0, model.ModbusUint16, writable)))
		r.latest(0)
		held, release := holdNextReply(t, slave)
		ctx, cancel := context.WithCancel(t.Context())
		underWay := inBackground(func() error { return r.Write(ctx, 0, model.Int(1)) })
		receive(t, held)
		waiting := inBackground(func() error { return r.Write(ctx, 0, model.Int(2)) })
		awaitQueues(t, r, 2, 0)

		cancel()
		require.ErrorIs(t, receive(t, underWay), context.Canceled)
		require.ErrorIs(t, receive(t, waiting), context.Canceled)
		release()
		require.NoError(t, r.Read(t.Context(), 0))
		assert.Empty(t, slave.Writes())
		assert.Empty(t, r.downs())
	})
}

func TestAWriteGoesAheadOfPollsAndIsNotOverwrittenByAnOlderReading(t *testing.T) {
	slave := modbustest.Start(t)
	held, release := holdNextReply(t, slave)
	r := start(t, testDevice(slave.URL, at(0, model.ModbusUint16, writable), at(100, model.ModbusUint16)))
	receive(t, held)
	written := inBackground(func() error { return r.Write(t.Context(), 0, model.Int(9)) })
	awaitQueues(t, r, 1, 1)
	release()
	require.NoError(t, receive(t, written))
	r.latest(1)

	requests := slave.Requests()
	assert.Less(t, slices.IndexFunc(requests, modbustest.Request.IsWrite), slices.Index(requests, holdingRead(100, 1)))
	history := r.history(0)
	require.Len(t, history, 2)
	assert.Equal(t, []model.Value{model.Int(0), model.Int(9)}, []model.Value{history[0].Value, history[1].Value})
}

func TestAFloodOfCommandsIsBoundedAndLetsPollsThrough(t *testing.T) {
	slave := modbustest.Start(t)
	held, release := holdNextReply(t, slave)
	r := start(t, testDevice(slave.URL, at(0, model.ModbusUint16), at(100, model.ModbusUint16)))
	receive(t, held)
	var results []<-chan error
	for range maxWaitingCommands {
		results = append(results, inBackground(func() error { return r.Read(t.Context(), 0) }))
	}
	awaitQueues(t, r, maxWaitingCommands, 1)
	assertRefused(t, r.Read(t.Context(), 0), errs.Unavailable, "already waiting")

	release()
	for _, result := range results {
		require.NoError(t, receive(t, result))
	}
	assert.Equal(t, 1+commandBurst, slices.Index(slave.Requests(), holdingRead(100, 1)))
}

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
)

func (r *running) diagnostics() gateway.DeviceDiagnostics {
	return r.Poller.(gateway.DeviceDiagnoser).Diagnostics()
}

// countsOf returns the requests, replies, exceptions, timeouts, malformed replies and connection errors.
func countsOf(t gateway.Traffic) []int64 {
	return []int64{t.Requests, t.Replies, t.Exceptions, t.Timeouts, t.Malformed, t.ConnectionErrors}
}

func TestEachDeviceCountsItsOwnRequestsAndTheLinkAll(t *testing.T) {
	onBothFramings(t, func(t *testing.T, slave *modbustest.Slave) {
		clock := clockwork.NewFakeClock()
		driver := newTestDriver(t, clock)
		slave.UnitAt(2).Remove(model.TableHolding, 0)
		slave.UnitAt(3).AnswerGarbage()
		var units []*running
		for unit := 1; unit <= 3; unit++ {
			device := testDevice(slave.URL, at(0, model.ModbusUint16), at(100, model.ModbusUint16))
			device.Modbus.Unit = unit
			units = append(units, startOn(t, driver, device))
			awaitTimers(t, clock, unit)
		}
		well, refusing, garbling := units[0].diagnostics(), units[1].diagnostics(), units[2].diagnostics()
		assert.Equal(t, []int64{2, 2, 0, 0, 0, 0}, countsOf(well.Traffic))
		assert.Equal(t, []int64{2, 2, 1, 0, 0, 0}, countsOf(refusing.Traffic))
		assert.Equal(t, []int64{2, 0, 0, 0, 2, 0}, countsOf(garbling.Traffic))
		assert.Equal(t, []int64{1, 1, 0}, []int64{well.Polls, refusing.Polls, garbling.Polls})
		assert.Empty(t, well.LastError)
		assert.Zero(t, well.NextRetry)
		assert.Positive(t, well.MeanLatency())
		assert.Contains(t, refusing.LastError, "exception 2")
		assert.Equal(t, clock.Now(), refusing.LastErrorAt)
		assert.WithinRange(t, garbling.NextRetry, clock.Now().Add(firstRetry/2), clock.Now().Add(2*firstRetry))

		links := driver.Links()
		require.Len(t, links, 1)
		assert.Equal(t, []any{slave.URL, slave.URL, 3, garbling.NextRetry}, []any{well.Link, links[0].Name, links[0].Devices, links[0].NextRetry})
		assert.Equal(t, []int64{6, 4, 1, 0, 2, 0}, countsOf(links[0].Traffic))

		slave.UnitAt(3).Recover()
		clock.Advance(time.Second)
		eventually(t, "the recovery", func() bool { return units[2].diagnostics().Polls == 1 })
		assert.Contains(t, units[2].diagnostics().LastError, "garbled reply for unit 3")
		assert.Zero(t, driver.Links()[0].NextRetry)
		assert.True(t, driver.Links()[0].Connected)
		for _, r := range units {
			r.Stop()
		}
		assert.Empty(t, driver.Links())
	})
}

func TestTimeoutsAndFailuresToConnectAreCounted(t *testing.T) {
	slave, clock := modbustest.Start(t), clockwork.NewFakeClock()
	slave.GoSilent()
	driver := newTestDriver(t, clock)
	silent := startOn(t, driver, busyDevice(slave.URL, 1, at(0, model.ModbusUint16)))
	absent := startOn(t, driver, testDevice("rtu://"+t.TempDir()+"/absent", at(0, model.ModbusUint16)))
	awaitTimers(t, clock, 2)
	assert.Equal(t, []int64{2, 0, 0, 2, 0, 0}, countsOf(silent.diagnostics().Traffic))
	assert.Equal(t, []int64{0, 0, 0, 0, 0, 1}, countsOf(absent.diagnostics().Traffic))
	port := driver.Links()[0]
	assert.Equal(t, []int64{0, 0, 0, 0, 0, 1}, countsOf(port.Traffic))
	assert.Contains(t, port.LastError, "cannot connect")
	assert.False(t, port.Connected)
}

func TestPollsThatOverrunAddUpToMissedCycles(t *testing.T) {
	slave, clock := modbustest.Start(t), clockwork.NewFakeClock()
	slow := 4
	slave.Intercept(func(_ modbustest.Request, reply []byte) []byte {
		if slow--; slow >= 0 {
			clock.Advance(90 * time.Minute)
		}
		return reply
	})
	r := startOn(t, newTestDriver(t, clock), testDevice(slave.URL, at(0, model.ModbusUint16)))
	awaitTimers(t, clock, 1)
	assert.Equal(t, []int64{5, 2}, []int64{r.diagnostics().Polls, r.diagnostics().MissedCycles}, "six hours had room for seven polls")
}

package bacnet

import (
	"context"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/fieldgraph/fieldgraph/gateways/bacnet/bacnettest"
	"github.com/fieldgraph/fieldgraph/gateways/bacnet/codec"
	"github.com/fieldgraph/fieldgraph/internal/gateway"
	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/platform/errs"
)

// Pitfall B4: a release is NULL at its priority, and a binary value is enumerated.
func TestWriteAndRelease(t *testing.T) {
	t.Parallel()
	h, config := newHarness(t), airHandler(7)
	sim := bacnettest.Start(t, config)
	r := h.start(deviceAt(sim.Addr(), config))
	for _, step := range []struct {
		id           int64
		value, shown model.Value
		priority     int
		sent         codec.Value
		sentPriority uint8
	}{
		{valveID, model.Float(62.7), model.Float(62.7), 8, codec.Real(62.7), 8},
		{valveID, model.Float(40), model.Float(62.7), 12, codec.Real(40), 12},
		{valveID, model.Value{}, model.Float(40), 8, codec.Null{}, 8},
		{fanID, model.Bool(true), model.Bool(true), 8, codec.Enumerated(1), 8},
		{fanID, model.Bool(false), model.Bool(false), 8, codec.Enumerated(0), 8},
		{modeID, model.Int(3), model.Int(3), 8, codec.Unsigned(3), 0},
	} {
		require.NoError(t, r.WriteAt(t.Context(), step.id, step.value, step.priority))
		assert.Equal(t, step.shown, r.reading(step.id).Value)
		writes := sim.Requests(codec.ServiceWriteProperty)
		write, err := codec.DecodeWriteProperty(writes[len(writes)-1].Data)
		require.NoError(t, err)
		assert.Equal(t, []codec.Value{step.sent}, write.Values)
		assert.Equal(t, step.sentPriority, write.Priority)
	}
	require.NoError(t, r.Write(t.Context(), valveID, model.Float(5)))
	levels, err := r.Priorities(t.Context(), valveID)
	require.NoError(t, err)
	assert.Equal(t, [16]model.Value{11: model.Float(40), 15: model.Float(5)}, levels)
}

func TestWritesThatAreRefused(t *testing.T) {
	t.Parallel()
	h, config := newHarness(t), airHandler(7)
	sim := bacnettest.Start(t, config)
	r := h.start(deviceAt(sim.Addr(), config))
	for message, c := range map[string]struct {
		id    int64
		value model.Value
	}{
		"not writable":       {tempID, model.Float(1)},
		"takes a number":     {valveID, model.Text("open")},
		"too large":          {valveID, model.Float(1e39)},
		"true or false":      {fanID, model.Float(1)},
		"whole numbers":      {modeID, model.Float(1.5)},
		"from 1":             {modeID, model.Float(0)},
		"the last is 3":      {modeID, model.Float(4)},
		"nothing to release": {modeID, model.Value{}},
	} {
		err := r.WriteAt(t.Context(), c.id, c.value, 8)
		require.ErrorContains(t, err, message)
		assert.Equal(t, errs.Invalid, errs.CodeOf(err))
		assert.Equal(t, err, r.CheckWrite(c.id, c.value))
	}
	assert.Equal(t, errs.Invalid, errs.CodeOf(r.WriteAt(t.Context(), valveID, model.Float(1), 17)))
	assert.Equal(t, errs.NotFound, errs.CodeOf(r.Write(t.Context(), 99, model.Float(1))))
	ended, cancel := context.WithCancel(t.Context())
	cancel()
	require.ErrorIs(t, r.Write(ended, valveID, model.Float(1)), context.Canceled)
	assert.Empty(t, sim.Requests(codec.ServiceWriteProperty))

	sim.RemoveObject(valve)
	err := r.Write(t.Context(), valveID, model.Float(1))
	assert.Equal(t, errs.Unavailable, errs.CodeOf(err))
	require.ErrorContains(t, err, "the device refused the write: object: unknown-object")
}

func TestPlainValueIsWrittenOnceOnly(t *testing.T) {
	t.Parallel()
	h, config := newHarness(t), airHandler(7)
	sim := bacnettest.Start(t, config)
	relay := startRelay(h, sim.Addr())
	relay.meddle(nil, dropping(func(apdu codec.APDU) bool { return apdu.Type == codec.SimpleAck }))
	device := deviceAt(relay.addr(), config)
	device.Bacnet.Timeout, device.Bacnet.Retries = model.Span(surerTimeout), 2
	r := h.start(device)
	require.ErrorContains(t, r.Write(t.Context(), modeID, model.Int(3)), "may yet have taken effect")
	assert.Len(t, sim.Requests(codec.ServiceWriteProperty), 1)
	assert.Equal(t, model.Int(3), r.reading(modeID).Value)
}

func TestCheck(t *testing.T) {
	t.Parallel()
	h := newHarness(t)
	for message, change := range map[string]func(*gateway.Device){
		"instance must be":           func(d *gateway.Device) { d.Bacnet.Instance = 4194303 },
		"not an IPv4 address":        func(d *gateway.Device) { d.Bacnet.Address = "boiler" },
		"is a broadcast address":     func(d *gateway.Device) { d.Bacnet.Address = "255.255.255.255" },
		"address is needed":          func(d *gateway.Device) { d.Bacnet.Address = "" },
		"must be given together":     func(d *gateway.Device) { d.Bacnet.Network = 5 },
		"network must be":            func(d *gateway.Device) { d.Bacnet.Network, d.Bacnet.Station = 65535, "1" },
		`station "1000" is neither`:  func(d *gateway.Device) { d.Bacnet.Network, d.Bacnet.Station = 5, "1000" },
		"timeout must be":            func(d *gateway.Device) { d.Bacnet.Timeout = model.Duration{Days: 1} },
		"retries must be":            func(d *gateway.Device) { d.Bacnet.Retries = 6 },
		"covLifetime must be":        func(d *gateway.Device) { d.Bacnet.COVLifetime = model.Span(1) },
		"cannot be writable":         func(d *gateway.Device) { d.Points[0].Writable = true },
		"is the point dev/Fan":       func(d *gateway.Device) { d.Points[3].Bacnet = d.Points[2].Bacnet },
		"point dev/Fan: type":        func(d *gateway.Device) { d.Points[2].Bacnet.Type = "LOOP" },
		"point dev/Fan: it names no": func(d *gateway.Device) { d.Points[2].Bacnet = nil },
	} {
		device := deviceAt(h.Addr(), airHandler(7))
		require.NoError(t, h.Check(device))
		change(&device)
		err := h.Check(device)
		require.ErrorContains(t, err, message)
		assert.Equal(t, errs.Invalid, errs.CodeOf(err))
	}
	for _, text := range []string{"0", "255", "00:11", "0a:00:00:05:ba:c0"} {
		station, err := parseStation(5, text)
		require.NoError(t, err)
		assert.Equal(t, text, formatStation(station.MAC))
	}
}

package main

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/tidwall/gjson"
)

// polling has the server poll Modbus devices whose registers all change with every poll, while some
// accept connections and stay silent. Cycles are counted at the devices.
type polling struct {
	devices, registers int
	// Each gateway has one dead unit. The other devices, dead or not, have an endpoint to themselves.
	dead, gateways, unitsPerGateway int
	every                           time.Duration
	// gatewayTimeout is the timeout of the units behind gateways, where a dead one holds up the others
	// for that long. The rest have the default.
	gatewayTimeout time.Duration
	cycles         int
}

func (polling) name() string { return "polling" }

func (w polling) run(ctx context.Context, l *lab) ([]figure, error) {
	devices, err := w.simulate(ctx, l)
	if err != nil {
		return nil, err
	}
	s, err := l.startEmpty(ctx)
	if err != nil {
		return nil, err
	}
	for _, d := range devices {
		if err := w.create(ctx, s, d); err != nil {
			return nil, err
		}
	}
	if err := s.awaitOnline(ctx, len(devices)); err != nil {
		return nil, err
	}

	var live []*simulated
	for _, d := range devices {
		if d.doomed {
			d.goSilent()
		} else {
			live = append(live, d)
		}
	}
	cpuBefore, beforeErr := processorTime(ctx, s.PID())
	began := time.Now()
	sleepErr := sleep(ctx, time.Duration(w.cycles)*w.every)
	ended := time.Now()
	cpuAfter, afterErr := processorTime(ctx, s.PID())
	if err := errors.Join(beforeErr, sleepErr, afterErr); err != nil {
		return nil, err
	}

	missed, longest := 0, time.Duration(0)
	for _, d := range live {
		polls, _ := d.state()
		m, gap := missedCycles(polls, began, ended, w.every)
		missed, longest = missed+m, max(longest, gap)
	}
	if err := s.awaitOnline(ctx, len(live)); err != nil {
		return nil, err
	}
	for _, d := range devices {
		if err := w.check(ctx, s, d); err != nil {
			return nil, err
		}
	}
	return []figure{
		{fmt.Sprintf("Missed cycles: %d Modbus devices of %d registers every %s, %d dead", w.devices, w.registers, w.every, w.dead), float64(missed), "cycles", none},
		{"Longest gap between two polls of a live one", milliseconds(longest), "ms", under(milliseconds(2 * w.every))},
		{"The server's processor time meanwhile", 100 * (cpuAfter - cpuBefore).Seconds() / ended.Sub(began).Seconds(), "% of a core", target{}},
	}, nil
}

func (w polling) simulate(ctx context.Context, l *lab) (devices []*simulated, err error) {
	for endpoint := 0; len(devices) < w.devices; endpoint++ {
		units := make([]*simulated, 1)
		if endpoint < w.gateways {
			units = make([]*simulated, w.unitsPerGateway)
		}
		for i := range units {
			units[i] = &simulated{key: fmt.Sprintf("d%03d", len(devices)+i), doomed: i == 0 && endpoint < w.dead}
		}
		if err := l.serveUnits(ctx, units); err != nil {
			return nil, err
		}
		devices = append(devices, units...)
	}
	return devices, nil
}

func (w polling) create(ctx context.Context, s *server, d *simulated) error {
	points := make([]vars, w.registers)
	for i := range points {
		points[i] = vars{"name": fmt.Sprint("r", i), "address": i, "type": "UINT16"}
	}
	input := vars{"key": d.key, "url": d.url, "unit": d.unit, "pollEvery": w.every.String(), "points": points}
	if d.shared {
		input["timeout"] = w.gatewayTimeout.String()
	}
	_, err := s.call(ctx, operation(`mutation($input: ModbusDeviceInput!) { createModbusDevice(input: $input) { id } }`, vars{"input": input}))
	return err
}

func (s *server) awaitOnline(ctx context.Context, want int) error {
	for {
		data, err := s.call(ctx, operation(`{ devices(where: {online: true}) { totalCount } }`, nil))
		online := int(data.Get("devices.totalCount").Int())
		if err != nil || online == want {
			return err
		}
		if err := sleep(ctx, 50*time.Millisecond); err != nil {
			return fmt.Errorf("%d devices are online, and not %d: %w", online, want, err)
		}
	}
}

// check requires a dead device's points to be DOWN, and a live one's to show its latest poll or the one
// before. The history of its last register must have a sample of each poll.
func (w polling) check(ctx context.Context, s *server, d *simulated) error {
	polls, _ := d.state()
	stored := int64(len(polls) - 1) // A poll begins only once the one before is on disk.
	data, err := s.call(ctx, operation(`query($device: String!, $last: String!, $registers: Int) {
		device(key: $device) { points(first: $registers) { edges { node { key value status } } } }
		point(key: $last) { history(from: "2000-01-01T00:00:00Z", to: "2200-01-01T00:00:00Z", first: 1000) { samples { value } } }
	}`, vars{"device": d.key, "last": fmt.Sprintf("%s/r%d", d.key, w.registers-1), "registers": w.registers}))
	if err != nil {
		return err
	}
	points := data.Get("device.points.edges.#.node").Array()
	if len(points) != w.registers {
		return fmt.Errorf("%s has %d points", d.key, len(points))
	}
	polls, _ = d.state()
	for address, p := range points {
		poll, down := p.Get("value").Int()-int64(address), p.Get("status.0").Str == "DOWN"
		if down != d.doomed || poll < stored || poll > int64(len(polls)) {
			return fmt.Errorf("after %d polls, the server shows %s", len(polls), p.Raw)
		}
	}
	samples := data.Get("point.history.samples.#.value").Array()
	for poll := range stored {
		if !slices.ContainsFunc(samples, func(value gjson.Result) bool { return value.Int() == poll+int64(w.registers) }) {
			return fmt.Errorf("the history of %s lacks poll %d", d.key, poll+1)
		}
	}
	return nil
}

// missedCycles returns how many polls a device lacks between two times, and its longest wait for one.
// Polls count as missed if one gap had room for them, or if many late ones add up to a period.
func missedCycles(polls []time.Time, began, ended time.Time, every time.Duration) (missed int, longest time.Duration) {
	last, count := began, 0
	wait := func(until time.Time) {
		gap := until.Sub(last)
		missed, longest = missed+max(int(gap/every)-1, 0), max(longest, gap)
	}
	for _, poll := range polls {
		if poll.After(ended) {
			break
		}
		if poll.After(began) {
			wait(poll)
			count++
		}
		last = poll
	}
	wait(ended)
	// Where the two times cut the rhythm is chance, which is worth one poll.
	return max(missed, int(ended.Sub(began)/every)-1-count), longest
}

var none = target{"0", func(value float64) bool { return value == 0 }}

func sleep(ctx context.Context, d time.Duration) error {
	select {
	case <-time.After(d):
		return nil
	case <-ctx.Done():
		return ctx.Err()
	}
}

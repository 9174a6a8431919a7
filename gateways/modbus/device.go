package modbus

import (
	"cmp"
	"time"

	"github.com/fieldgraph/fieldgraph/gateways/modbus/internal/wire"
	"github.com/fieldgraph/fieldgraph/internal/gateway"
	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/platform/errs"
)

const (
	maxPoints  = 10_000
	maxRTUUnit = 247
	maxTimeout = time.Minute
)

// device is a gateway.Device that has been checked. Only its tally changes.
type device struct {
	key       string
	pollEvery time.Duration
	endpoint  endpoint
	unit      uint8
	timing    timing
	limits    blockLimits
	// writeMultiple makes single writes use functions 15 and 16.
	writeMultiple bool
	points        []*point
	// tally is nil for what a scan sends, which is not counted.
	tally *tally
}

type timing struct {
	timeout, connectPause, requestGap time.Duration
}

func newDevice(config gateway.Device) (*device, error) {
	settings := config.Modbus
	if settings == nil {
		return nil, invalid("the device has no Modbus settings")
	}
	endpoint, err := parseEndpoint(settings.URL)
	if err != nil {
		return nil, errs.In(err, "url")
	}
	if err := checkSettings(config, endpoint); err != nil {
		return nil, err
	}
	d := &device{
		key:       config.Key,
		pollEvery: config.PollEvery,
		endpoint:  endpoint,
		unit:      uint8(settings.Unit),
		timing: timing{
			timeout:      settings.Timeout.Length(),
			connectPause: settings.ConnectPause.Length(),
			requestGap:   settings.RequestGap.Length(),
		},
		limits:        blockLimits{maxBlock: settings.MaxBlock, maxGap: settings.MaxGap},
		writeMultiple: settings.WriteMultiple,
		tally:         &tally{},
	}
	for _, pointConfig := range config.Points {
		p, err := newPoint(pointConfig, settings.MaxBlock)
		if err != nil {
			return nil, errs.In(err, "point %s", pointConfig.Key)
		}
		d.points = append(d.points, p)
	}
	return d, nil
}

func checkSettings(config gateway.Device, endpoint endpoint) error {
	settings := config.Modbus
	return cmp.Or(
		checkUnit(settings.Unit, endpoint),
		checkDuration("pollEvery", config.PollEvery, 10*time.Millisecond, 24*time.Hour),
		checkDuration("timeout", settings.Timeout.Length(), 10*time.Millisecond, maxTimeout),
		checkDuration("connectPause", settings.ConnectPause.Length(), 0, 30*time.Second),
		checkDuration("requestGap", settings.RequestGap.Length(), 0, 10*time.Second),
		checkRange("maxBlock", settings.MaxBlock, 1, wire.MaxReadRegisters),
		checkRange("maxGap", settings.MaxGap, 0, wire.MaxReadRegisters),
		checkRange("the number of points", len(config.Points), 0, maxPoints),
	)
}

func checkUnit(unit int, endpoint endpoint) error {
	if endpoint.scheme == schemeTCP {
		return checkRange("unit", unit, 0, 255)
	}
	// On RTU, unit 0 is a broadcast, which no device answers.
	return checkRange("unit", unit, 1, maxRTUUnit)
}

func checkRange(name string, value, least, most int) error {
	if value < least || value > most {
		return invalid("%s must be from %d to %d, not %d", name, least, most, value)
	}
	return nil
}

func checkDuration(name string, value, least, most time.Duration) error {
	if value < least || value > most {
		return invalid("%s must be from %s to %s, not %s", name, model.Span(least), model.Span(most), model.Span(value))
	}
	return nil
}

func invalid(format string, args ...any) error { return errs.New(errs.Invalid, format, args...) }

func unavailable(format string, args ...any) error {
	return errs.New(errs.Unavailable, format, args...)
}

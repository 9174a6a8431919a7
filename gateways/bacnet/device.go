package bacnet

import (
	"cmp"
	"time"

	"github.com/fieldgraph/fieldgraph/gateways/bacnet/codec"
	"github.com/fieldgraph/fieldgraph/internal/gateway"
	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/platform/errs"
)

const (
	shortestTimeout  = 10 * time.Millisecond
	longestTimeout   = time.Minute
	maxRetries       = 5
	shortestLifetime = 10 * time.Second
	longestLifetime  = 24 * time.Hour
)

// target is a device to be found, and how patiently to ask it.
type target struct {
	instance uint32
	// given is as much of the route as the settings have.
	given   route
	timeout time.Duration
	retries int
}

func newTarget(settings model.BacnetSettings) (t target, err error) {
	if err := checkInstance("instance", settings.Instance); err != nil {
		return t, err
	}
	if settings.Retries < 0 || settings.Retries > maxRetries {
		return t, invalid("retries must be from 0 to %d", maxRetries)
	}
	t.instance, t.retries = uint32(settings.Instance), settings.Retries
	if t.given.station, err = parseStation(settings.Network, settings.Station); err != nil {
		return t, err
	}
	if settings.Address != "" {
		if t.given.ip, err = parseHost(settings.Address); err != nil {
			return t, errs.In(err, "address")
		}
	} else if t.given.isRouted() {
		return t, invalid("a network and a station need the address of their router")
	}
	t.timeout, err = spanWithin("timeout", settings.Timeout, gateway.BacnetTimeout, shortestTimeout, longestTimeout)
	return t, err
}

// mayBeAt reports whether a route agrees with all that was given.
func (t target) mayBeAt(r route) bool {
	return !t.given.ip.IsValid() || t.given == r || (t.given.ip == r.ip && !t.given.isRouted())
}

func checkInstance(name string, instance int) error {
	if instance < 0 || instance > gateway.MaxBacnetInstance {
		return invalid("%s must be from 0 to %d", name, gateway.MaxBacnetInstance)
	}
	return nil
}

func spanWithin(name string, d model.Duration, fallback, low, high time.Duration) (time.Duration, error) {
	if d.Months == 0 && d.Days <= 1 {
		span := cmp.Or(time.Duration(d.Days)*24*time.Hour+d.Clock, fallback)
		if low <= span && span <= high {
			return span, nil
		}
	}
	return 0, invalid("%s must be from %v to %v", name, model.Span(low), model.Span(high))
}

// device is a gateway.Device that has been checked.
type device struct {
	target
	key               string
	pollEvery         time.Duration
	cov               bool
	covLifetime       time.Duration
	registerForEvents bool
	points            []*point
}

// Check refuses a device that cannot work, as Driver.Check does, but needs no socket.
func Check(config gateway.Device) error {
	_, err := newDevice(config)
	return err
}

func newDevice(config gateway.Device) (d *device, err error) {
	settings := config.Bacnet
	switch {
	case settings == nil:
		return nil, invalid("the device has no BACnet settings")
	case config.PollEvery <= 0:
		return nil, invalid("pollEvery must be above zero")
	case len(config.Points) > gateway.MaxBacnetObjects:
		return nil, invalid("a device has at most %d points", gateway.MaxBacnetObjects)
	}
	d = &device{key: config.Key, pollEvery: config.PollEvery, cov: settings.COV, registerForEvents: settings.RegisterForEvents}
	if d.target, err = newTarget(*settings); err != nil {
		return nil, err
	}
	d.covLifetime, err = spanWithin("covLifetime", settings.COVLifetime, gateway.BacnetCOVLifetime, shortestLifetime, longestLifetime)
	if err != nil {
		return nil, err
	}
	keys := map[codec.ObjectID]string{}
	for _, described := range config.Points {
		p, err := newPoint(described)
		if err != nil {
			return nil, errs.In(err, "point %s", described.Key)
		}
		if other, taken := keys[p.object]; taken {
			return nil, invalid("point %s: %v is the point %s already", p.key, p.object, other)
		}
		keys[p.object] = p.key
		d.points = append(d.points, p)
	}
	return d, nil
}

package modbus

import (
	"cmp"
	"errors"
	"slices"
	"sync"
	"time"

	"github.com/fieldgraph/fieldgraph/gateways/modbus/internal/wire"
	"github.com/fieldgraph/fieldgraph/internal/gateway"
)

var (
	_ gateway.LinkDiagnoser   = (*Driver)(nil)
	_ gateway.DeviceDiagnoser = (*poller)(nil)
)

// tally is what has been counted for one device.
type tally struct {
	traffic gateway.Meter

	mu    sync.Mutex // Guards the fields below.
	polls int64
	// lost is how far the polls have fallen behind their rhythm in all. Each period of it is a missed cycle.
	lost      time.Duration
	nextRetry time.Time
}

func (t *tally) polled(lost time.Duration) {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.polls++
	t.lost += lost
	t.nextRetry = time.Time{}
}

func (t *tally) failed(nextRetry time.Time) {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.nextRetry = nextRetry
}

func (d *device) diagnostics() gateway.DeviceDiagnostics {
	t := d.tally
	t.mu.Lock()
	defer t.mu.Unlock()
	return gateway.DeviceDiagnostics{Traffic: t.traffic.Traffic(), Polls: t.polls, MissedCycles: int64(t.lost / d.pollEvery), NextRetry: t.nextRetry}
}

// Diagnostics implements gateway.DeviceDiagnoser.
func (p *poller) Diagnostics() gateway.DeviceDiagnostics {
	found := p.device.diagnostics()
	found.Link = p.device.endpoint.String()
	return found
}

// Links implements gateway.LinkDiagnoser. A link that only a scan uses is left out.
func (d *Driver) Links() []gateway.LinkDiagnostics {
	d.mu.Lock()
	defer d.mu.Unlock()
	var links []gateway.LinkDiagnostics
	for _, l := range d.links {
		if found := l.diagnostics(); found.Devices > 0 {
			links = append(links, found)
		}
	}
	slices.SortFunc(links, func(a, b gateway.LinkDiagnostics) int { return cmp.Compare(a.Name, b.Name) })
	return links
}

func (l *link) diagnostics() gateway.LinkDiagnostics {
	l.mu.Lock()
	defer l.mu.Unlock()
	found := gateway.LinkDiagnostics{
		Traffic: l.connection.traffic.Traffic(), Name: l.endpoint.String(), Connected: l.connection.connected.Load(),
		Devices: len(l.devices), Waiting: len(l.commands) + len(l.polls),
	}
	for _, d := range l.devices {
		if retry := d.diagnostics().NextRetry; !retry.IsZero() && (found.NextRetry.IsZero() || retry.Before(found.NextRetry)) {
			found.NextRetry = retry
		}
	}
	return found
}

// outcomeOf takes the error of a request that was sent.
func outcomeOf(err error) gateway.Outcome {
	switch {
	case err == nil:
		return gateway.Answered
	case errors.As(err, new(wire.Exception)):
		return gateway.Refused
	case errors.Is(err, errNoReply):
		return gateway.TimedOut
	case errors.As(err, new(wire.Garbled)):
		return gateway.Malformed
	default:
		return gateway.Disconnected
	}
}

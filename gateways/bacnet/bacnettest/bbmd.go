package bacnettest

import (
	"maps"
	"net/netip"
	"slices"
	"sync"
	"testing"
	"time"

	"github.com/fieldgraph/fieldgraph/gateways/bacnet/codec"
)

// Grace is how long a BBMD keeps a registration beyond its time to live, as the standard has it.
const Grace = 30 * time.Second

// BBMD passes broadcasts between the devices on its subnet and registered foreign devices.
type BBMD struct {
	*socket
	now func() time.Time

	mu            sync.Mutex
	subnet        []netip.AddrPort
	expiries      map[netip.AddrPort]time.Time
	registrations int
	refusing      bool
}

// StartBBMD runs a BBMD whose registrations expire by the given clock, or with nil by the real one.
func StartBBMD(t testing.TB, now func() time.Time) *BBMD {
	t.Helper()
	if now == nil {
		now = time.Now
	}
	b := &BBMD{socket: listen(t, freePort), now: now, expiries: map[netip.AddrPort]time.Time{}}
	b.serve(t, b.receive)
	return b
}

// Attach puts a Device or Router on the BBMD's subnet. A station brings its whole router.
func (b *BBMD) Attach(node interface{ Addr() netip.AddrPort }) {
	b.mu.Lock()
	defer b.mu.Unlock()
	if !slices.Contains(b.subnet, node.Addr()) {
		b.subnet = append(b.subnet, node.Addr())
	}
}

// Registered counts the foreign devices whose registration has not expired.
func (b *BBMD) Registered() int {
	b.mu.Lock()
	defer b.mu.Unlock()
	return len(b.foreignDevices())
}

// Registrations counts all that were ever accepted, renewals too.
func (b *BBMD) Registrations() int {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.registrations
}

// Reboot forgets all registrations. It tells nobody.
func (b *BBMD) Reboot() {
	b.mu.Lock()
	defer b.mu.Unlock()
	clear(b.expiries)
}

// Refuse sets whether registrations are refused.
func (b *BBMD) Refuse(refusing bool) {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.refusing = refusing
}

func (b *BBMD) foreignDevices() []netip.AddrPort {
	now := b.now()
	maps.DeleteFunc(b.expiries, func(_ netip.AddrPort, expiry time.Time) bool { return !now.Before(expiry) })
	return slices.Collect(maps.Keys(b.expiries))
}

func (b *BBMD) receive(frame codec.Frame, from netip.AddrPort) {
	b.mu.Lock()
	defer b.mu.Unlock()
	answer := func(result codec.ResultCode) {
		b.write(codec.Frame{Function: codec.BVLCResult, Result: result}.Encode(), from)
	}
	switch foreign := b.foreignDevices(); {
	case frame.Function == codec.RegisterForeignDevice && b.refusing:
		answer(codec.ResultRegisterRefused)
	case frame.Function == codec.RegisterForeignDevice:
		b.expiries[from] = b.now().Add(time.Duration(frame.TTL)*time.Second + Grace)
		b.registrations++
		answer(codec.ResultSuccess)
	case frame.Function == codec.DistributeBroadcast && !slices.Contains(foreign, from):
		answer(codec.ResultDistributeRefused)
	case frame.Function == codec.DistributeBroadcast:
		b.forward(frame.NPDU, from, append(foreign, b.subnet...))
	case frame.Function == codec.Broadcast && slices.Contains(b.subnet, from):
		b.forward(frame.NPDU, from, foreign)
	}
}

func (b *BBMD) forward(npdu codec.NPDU, origin netip.AddrPort, to []netip.AddrPort) {
	datagram := codec.Frame{Function: codec.Forwarded, Origin: origin, NPDU: npdu}.Encode()
	for _, addr := range to {
		if addr != origin {
			b.write(datagram, addr)
		}
	}
}

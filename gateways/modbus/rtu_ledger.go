package modbus

import (
	"bytes"
	"cmp"
	"slices"
	"time"

	"github.com/jonboulle/clockwork"

	"github.com/fieldgraph/fieldgraph/gateways/modbus/internal/wire"
	"github.com/fieldgraph/fieldgraph/internal/model"
)

// lateLimit is how long after its timeout a reply is still reckoned with. Without a limit, a unit
// that ignores our markers would never be asked for its values again.
const lateLimit = time.Minute

// ledger keeps a late RTU reply from being taken for a later one.
//
// RTU has no transaction ids, but a unit answers in order. So the ledger lists the replies that
// each unit still owes. A request whose reply would look like one of those is held back, and a
// marker is sent first: a read whose reply looks different. Once that has come, nothing older can.
//
// It outlives connections, since a serial server hands late bytes to whoever is connected.
type ledger struct {
	clock clockwork.Clock
	units map[uint8]*account
}

type account struct {
	// owed is in the order of sending.
	owed []debt
	// proven is the latest two reads with different signatures that the unit has answered.
	proven []request
}

type debt struct {
	signature []byte
	expires   time.Time
}

func newLedger(clock clockwork.Clock) *ledger {
	return &ledger{clock: clock, units: map[uint8]*account{}}
}

func (l *ledger) account(unit uint8) *account {
	a := l.units[unit]
	if a == nil {
		a = &account{}
		l.units[unit] = a
	}
	now := l.clock.Now()
	a.owed = slices.DeleteFunc(a.owed, func(d debt) bool { return now.After(d.expires) })
	return a
}

func (l *ledger) sent(r request, timeout time.Duration) {
	a := l.account(r.unit)
	a.owed = append(a.owed, debt{signature: r.signature(), expires: l.clock.Now().Add(timeout + lateLimit)})
}

// received reports whether a reply was owed. It settles the oldest debt that the reply fits, which
// is the least that the reply proves, and all before that one.
func (l *ledger) received(reply wire.Frame) bool {
	a := l.account(reply.Unit)
	i := slices.IndexFunc(a.owed, func(d debt) bool {
		return bytes.HasPrefix(reply.PDU, d.signature) || reply.PDU[0] == d.signature[0]|wire.ExceptionFlag
	})
	a.owed = slices.Delete(a.owed, 0, i+1)
	return i >= 0
}

// answered notes a read that is safe to use as a marker.
func (l *ledger) answered(r request) {
	if !wire.IsRead(r.function) {
		return
	}
	a := l.account(r.unit)
	others := slices.DeleteFunc(a.proven, r.looksLike)
	a.proven = append(others[max(len(others)-1, 0):], r)
}

// markerFor returns a read that must be answered before r is sent, if one is needed.
func (l *ledger) markerFor(r request) (request, bool) {
	a := l.account(r.unit)
	if !slices.ContainsFunc(a.owed, func(d debt) bool { return bytes.Equal(d.signature, r.signature()) }) {
		return request{}, false
	}
	for _, read := range a.proven {
		if !read.looksLike(r) {
			return read, true
		}
	}
	return resized(r), true
}

func (r request) looksLike(other request) bool { return bytes.Equal(r.signature(), other.signature()) }

// resized returns the shortest read at r's address whose reply looks unlike r's. The unit may
// well refuse it, which serves as a marker too.
func resized(r request) request {
	s := span{table: cmp.Or(r.table(), model.TableHolding), start: int(r.address), end: int(r.address) + 1}
	for readRequest(r.unit, s).looksLike(r) {
		if s.end < wire.Addresses {
			s.end++
		} else {
			s.start--
		}
	}
	return readRequest(r.unit, s)
}

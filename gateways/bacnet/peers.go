package bacnet

import (
	"context"
	"maps"
	"math/rand/v2"
	"net/netip"
	"sync"
	"sync/atomic"
	"time"

	"github.com/fieldgraph/fieldgraph/gateways/bacnet/codec"
)

// The bounds on requests in flight.
const (
	perDevice = 2
	// A station behind a router is usually a small controller on a slow line.
	perStation = 1
	perRouter  = 8
	// Probes of stations that are down have places of their own, so that they starve no others.
	probesPerRouter = 4
)

// lateReplies is how long after its request has ended a reply is still reckoned with.
const lateReplies = time.Minute

// places is a semaphore that serves its waiters in order.
type places chan struct{}

// router bounds the requests to all the stations behind one address.
type router struct{ requests, probes places }

// peer is what the requests on one route share.
type peer struct {
	places places
	// router is nil for a device on IP.
	router *router

	// The lock of peers guards these.
	users    int
	lastUsed time.Time
	nextID   uint8
	open     map[uint8]chan packet
	// owed has the invoke ids whose replies may yet come, with the time until which they may.
	owed map[uint8]time.Time
}

// peers matches replies to requests, by route and invoke id.
type peers struct {
	waiting atomic.Int64

	mu       sync.Mutex
	byRoute  map[route]*peer
	routers  map[netip.AddrPort]*router
	prunedAt time.Time
}

// transaction is one request's hold on a peer, over all its attempts.
type transaction struct {
	peer    *peer
	id      uint8
	replies chan packet
	// unsettled says that an attempt ended without its reply.
	unsettled bool
}

// begin waits until the device has a place for a request. The caller must call end.
func (ps *peers) begin(ctx context.Context, to route) (*transaction, error) {
	p := ps.use(to)
	err := ps.take(ctx, p.places)
	ps.mu.Lock()
	defer ps.mu.Unlock()
	if err != nil {
		p.users--
		return nil, err
	}
	t := &transaction{peer: p, id: p.freeID(), replies: make(chan packet, 2*maxWindow)}
	p.open[t.id] = t.replies
	return t, nil
}

func (ps *peers) end(t *transaction) {
	ps.mu.Lock()
	defer ps.mu.Unlock()
	p := t.peer
	delete(p.open, t.id)
	p.users--
	p.lastUsed = time.Now()
	if t.unsettled {
		p.owed[t.id] = p.lastUsed.Add(lateReplies)
	}
	<-p.places
}

func (ps *peers) take(ctx context.Context, from places) error {
	ps.waiting.Add(1)
	defer ps.waiting.Add(-1)
	select {
	case from <- struct{}{}:
		return nil
	case <-ctx.Done():
		return ctx.Err()
	}
}

func (ps *peers) use(to route) *peer {
	ps.mu.Lock()
	defer ps.mu.Unlock()
	ps.prune()
	p := ps.byRoute[to]
	if p == nil {
		p = &peer{
			places: make(places, perDevice),
			nextID: uint8(rand.UintN(256)), // It need only differ from that of the last run.
			open:   map[uint8]chan packet{},
			owed:   map[uint8]time.Time{},
		}
		if to.isRouted() {
			if ps.routers[to.ip] == nil {
				ps.routers[to.ip] = &router{requests: make(places, perRouter), probes: make(places, probesPerRouter)}
			}
			p.places, p.router = make(places, perStation), ps.routers[to.ip]
		}
		ps.byRoute[to] = p
	}
	p.users++
	return p
}

// prune now and then forgets the peers that owe nothing, such as those of an old scan.
func (ps *peers) prune() {
	if time.Since(ps.prunedAt) < lateReplies {
		return
	}
	ps.prunedAt = time.Now()
	maps.DeleteFunc(ps.byRoute, func(_ route, p *peer) bool { return p.users == 0 && time.Since(p.lastUsed) > lateReplies })
	clear(ps.routers)
	for to, p := range ps.byRoute {
		if p.router != nil {
			ps.routers[to.ip] = p.router
		}
	}
}

// freeID passes over the ids that are owed a reply, unless all are.
func (p *peer) freeID() uint8 {
	now := time.Now()
	for tried := 0; ; tried++ {
		p.nextID++
		if p.open[p.nextID] == nil && (tried >= 256 || now.After(p.owed[p.nextID])) {
			delete(p.owed, p.nextID)
			return p.nextID
		}
	}
}

// deliver drops a reply that is late, or that comes from another station than the one asked.
func (ps *peers) deliver(reply packet) {
	apdu := reply.NPDU.APDU
	if apdu.Type == codec.SegmentAck {
		return // No request is sent in segments.
	}
	ps.mu.Lock()
	defer ps.mu.Unlock()
	if p := ps.byRoute[reply.from]; p != nil {
		offer(p.open[apdu.InvokeID], reply)
	}
}

// deliverToNetwork gives a router's refusal to every request that is on its way to a network.
func (ps *peers) deliverToNetwork(refusal packet, network uint16) {
	ps.mu.Lock()
	defer ps.mu.Unlock()
	if ps.routers[refusal.sender] == nil || network == 0 {
		return
	}
	for to, p := range ps.byRoute {
		if to.ip == refusal.sender && to.station.Network == network {
			for _, replies := range p.open {
				offer(replies, refusal)
			}
		}
	}
}

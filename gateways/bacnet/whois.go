package bacnet

import (
	"cmp"
	"context"
	"errors"
	"maps"
	"net/netip"
	"slices"
	"sync"
	"time"

	"github.com/fieldgraph/fieldgraph/gateways/bacnet/codec"
	"github.com/fieldgraph/fieldgraph/internal/gateway"
	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/platform/errs"
)

const (
	maxSearchAddresses = 4096
	maxFound           = 10000
	// searchPace spaces the addresses of a search. Datagrams to absent hosts wait in the socket's
	// buffer, and too many of them would hold up the polls.
	searchPace = 10 * time.Millisecond
)

// search is a gateway.BacnetSearch that has been checked, and what it has found.
type search struct {
	question          codec.WhoIs
	hosts, broadcasts []netip.AddrPort
	configured        bool
	wait              time.Duration

	mu    sync.Mutex // Guards the fields below.
	found map[gateway.BacnetIdentity]struct{}
	// announced has every host, and is true of those that have answered for themselves.
	announced map[netip.AddrPort]bool
}

// CheckWhoIs implements gateway.BacnetNetwork.
func (d *Driver) CheckWhoIs(config gateway.BacnetSearch) error {
	_, err := d.newSearch(config)
	return err
}

func (d *Driver) newSearch(config gateway.BacnetSearch) (s *search, err error) {
	low, high := model.Or(config.Low, 0), model.Or(config.High, gateway.MaxBacnetInstance)
	targets := len(config.Addresses) + len(config.Broadcasts)
	switch err := cmp.Or(checkInstance("the lowest instance", low), checkInstance("the highest instance", high)); {
	case err != nil:
		return nil, err
	case low > high:
		return nil, invalid("the lowest instance is above the highest")
	case targets == 0 && !config.Configured:
		return nil, invalid("there is no address to ask at")
	case targets > maxSearchAddresses:
		return nil, invalid("a search has at most %d addresses", maxSearchAddresses)
	case config.Configured && !d.canBroadcast():
		return nil, invalid("the server was started with neither a BACnet broadcast address nor a BBMD")
	}
	s = &search{configured: config.Configured, found: map[gateway.BacnetIdentity]struct{}{}, announced: map[netip.AddrPort]bool{}}
	if config.Low != nil || config.High != nil {
		s.question.Range = &codec.InstanceRange{Low: uint32(low), High: uint32(high)}
	}
	for _, text := range config.Addresses {
		host, err := parseHost(text)
		if err != nil {
			return nil, errs.In(err, "addresses")
		}
		if _, repeated := s.announced[host]; !repeated {
			s.hosts, s.announced[host] = append(s.hosts, host), false
		}
	}
	for _, text := range config.Broadcasts {
		address, err := ParseAddress(text)
		if err != nil {
			return nil, errs.In(err, "broadcasts")
		}
		s.broadcasts = append(s.broadcasts, address)
	}
	s.wait, err = spanWithin("wait", model.Span(config.Wait), gateway.BacnetTimeout, shortestTimeout, longestTimeout)
	return s, err
}

// WhoIs implements gateway.BacnetNetwork. Everybody is asked twice, since answers to a broadcast
// come all at once and some get lost. It fails if a broadcast cannot be made and nothing is found.
func (d *Driver) WhoIs(ctx context.Context, config gateway.BacnetSearch) ([]gateway.BacnetIdentity, error) {
	s, err := d.newSearch(config)
	if err != nil {
		return nil, err
	}
	if d.running.Err() != nil {
		return nil, public(ctx, errClosed)
	}
	stop := d.socket.watch(func(p packet) {
		if announcement, ok := iAmIn(p); ok {
			s.note(p.from, announcement)
		}
	})
	var asking sync.WaitGroup
	var failure error
	asking.Go(func() { failure = d.askEverybody(ctx, s) })
	for _, host := range s.hosts {
		asking.Go(func() { d.askHost(ctx, s, host) })
		if !pause(ctx, searchPace, nil) {
			break
		}
	}
	asking.Wait()
	stop()
	if err := cmp.Or(ctx.Err(), failure); ctx.Err() != nil || (err != nil && len(s.found) == 0) {
		return nil, public(ctx, err)
	}
	return slices.SortedFunc(maps.Keys(s.found), func(a, b gateway.BacnetIdentity) int {
		return cmp.Or(a.Instance-b.Instance, cmp.Compare(a.Address, b.Address), a.Network-b.Network, cmp.Compare(a.Station, b.Station))
	}), nil
}

func (d *Driver) askEverybody(ctx context.Context, s *search) (failure error) {
	for range 2 {
		failure = nil
		for _, address := range s.broadcasts {
			failure = cmp.Or(d.socket.send(address, codec.Frame{Function: codec.Broadcast, NPDU: whoIs(s.question, everywhere)}), failure)
		}
		if s.configured {
			failure = cmp.Or(d.broadcast(ctx, s.question, gateway.BacnetTimeout), failure)
		}
		if !pause(ctx, s.wait/2, nil) {
			break
		}
	}
	return failure
}

// askHost falls back to reading the device object, for a device whose I-Am is a broadcast that
// does not reach the socket, and for one that ignores a Who-Is which is not a broadcast.
func (d *Driver) askHost(ctx context.Context, s *search, host netip.AddrPort) {
	for range 2 {
		if d.askAt(route{ip: host}, s.question) != nil || !pause(ctx, s.wait/4, nil) {
			return // A host that cannot be reached is like one that does not answer.
		}
	}
	if !s.hasAnnounced(host) {
		c := caller{socket: d.socket, meter: new(gateway.Meter), route: route{ip: host}, timeout: s.wait / 2}
		if instance, err := c.whoIsThere(ctx); err == nil {
			if announcement, err := c.introduce(ctx, instance); err == nil {
				s.note(c.route, announcement)
			}
		}
		return
	}
	pause(ctx, s.wait/2, nil) // It may be a router, with slow stations behind it.
}

func (s *search) hasAnnounced(host netip.AddrPort) bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.announced[host]
}

// note keeps the answers of those that were asked. Two devices with one instance stay two.
func (s *search) note(from route, announcement codec.IAm) {
	s.mu.Lock()
	defer s.mu.Unlock()
	_, asked := s.announced[from.ip]
	if asked && !from.isRouted() {
		s.announced[from.ip] = true
	}
	if (asked || s.configured || len(s.broadcasts) > 0) && s.question.Includes(announcement.Device) && len(s.found) < maxFound {
		s.found[identityOf(from, announcement)] = struct{}{}
	}
}

func identityOf(at route, announcement codec.IAm) gateway.BacnetIdentity {
	return gateway.BacnetIdentity{
		Instance: int(announcement.Device),
		Address:  at.ip.String(), Network: int(at.station.Network), Station: formatStation(at.station.MAC),
		VendorID: int(announcement.Vendor), MaxAPDU: usableAPDU(announcement), Segments: announcement.Segmentation.Transmits(),
	}
}

func usableAPDU(announcement codec.IAm) int {
	return int(min(max(announcement.MaxAPDU, codec.MinAPDU), codec.MaxAPDU))
}

// everywhere is the address that routers pass on to all their networks.
var everywhere = codec.Address{Network: codec.GlobalNetwork}

func whoIs(question codec.WhoIs, to codec.Address) codec.NPDU {
	return codec.NPDU{Destination: to, HopCount: codec.MaxHops, APDU: codec.APDU{
		Type: codec.UnconfirmedRequest, Service: codec.ServiceWhoIs, Data: question.Encode(),
	}}
}

// askAt sends a Who-Is to one station, or to one host and to all that may be behind it.
func (d *Driver) askAt(to route, question codec.WhoIs) error {
	return d.socket.send(to.ip, codec.Frame{Function: codec.Unicast, NPDU: whoIs(question, cmp.Or(to.station, everywhere))})
}

func (d *Driver) canBroadcast() bool { return d.broadcastTo.IsValid() || d.foreign != nil }

// broadcast sends a Who-Is in the ways that the operator gave.
func (d *Driver) broadcast(ctx context.Context, question codec.WhoIs, timeout time.Duration) (err error) {
	if !d.canBroadcast() {
		return errors.New("it has no address, and there is neither a broadcast address nor a BBMD to seek it by")
	}
	if d.broadcastTo.IsValid() {
		err = d.socket.send(d.broadcastTo, codec.Frame{Function: codec.Broadcast, NPDU: whoIs(question, everywhere)})
	}
	if d.foreign != nil {
		err = cmp.Or(d.foreign.distribute(ctx, whoIs(question, everywhere), timeout), err)
	}
	return err
}

func iAmIn(p packet) (codec.IAm, bool) {
	apdu, ok := p.apdu()
	if !ok || apdu.Type != codec.UnconfirmedRequest || apdu.Service != codec.ServiceIAm {
		return codec.IAm{}, false
	}
	announcement, err := codec.DecodeIAm(apdu.Data)
	return announcement, err == nil && announcement.Device <= gateway.MaxBacnetInstance
}

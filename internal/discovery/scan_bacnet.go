package discovery

import (
	"cmp"
	"context"
	"maps"
	"slices"
	"time"

	"github.com/fieldgraph/fieldgraph/ent"
	"github.com/fieldgraph/fieldgraph/ent/discovereddevice"
	"github.com/fieldgraph/fieldgraph/internal/devices"
	"github.com/fieldgraph/fieldgraph/internal/discovery/plan"
	"github.com/fieldgraph/fieldgraph/internal/gateway"
	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/platform/errs"
)

const (
	maxAnswers = 1000
	// A device that answers ever so slowly must not hold up the scan for good.
	maxDescribeTime = 15 * time.Minute
)

var errNoAnswer = errs.New(errs.Unavailable, "no device answered")

// place tells one BACnet device from every other, also from one with the same instance.
type place struct {
	instance int
	address  string
	network  int
	station  string
}

func placeOf(d *ent.DiscoveredDevice) place { return place{d.Number, d.Address, d.Network, d.Station} }

func (p place) compare(other place) int {
	return cmp.Or(cmp.Compare(p.instance, other.instance), cmp.Compare(p.address, other.address),
		cmp.Compare(p.network, other.network), cmp.Compare(p.station, other.station))
}

// sighting is a device that has answered.
type sighting struct {
	place
	// heardBy names the broadcast that it answered, if it was one.
	heardBy string
	// knownID is its earlier find, or 0.
	knownID   int64
	duplicate bool
}

// survey is what the searches of a scan have heard, and where they have asked.
type survey struct {
	heard      map[place]*sighting
	addresses  []string
	broadcasts []string
}

// searchesOf asks at each broadcast address alone, to know afterwards who can be heard by which.
func searchesOf(b *plan.Bacnet) (searches []gateway.BacnetSearch) {
	add := func(search gateway.BacnetSearch) {
		if search.Wait = b.Wait; b.Low > 0 || b.High < gateway.MaxBacnetInstance {
			search.Low, search.High = &b.Low, &b.High
		}
		searches = append(searches, search)
	}
	if len(b.Unicasts) > 0 {
		add(gateway.BacnetSearch{Addresses: b.Addresses()})
	}
	for _, broadcast := range b.Broadcasts {
		add(gateway.BacnetSearch{Broadcasts: []string{broadcast}})
	}
	if b.Configured {
		add(gateway.BacnetSearch{Configured: true})
	}
	return searches
}

func broadcastOf(search gateway.BacnetSearch) string {
	switch {
	case search.Configured:
		return "configured"
	case len(search.Broadcasts) > 0:
		return search.Broadcasts[0]
	default:
		return ""
	}
}

func (j *job) scanBacnet(ctx context.Context) error {
	found := &survey{heard: map[place]*sighting{}}
	for _, search := range searchesOf(j.bacnet) {
		if err := j.search(ctx, search, found); err != nil {
			return err
		}
	}
	if err := j.recognise(ctx, found); err != nil {
		return err
	}
	sightings := slices.SortedFunc(maps.Values(found.heard), func(a, b *sighting) int { return a.compare(b.place) })
	return forEach(ctx, sightings, j.read)
}

// whoIs returns only what the realm asked for and may know of: the gateway's one socket also hears
// the answers to others.
func (j *job) whoIs(ctx context.Context, search gateway.BacnetSearch) (places []place, err error) {
	realm, err := j.realm(ctx)
	if err != nil {
		return nil, err
	}
	if err := checkSearch(realm, search); err != nil {
		return nil, err
	}
	answers, err := j.gateways.Bacnet.WhoIs(ctx, search)
	for _, answer := range answers {
		asked := j.inRange(answer.Instance) && (broadcastOf(search) != "" || slices.Contains(search.Addresses, answer.Address))
		if asked && devices.CheckBacnetAddress(realm, answer.Address) == nil {
			places = append(places, place{answer.Instance, answer.Address, answer.Network, answer.Station})
		}
	}
	return places, err
}

func (j *job) inRange(instance int) bool {
	return instance >= j.bacnet.Low && instance <= j.bacnet.High
}

func (j *job) search(ctx context.Context, search gateway.BacnetSearch, found *survey) error {
	places, failure := j.whoIs(ctx, search)
	broadcast := broadcastOf(search)
	if failure == nil && broadcast == "" {
		found.addresses = search.Addresses
	} else if failure == nil {
		found.broadcasts = append(found.broadcasts, broadcast)
	}
	return j.record(ctx, func(_ context.Context, r *report) error {
		r.done = 1
		answering := map[string]bool{}
		for _, p := range places {
			answering[p.address] = true
		}
		for _, p := range places {
			if found.heard[p] != nil {
				continue
			}
			if len(found.heard) == maxAnswers {
				r.problem(cmp.Or(broadcast, p.address),
					errs.New(errs.LimitExceeded, "more than %d devices answered; scan the instances from %d on apart", maxAnswers, p.instance))
				break
			}
			found.heard[p] = &sighting{place: p, heardBy: broadcast}
			r.added++
			r.found++
		}
		if broadcast != "" {
			if len(places) == 0 {
				r.problem(broadcast, cmp.Or[error](failure, errNoAnswer))
			}
			return nil
		}
		for _, unicast := range j.bacnet.Unicasts {
			if !slices.ContainsFunc(unicast.Addresses, func(address string) bool { return answering[address] }) {
				r.problem(unicast.Target, cmp.Or[error](failure, errNoAnswer))
			}
		}
		return nil
	})
}

// recognise gives the sightings their earlier finds, and notes the finds that were asked in vain and
// the instances that several devices have.
func (j *job) recognise(ctx context.Context, found *survey) error {
	known, err := WithoutPoints(j.store.DiscoveredDevice.Query()).
		Where(discovereddevice.ProtocolEQ(model.ProtocolBacnet), discovereddevice.NumberGTE(j.bacnet.Low), discovereddevice.NumberLTE(j.bacnet.High)).
		Order(discovereddevice.ByID()).All(ctx)
	if err != nil {
		return err
	}
	byInstance := map[int]*namesakes{}
	of := func(instance int) *namesakes {
		byInstance[instance] = cmp.Or(byInstance[instance], &namesakes{})
		return byInstance[instance]
	}
	for _, s := range found.heard {
		of(s.instance).heard = append(of(s.instance).heard, s)
	}
	var unasked []*ent.DiscoveredDevice
	for _, d := range known {
		switch s, n := found.heard[placeOf(d)], of(d.Number); {
		case s != nil:
			s.knownID = d.ID
		case slices.Contains(found.addresses, d.Address) || slices.Contains(found.broadcasts, d.HeardBy):
			n.silent = append(n.silent, d)
		default:
			unasked = append(unasked, d)
		}
	}
	j.askAgain(ctx, unasked, byInstance)
	return j.record(ctx, func(ctx context.Context, r *report) error {
		if err := j.relink(ctx, r.tx); err != nil { // While the finds still have their old addresses.
			return err
		}
		for _, instance := range slices.Sorted(maps.Keys(byInstance)) {
			if err := byInstance[instance].settle(ctx, r); err != nil {
				return err
			}
		}
		return nil
	})
}

// askAgain sorts the earlier finds that the scan has not asked. If a stranger has the instance of
// one, only its old address can tell whether it has moved, or has a twin.
func (j *job) askAgain(ctx context.Context, unasked []*ent.DiscoveredDevice, byInstance map[int]*namesakes) {
	const atMost = 256
	inDoubt := func(d *ent.DiscoveredDevice) bool { return len(byInstance[d.Number].strangers()) > 0 }
	search := gateway.BacnetSearch{Wait: j.bacnet.Wait, Low: &j.bacnet.Low, High: &j.bacnet.High}
	realm, err := j.realm(ctx)
	for _, d := range unasked {
		if err == nil && inDoubt(d) && devices.CheckBacnetAddress(realm, d.Address) == nil &&
			len(search.Addresses) < atMost && !slices.Contains(search.Addresses, d.Address) {
			search.Addresses = append(search.Addresses, d.Address)
		}
	}
	var places []place
	if len(search.Addresses) > 0 {
		places, err = j.whoIs(ctx, search)
	}
	for _, d := range unasked {
		n, wasAsked := byInstance[d.Number], err == nil && inDoubt(d) && slices.Contains(search.Addresses, d.Address)
		if wasAsked && !slices.Contains(places, placeOf(d)) {
			n.silent = append(n.silent, d)
		} else if wasAsked || d.Answering {
			n.elsewhere = append(n.elsewhere, d)
		}
	}
}

// read describes one device, and stores it. If it cannot be read, its entry says why.
func (j *job) read(ctx context.Context, s *sighting) error {
	realm, err := j.realm(ctx)
	if err != nil {
		return err
	}
	if refusal := devices.CheckBacnetAddress(realm, s.address); refusal != nil {
		return j.record(ctx, func(_ context.Context, r *report) error {
			r.done = 1
			r.problem(s.address, refusal)
			return nil
		})
	}
	settings := gateway.BacnetIdentity{Instance: s.instance, Address: s.address, Network: s.network, Station: s.station}.Settings()
	settings.Timeout = model.Span(j.bacnet.Timeout)
	bounded, cancel := context.WithTimeout(ctx, maxDescribeTime)
	defer cancel()
	description, failure := j.gateways.Bacnet.Describe(bounded, settings, nil)
	if failure != nil && bounded.Err() != nil {
		failure = errs.New(errs.Unavailable, "reading it took more than %s", model.Span(maxDescribeTime))
	}
	return j.record(ctx, func(ctx context.Context, r *report) error {
		r.done = 1
		return j.noteSighting(ctx, r, s, description, failure)
	})
}

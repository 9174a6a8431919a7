// Package plan turns the targets of a scan into the addresses and unit ids to try, within bounds.
package plan

import (
	"cmp"
	"net/netip"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/fieldgraph/fieldgraph/internal/gateway"
	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/platform/errs"
)

const (
	maxAddresses   = 1024
	maxBroadcasts  = 8
	maxEndpoints   = 64
	maxProbes      = 4096
	maxTargetBytes = 512
	lastUnit       = 247
	highestUnit    = 255

	minWait, defaultWait, maxWait = 10 * time.Millisecond, 3 * time.Second, 30 * time.Second
	defaultModbusTimeout          = 500 * time.Millisecond
)

// Bacnet is where to ask for BACnet devices. Every address has its port.
type Bacnet struct {
	Unicasts      []Unicast
	Broadcasts    []string
	Configured    bool
	Low, High     int
	Wait, Timeout time.Duration
}

// Unicast is an address or a network as it was given, with the addresses in it.
type Unicast struct {
	Target    string
	Addresses []string
}

// Addresses returns those of all unicast targets, sorted, each once.
func (b *Bacnet) Addresses() (all []string) {
	for _, u := range b.Unicasts {
		all = append(all, u.Addresses...)
	}
	slices.Sort(all)
	return slices.Compact(all)
}

// ForBacnet checks and spells out BACnet targets.
func ForBacnet(given model.BacnetScanTargets) (*Bacnet, error) {
	b := &Bacnet{
		Configured: given.Configured, Low: model.Or(given.LowInstance, 0), High: model.Or(given.HighInstance, gateway.MaxBacnetInstance),
		Wait:    model.Or(given.Wait, model.Span(defaultWait)).Length(),
		Timeout: model.Or(given.Timeout, model.Span(gateway.BacnetTimeout)).Length(),
	}
	switch {
	case len(given.Addresses)+len(given.Broadcasts) == 0 && !given.Configured:
		return nil, errs.New(errs.Invalid, "there are no targets: give addresses, broadcasts or configured")
	case len(given.Broadcasts) > maxBroadcasts:
		return nil, errs.New(errs.LimitExceeded, "%d broadcasts are given, and the limit is %d", len(given.Broadcasts), maxBroadcasts)
	case b.Low < 0 || b.Low > b.High || b.High > gateway.MaxBacnetInstance:
		return nil, errs.New(errs.Invalid, "the instances must be a range within 0 to %d, and are %d to %d", gateway.MaxBacnetInstance, b.Low, b.High)
	case b.Wait < minWait || b.Wait > maxWait:
		return nil, errs.New(errs.Invalid, "wait must be from %s to %s", minWait, maxWait)
	case b.Timeout < minWait || b.Timeout > time.Minute:
		return nil, errs.New(errs.Invalid, "timeout must be from %s to 1m", minWait)
	}
	room := maxAddresses
	for i, target := range given.Addresses {
		addresses, err := expand(target, room)
		if err != nil {
			return nil, errs.In(err, "addresses[%d]", i)
		}
		room -= len(addresses)
		b.Unicasts = append(b.Unicasts, Unicast{target, addresses})
	}
	for i, target := range given.Broadcasts {
		network, port, ok := parse(target)
		if !ok || !network.IsSingleIP() {
			return nil, errs.New(errs.Invalid, "broadcasts[%d]: %.60q is not an IPv4 address with an optional port", i, target)
		}
		b.Broadcasts = append(b.Broadcasts, netip.AddrPortFrom(network.Addr(), port).String())
	}
	return b, nil
}

func parse(target string) (network netip.Prefix, port uint16, ok bool) {
	host, portText, hasPort := strings.Cut(target, ":")
	if !hasPort {
		portText = strconv.Itoa(gateway.BacnetPort)
	}
	if !strings.Contains(host, "/") {
		host += "/32"
	}
	number, portErr := strconv.ParseUint(portText, 10, 16)
	network, err := netip.ParsePrefix(host)
	return network.Masked(), uint16(number), cmp.Or(portErr, err) == nil && number != 0 && len(target) <= maxTargetBytes
}

// expand leaves out a network's first and last address, which are no hosts.
func expand(target string, room int) (addresses []string, err error) {
	network, port, ok := parse(target)
	if !ok {
		return nil, errs.New(errs.Invalid, "%.60q is not an IPv4 address or network with an optional port", target)
	}
	ip, count := network.Addr(), int64(1)<<(32-network.Bits())
	if count > 2 {
		ip, count = ip.Next(), count-2
	}
	if count > int64(room) {
		return nil, errs.New(errs.LimitExceeded, "with %s the scan has more than its limit of %d addresses", target, maxAddresses)
	}
	for range count {
		if !ip.IsGlobalUnicast() && !ip.IsLoopback() && !ip.IsLinkLocalUnicast() {
			return nil, errs.New(errs.Invalid, "%s is not the address of one device", ip)
		}
		addresses, ip = append(addresses, netip.AddrPortFrom(ip, port).String()), ip.Next()
	}
	return addresses, nil
}

// ForModbus spells out Modbus targets. Their URLs and timeouts are for the gateway to check.
func ForModbus(given []*model.ModbusScanTarget) ([]gateway.ModbusScan, error) {
	if len(given) > maxEndpoints {
		return nil, errs.New(errs.LimitExceeded, "%d Modbus endpoints are given, and the limit is %d", len(given), maxEndpoints)
	}
	scans, probes := make([]gateway.ModbusScan, len(given)), 0
	for i, target := range given {
		units, err := unitsOf(target)
		if err := cmp.Or(model.CheckName("the URL", target.URL, maxTargetBytes), err); err != nil {
			return nil, errs.In(err, "modbus[%d]", i)
		}
		if probes += len(units); probes > maxProbes {
			return nil, errs.New(errs.LimitExceeded, "with modbus[%d] the scan has more than its limit of %d unit ids", i, maxProbes)
		}
		scans[i] = gateway.ModbusScan{URL: target.URL, Units: units, Timeout: model.Or(target.Timeout, model.Span(defaultModbusTimeout)).Length()}
	}
	return scans, nil
}

func unitsOf(target *model.ModbusScanTarget) ([]int, error) {
	if len(target.Units) > highestUnit+1 {
		return nil, errs.New(errs.Invalid, "%d units are given, and there are only %d", len(target.Units), highestUnit+1)
	}
	units := slices.Clone(target.Units)
	if target.Units == nil || target.FirstUnit != nil || target.LastUnit != nil {
		first, last := model.Or(target.FirstUnit, 1), model.Or(target.LastUnit, lastUnit)
		if first < 0 || first > last || last > highestUnit {
			return nil, errs.New(errs.Invalid, "the units must be a range within 0 to %d, and are %d to %d", highestUnit, first, last)
		}
		for unit := first; unit <= last; unit++ {
			units = append(units, unit)
		}
	}
	if len(units) == 0 {
		return nil, errs.New(errs.Invalid, "the list of units is empty")
	}
	slices.Sort(units)
	return slices.Compact(units), nil
}

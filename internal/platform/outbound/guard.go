package outbound

import (
	"net/netip"
	"net/url"
	"slices"
	"strconv"
	"strings"

	"github.com/fieldgraph/fieldgraph/internal/platform/errs"
)

const maxURLBytes = 2048

// guarded has the networks that are no part of the public internet, by what a refusal calls them.
var guarded = []struct {
	kind     string
	networks []netip.Prefix
}{
	{"a loopback", networks("127.0.0.0/8 ::1/128")},
	{"an unspecified", networks("0.0.0.0/8 ::/128")},
	{"a link-local", networks("169.254.0.0/16 fe80::/10")},
	{"a private", networks("10.0.0.0/8 172.16.0.0/12 192.168.0.0/16 fc00::/7 fec0::/10")},
	{"a carrier-grade NAT", networks("100.64.0.0/10")},
	{"a multicast", networks("224.0.0.0/4 ff00::/8")},
	// With IPv6 that carries IPv4 in an obsolete or a local way: compatible, translated, Teredo and local NAT64.
	{"a reserved", networks("192.0.0.0/24 198.18.0.0/15 240.0.0.0/4 ::/96 ::ffff:0:0:0/96 2001::/32 64:ff9b:1::/48")},
}

var (
	nat64     = netip.MustParsePrefix("64:ff9b::/96")
	sixToFour = netip.MustParsePrefix("2002::/16")
)

func networks(list string) (parsed []netip.Prefix) {
	for text := range strings.FieldsSeq(list) {
		parsed = append(parsed, netip.MustParsePrefix(text))
	}
	return parsed
}

func within(list []netip.Prefix, address netip.Addr) bool {
	return slices.ContainsFunc(list, func(network netip.Prefix) bool { return network.Contains(address) })
}

// destination returns the IPv4 address for which an IPv6 address stands, or else the address itself.
func destination(address netip.Addr) netip.Addr {
	switch bytes := address.As16(); {
	case nat64.Contains(address):
		return netip.AddrFrom4([4]byte(bytes[12:]))
	case sixToFour.Contains(address):
		return netip.AddrFrom4([4]byte(bytes[2:6]))
	default:
		return address.Unmap()
	}
}

// CheckAddress refuses an address that is not public, unless the operator has allowed it.
func (c *Client) CheckAddress(address netip.Addr) error {
	address = address.WithZone("") // No network contains an address that has a zone.
	reached := destination(address)
	if within(c.allowed, address) || within(c.allowed, reached) {
		return nil
	}
	for _, group := range guarded {
		if within(group.networks, reached) {
			return errs.New(errs.Invalid, "%s is %s address, which the server calls only if --allow-outbound lists it", address, group.kind)
		}
	}
	return nil
}

// CheckURL refuses what can be told without a look-up: a bad URL, or a literal address that is not
// allowed. A URL may be a secret, so the error never quotes more than its host.
func (c *Client) CheckURL(raw string) (*url.URL, error) {
	if len(raw) > maxURLBytes {
		return nil, errs.New(errs.Invalid, "the URL is %d bytes long, and the limit is %d", len(raw), maxURLBytes)
	}
	u, err := url.Parse(raw)
	if err != nil || (u.Scheme != "http" && u.Scheme != "https") || u.Hostname() == "" || strings.Contains(raw, " ") {
		return nil, errs.New(errs.Invalid, "the URL must look like https://example.com/path, with no spaces")
	}
	if u.User != nil {
		return nil, errs.New(errs.Invalid, "the URL must not hold a username or a password")
	}
	if port, err := strconv.ParseUint(u.Port(), 10, 16); u.Port() != "" && (err != nil || port == 0) {
		return nil, errs.New(errs.Invalid, "the URL's port must be from 1 to 65535")
	}
	if err := c.checkHost(u.Hostname()); err != nil {
		return nil, err
	}
	return u, nil
}

func (c *Client) checkHost(host string) error {
	if address, err := netip.ParseAddr(host); err == nil {
		return c.CheckAddress(address)
	}
	name := "." + strings.TrimSuffix(strings.ToLower(host), ".")
	if strings.HasSuffix(name, ".localhost") && c.CheckAddress(netip.IPv6Loopback()) != nil {
		return c.CheckAddress(netip.AddrFrom4([4]byte{127, 0, 0, 1}))
	}
	return nil
}

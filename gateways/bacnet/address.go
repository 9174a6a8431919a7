package bacnet

import (
	"encoding/hex"
	"fmt"
	"net"
	"net/netip"
	"strconv"
	"strings"

	"github.com/fieldgraph/fieldgraph/gateways/bacnet/codec"
	"github.com/fieldgraph/fieldgraph/internal/gateway"
)

// maxStationBytes is the length of the longest address on any kind of BACnet network.
const maxStationBytes = 18

var limitedBroadcast = netip.AddrFrom4([4]byte{255, 255, 255, 255})

// route is the way to one device: an IP address, and a station behind it if that is a router's.
type route struct {
	ip      netip.AddrPort
	station codec.Address
}

func (r route) isRouted() bool { return r.station.Network != 0 }

func (r route) String() string {
	if !r.isRouted() {
		return r.ip.String()
	}
	return fmt.Sprintf("station %s of network %d behind %s", formatStation(r.station.MAC), r.station.Network, r.ip)
}

// ParseAddress reads an IPv4 address with an optional port, which is 47808 by default.
func ParseAddress(text string) (netip.AddrPort, error) {
	address, err := netip.ParseAddrPort(text)
	if err != nil {
		ip, _ := netip.ParseAddr(text) // The zero address is refused below.
		address = netip.AddrPortFrom(ip, gateway.BacnetPort)
	}
	if !isUsable(address) {
		return netip.AddrPort{}, invalid("%.60q is not an IPv4 address such as 10.0.0.5 or 10.0.0.5:47808", text)
	}
	return address, nil
}

// parseHost is ParseAddress for the address of one machine.
func parseHost(text string) (netip.AddrPort, error) {
	address, err := ParseAddress(text)
	if err == nil && !isHost(address) {
		return netip.AddrPort{}, invalid("%s is a broadcast address, not that of a device", address.Addr())
	}
	return address, err
}

func isUsable(address netip.AddrPort) bool {
	ip := address.Addr()
	return ip.Is4() && !ip.IsUnspecified() && !ip.IsMulticast() && address.Port() != 0
}

func isHost(address netip.AddrPort) bool {
	return isUsable(address) && address.Addr() != limitedBroadcast
}

func parseStation(network int, station string) (codec.Address, error) {
	switch {
	case network == 0 && station == "":
		return codec.Address{}, nil
	case network == 0 || station == "":
		return codec.Address{}, invalid("network and station must be given together")
	case network < 0 || network >= codec.GlobalNetwork:
		return codec.Address{}, invalid("network must be from 1 to %d", codec.GlobalNetwork-1)
	}
	if number, err := strconv.ParseUint(station, 10, 8); err == nil {
		return codec.Address{Network: uint16(network), MAC: string([]byte{byte(number)})}, nil
	}
	mac, err := hex.DecodeString(strings.ReplaceAll(station, ":", ""))
	if err != nil || len(mac) > maxStationBytes || !strings.EqualFold(formatStation(string(mac)), station) {
		return codec.Address{}, invalid("station %.60q is neither a number up to 255 nor bytes such as 0a:00:00:05:ba:c0", station)
	}
	return codec.Address{Network: uint16(network), MAC: string(mac)}, nil
}

func formatStation(mac string) string {
	if len(mac) == 1 {
		return strconv.Itoa(int(mac[0]))
	}
	return net.HardwareAddr(mac).String()
}

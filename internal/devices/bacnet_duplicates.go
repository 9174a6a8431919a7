package devices

import (
	"context"
	"net/netip"
	"strings"

	"github.com/fieldgraph/fieldgraph/ent"
	"github.com/fieldgraph/fieldgraph/ent/device"
	"github.com/fieldgraph/fieldgraph/internal/gateway"
	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/platform/errs"
)

// checkNoDuplicate refuses a second device of a realm for one controller: each of its events would
// raise two alarms, and their commands would undo each other.
func checkNoDuplicate(ctx context.Context, db *ent.Client, d *ent.Device) error {
	others, err := db.Device.Query().Where(device.ProtocolEQ(model.ProtocolBacnet), device.KeyNEQ(d.Key)).
		Order(device.ByID()).Select(device.FieldKey, device.FieldBacnet).All(ctx)
	for _, other := range others {
		if mayBeOneController(d.Bacnet, other.Bacnet) {
			return errs.New(errs.Conflict, "the BACnet device %d at that address is the device %q already", d.Bacnet.Instance, other.Key)
		}
	}
	return err
}

// mayBeOneController takes a device that has no address or route to be wherever its instance answers.
func mayBeOneController(a, b *model.BacnetSettings) bool {
	sameStation := strings.EqualFold(strings.TrimLeft(a.Station, "0"), strings.TrimLeft(b.Station, "0"))
	return a.Instance == b.Instance &&
		(a.Address == "" || b.Address == "" || withBacnetPort(a.Address) == withBacnetPort(b.Address)) &&
		(a.Network == 0 || b.Network == 0 || (a.Network == b.Network && sameStation))
}

// withBacnetPort reads an address that the gateway has checked.
func withBacnetPort(address string) netip.AddrPort {
	if ip, err := netip.ParseAddr(address); err == nil {
		return netip.AddrPortFrom(ip, gateway.BacnetPort)
	}
	parsed, _ := netip.ParseAddrPort(address)
	return parsed
}

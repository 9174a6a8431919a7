package devices

import (
	"context"
	"net/netip"
	"net/url"

	"github.com/fieldgraph/fieldgraph/ent"
	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/platform/access"
	"github.com/fieldgraph/fieldgraph/internal/platform/errs"
	"github.com/fieldgraph/fieldgraph/internal/platform/store"
)

// CheckNetwork keeps a tenant from reaching, through us, what it has not been granted. It takes
// only IP addresses, since a name could resolve elsewhere by the time that it is dialled.
func CheckNetwork(realm *ent.Realm, address string) error {
	if realm.Key == access.MasterRealm {
		return nil
	}
	if parsed, err := url.Parse(address); err == nil && parsed.Scheme != "rtu" {
		if ip, err := netip.ParseAddr(parsed.Hostname()); err == nil {
			for _, granted := range realm.FieldNetworks {
				if network, err := netip.ParsePrefix(granted); err == nil && network.Contains(ip.Unmap()) {
					return nil
				}
			}
		}
	}
	return errs.New(errs.Forbidden,
		"the realm %s may reach only IP addresses in the field networks that %s has granted it", realm.Key, access.MasterRealm)
}

// CheckBacnetAddress is CheckNetwork for the host:port of a BACnet device.
func CheckBacnetAddress(realm *ent.Realm, hostPort string) error {
	return CheckNetwork(realm, "udp://"+hostPort)
}

func checkReach(realm *ent.Realm, d *ent.Device) error {
	if d.Protocol == model.ProtocolBacnet {
		return CheckBacnetAddress(realm, d.Bacnet.Address)
	}
	return CheckNetwork(realm, d.Modbus.URL)
}

// Recheck restarts the devices of a realm once tx commits, as its networks have changed.
func (s *Service) Recheck(ctx context.Context, tx *store.Tx, realmID int64) error {
	ids, err := tx.Device.Query().IDs(access.SystemIn(ctx, realmID))
	if err != nil || len(ids) == 0 {
		return err
	}
	return reconfigured.Append(ctx, s.journal, tx, realmID, ids)
}

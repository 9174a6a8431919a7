package discovery

import (
	"cmp"
	"context"
	"slices"

	"github.com/fieldgraph/fieldgraph/ent"
	"github.com/fieldgraph/fieldgraph/ent/discoveryscan"
	"github.com/fieldgraph/fieldgraph/internal/audit"
	"github.com/fieldgraph/fieldgraph/internal/devices"
	"github.com/fieldgraph/fieldgraph/internal/discovery/plan"
	"github.com/fieldgraph/fieldgraph/internal/gateway"
	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/platform/access"
	"github.com/fieldgraph/fieldgraph/internal/platform/errs"
	"github.com/fieldgraph/fieldgraph/internal/platform/store"
)

var isStored = discoveryscan.StateEQ(model.DiscoveryStored)

func isEmpty(targets model.DiscoveryTargets) bool {
	return targets.Bacnet == nil && len(targets.Modbus) == 0
}

// SetTargets replaces the realm's stored targets.
func (s *Service) SetTargets(ctx context.Context, targets model.DiscoveryTargets) (*model.DiscoveryTargets, error) {
	ctx, caller, err := access.Authorize(ctx, access.DiscoveryManage)
	if err != nil {
		return nil, err
	}
	return store.Update(ctx, s.store, func(ctx context.Context, tx *store.Tx) (*model.DiscoveryTargets, error) {
		realm, err := tx.Realm.Get(ctx, caller.RealmID)
		if err != nil {
			return nil, err
		}
		if _, err := s.prepare(realm, targets); err != nil {
			return nil, err
		}
		if _, err := tx.DiscoveryScan.Delete().Where(isStored).Exec(ctx); err != nil {
			return nil, err
		}
		if !isEmpty(targets) {
			if err := newScan(tx, caller, model.DiscoveryStored, targets).Exec(ctx); err != nil {
				return nil, err
			}
		}
		return &targets, audit.Record(ctx, tx, audit.Action{Verb: "set", Type: "discovery_targets", Resource: realm.Key, Details: targets})
	})
}

// Targets returns what a scan that is given none would scan.
func (s *Service) Targets(ctx context.Context) (*model.DiscoveryTargets, error) {
	ctx, caller, err := access.Authorize(ctx, access.DiscoveryRead)
	if err != nil {
		return nil, err
	}
	realm, err := s.store.Realm.Get(ctx, caller.RealmID)
	if err != nil {
		return nil, err
	}
	usual, err := s.usualTargets(ctx, realm)
	return &usual, err
}

// usualTargets are the stored ones. With none stored, each protocol has those of its latest scan.
func (s *Service) usualTargets(ctx context.Context, realm *ent.Realm) (usual model.DiscoveryTargets, err error) {
	scans, err := s.store.DiscoveryScan.Query().Order(newestFirst).Select(discoveryscan.FieldState, discoveryscan.FieldTargets).All(ctx)
	for _, scan := range scans {
		if scan.State == model.DiscoveryStored {
			return *scan.Targets, nil
		}
		if usual.Bacnet = cmp.Or(usual.Bacnet, scan.Targets.Bacnet); len(usual.Modbus) == 0 {
			usual.Modbus = scan.Targets.Modbus
		}
	}
	if bacnet := s.gateways.Bacnet; usual.Bacnet == nil && realm.Key == access.MasterRealm &&
		bacnet != nil && bacnet.CheckWhoIs(gateway.BacnetSearch{Configured: true}) == nil {
		usual.Bacnet = &model.BacnetScanTargets{Configured: true}
	}
	return usual, err
}

func (s *Service) choose(
	ctx context.Context, realm *ent.Realm, targets model.DiscoveryTargets, protocol *model.Protocol,
) (_ model.DiscoveryTargets, err error) {
	if isEmpty(targets) {
		if targets, err = s.usualTargets(ctx, realm); err != nil {
			return targets, err
		}
	}
	what := "targets"
	switch model.Or(protocol, "") {
	case "":
	case model.ProtocolBacnet:
		targets.Modbus, what = nil, "BACnet targets"
	case model.ProtocolModbus:
		targets.Bacnet, what = nil, "Modbus targets"
	default:
		return targets, errs.New(errs.Invalid, "the protocol must be BACnet or Modbus, and is %.40q", *protocol)
	}
	if isEmpty(targets) {
		return targets, errs.New(errs.Invalid, "there are no %s to scan: give some with the scan, or store them with setDiscoveryTargets", what)
	}
	return targets, nil
}

// prepare checks targets, and returns the job that would scan them.
func (s *Service) prepare(realm *ent.Realm, targets model.DiscoveryTargets) (j *job, err error) {
	j = &job{Service: s, realmID: realm.ID}
	if targets.Bacnet != nil {
		if j.bacnet, err = s.prepareBacnet(realm, *targets.Bacnet); err != nil {
			return nil, errs.In(err, "bacnet")
		}
	}
	if j.modbus, err = plan.ForModbus(targets.Modbus); err != nil {
		return nil, err
	}
	for i, scan := range j.modbus {
		url, err := s.gateways.Modbus.CheckScan(scan)
		if err := cmp.Or(devices.CheckNetwork(realm, scan.URL), err); err != nil {
			return nil, errs.In(err, "modbus[%d]", i)
		}
		if slices.ContainsFunc(j.modbus[:i], func(earlier gateway.ModbusScan) bool { return earlier.URL == url }) {
			return nil, errs.New(errs.Invalid, "modbus[%d]: %s is given twice", i, url)
		}
		j.modbus[i].URL = url
	}
	return j, nil
}

func (s *Service) prepareBacnet(realm *ent.Realm, targets model.BacnetScanTargets) (*plan.Bacnet, error) {
	b, err := plan.ForBacnet(targets)
	if err != nil {
		return nil, err
	}
	if s.gateways.Bacnet == nil {
		return nil, devices.ErrBacnetOff
	}
	for _, search := range searchesOf(b) {
		if err := cmp.Or(checkSearch(realm, search), s.gateways.Bacnet.CheckWhoIs(search)); err != nil {
			return nil, err
		}
	}
	return b, nil
}

func checkSearch(realm *ent.Realm, search gateway.BacnetSearch) error {
	if search.Configured && realm.Key != access.MasterRealm {
		return errs.New(errs.Forbidden, "only the realm %s may use the server's own broadcast address and BBMD", access.MasterRealm)
	}
	for _, address := range slices.Concat(search.Addresses, search.Broadcasts) {
		if err := devices.CheckBacnetAddress(realm, address); err != nil {
			return errs.In(err, "%s", address)
		}
	}
	return nil
}

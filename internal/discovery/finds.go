package discovery

import (
	"context"
	"fmt"
	"slices"
	"strings"
	"unicode"

	"entgo.io/ent/dialect/sql"

	"github.com/fieldgraph/fieldgraph/ent"
	"github.com/fieldgraph/fieldgraph/ent/discovereddevice"
	"github.com/fieldgraph/fieldgraph/ent/predicate"
	"github.com/fieldgraph/fieldgraph/internal/devices"
	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/platform/errs"
	"github.com/fieldgraph/fieldgraph/internal/platform/store"
)

const (
	maxFinds = 10_000
	// Leaves room for a number and a suffix within the length of a device's key.
	maxKeyStemBytes = 100
)

type condition = predicate.DiscoveredDevice

var lightColumns = slices.DeleteFunc(slices.Clone(discovereddevice.Columns), func(name string) bool { return name == discovereddevice.FieldObjects })

// WithoutPoints has a query leave out the objects, of which one device may have thousands.
func WithoutPoints(query *ent.DiscoveredDeviceQuery) *ent.DiscoveredDeviceQuery {
	// A query on which Select was called could no longer be counted.
	return query.Where(func(s *sql.Selector) { s.Select(s.Columns(lightColumns...)...) })
}

// StateOf returns what has been decided about a find.
func StateOf(d *ent.DiscoveredDevice) model.DiscoveredState {
	switch {
	case d.DeviceID != nil:
		return model.DiscoveredAccepted
	case d.Ignored:
		return model.DiscoveredIgnored
	default:
		return model.DiscoveredUndecided
	}
}

// Finds returns a query for the realm's finds, once their states agree with its devices.
func (s *Service) Finds(ctx context.Context, state *model.DiscoveredState, protocol *model.Protocol) (*ent.DiscoveredDeviceQuery, error) {
	if err := s.refresh(ctx); err != nil {
		return nil, err
	}
	query := s.store.DiscoveredDevice.Query()
	if protocol != nil {
		query.Where(discovereddevice.ProtocolEQ(*protocol))
	}
	switch {
	case state == nil:
		return query, nil
	case *state == model.DiscoveredAccepted:
		return query.Where(discovereddevice.DeviceIDNotNil()), nil
	default:
		query.Where(discovereddevice.DeviceIDIsNil(), discovereddevice.Ignored(*state == model.DiscoveredIgnored))
		return query, errs.In(model.CheckEnum(*state), "the state")
	}
}

// add stores a first find. It returns nil if the realm has no room for it.
func (j *job) add(ctx context.Context, r *report, seen *ent.DiscoveredDevice) (*ent.DiscoveredDevice, error) {
	count, err := r.tx.DiscoveredDevice.Query().Count(ctx)
	if err != nil {
		return nil, err
	}
	if count >= maxFinds {
		r.problem(seen.Address, errs.New(errs.LimitExceeded, "the realm has its limit of %d discovered devices; forget some", maxFinds))
		return nil, nil
	}
	configured, err := j.configured(ctx)
	if err != nil {
		return nil, err
	}
	device := configured.at(seen)
	key, err := freeKey(keyOf(seen, device), func(key string) (bool, error) {
		return r.tx.DiscoveredDevice.Query().Where(discovereddevice.Key(key)).Exist(ctx)
	})
	if err != nil {
		return nil, err
	}
	create := r.tx.DiscoveredDevice.Create().SetKey(key).SetProtocol(seen.Protocol).SetNumber(seen.Number).
		SetAddress(seen.Address).SetNetwork(seen.Network).SetStation(seen.Station).SetHeardBy(seen.HeardBy).SetDuplicate(seen.Duplicate).
		SetDescribed(seen.Described).SetNillableError(seen.Error).SetAnswering(true).SetDiscoveredAt(r.tx.Now).SetLastSeenAt(r.tx.Now)
	transition := model.DeviceDiscovered
	if device != nil {
		create.SetDeviceID(device.ID).SetLinkedAt(device.CreatedAt)
		transition = model.DeviceAccepted
		if err := markNew(ctx, r.tx, &device.ID, seen.Objects); err != nil {
			return nil, err
		}
	} else {
		r.fresh++
	}
	setIdentity(create.Mutation(), seen)
	setPoints(create.Mutation(), seen.Objects)
	added, err := create.Save(ctx)
	if err != nil {
		return nil, err
	}
	return added, j.announce(ctx, r.tx, added, transition, "")
}

func keyOf(d *ent.DiscoveredDevice, configured *ent.Device) string {
	switch {
	case d.Protocol == model.ProtocolBacnet:
		return fmt.Sprint("bacnet-", d.Number)
	case configured != nil:
		return "modbus-" + model.Clip(configured.Key, maxKeyStemBytes)
	}
	_, endpoint, _ := strings.Cut(d.Address, "://")
	endpoint, _, _ = strings.Cut(endpoint, "?")
	words := strings.FieldsFunc(endpoint, func(r rune) bool { return !unicode.IsLetter(r) && !unicode.IsDigit(r) })
	return fmt.Sprintf("modbus-%s-%d", model.Clip(strings.Join(words, "-"), maxKeyStemBytes), d.Number)
}

// freeKey returns stem, or the first of stem_2, stem_3 and so on that is not taken.
func freeKey(stem string, taken func(key string) (bool, error)) (string, error) {
	for key, n := stem, 2; ; key, n = fmt.Sprint(stem, "_", n), n+1 {
		if isTaken, err := taken(key); err != nil || !isTaken {
			return key, err
		}
	}
}

func setIdentity(m *ent.DiscoveredDeviceMutation, seen *ent.DiscoveredDevice) {
	m.SetName(seen.Name)
	m.SetVendor(seen.Vendor)
	m.SetModel(seen.Model)
	m.SetFirmware(seen.Firmware)
	m.SetLocation(seen.Location)
}

func setPoints(m *ent.DiscoveredDeviceMutation, points []*model.DiscoveredPoint) {
	m.SetObjects(points)
	m.SetPointCount(len(points))
	m.SetNewPointCount(len(newAmong(points)))
}

func newAmong(points []*model.DiscoveredPoint) []*model.DiscoveredPoint {
	return slices.DeleteFunc(slices.Clone(points), func(p *model.DiscoveredPoint) bool { return !p.IsNew })
}

func markSilent(ctx context.Context, r *report, which condition) error {
	return r.tx.DiscoveredDevice.Update().Where(which, discovereddevice.Answering(true)).SetAnswering(false).SetDuplicate(false).Exec(ctx)
}

func (s *Service) announce(ctx context.Context, tx *store.Tx, d *ent.DiscoveredDevice, transition model.DeviceTransition, reason string) error {
	event := devices.StatusEvent{
		DiscoveredID: d.ID, Key: d.Key, Protocol: d.Protocol, Online: d.Answering, Reason: reason, Transition: transition, Time: &tx.Now,
	}
	if d.DeviceID != nil {
		device, err := tx.Device.Get(ctx, *d.DeviceID)
		if err != nil {
			return err
		}
		event.DeviceID, event.DeviceKey = device.ID, device.Key
	}
	return devices.StatusChanges.Append(ctx, s.journal, tx, d.RealmID, event)
}

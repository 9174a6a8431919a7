package devices

import (
	"cmp"
	"context"
	"strings"
	"time"

	"github.com/fieldgraph/fieldgraph/ent"
	"github.com/fieldgraph/fieldgraph/ent/device"
	"github.com/fieldgraph/fieldgraph/internal/assets/autotag"
	"github.com/fieldgraph/fieldgraph/internal/assets/tree"
	"github.com/fieldgraph/fieldgraph/internal/audit"
	"github.com/fieldgraph/fieldgraph/internal/gateway"
	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/platform/access"
	"github.com/fieldgraph/fieldgraph/internal/platform/errs"
	"github.com/fieldgraph/fieldgraph/internal/platform/store"
)

// ErrBacnetOff is the answer to whatever needs the BACnet gateway while there is none.
var ErrBacnetOff = errs.New(errs.Unavailable, "BACnet is off: start the server with --bacnet-listen")

const (
	defaultBacnetPoll = 5 * time.Second
	// Reading a device's objects takes at most this long.
	describeTimeout = 10 * time.Minute
)

// CreateBacnet reads a device's objects, creates it with a point for each, and has it polled.
func (s *Service) CreateBacnet(ctx context.Context, input model.BacnetDeviceInput) (*ent.Device, error) {
	ctx, _, err := access.Authorize(ctx, access.DevicesWrite)
	if err != nil {
		return nil, err
	}
	d := newBacnetDevice(input, "")
	if err := cmp.Or(checkKey(d.Key), s.checkBacnet(ctx, s.store.Client, d)); err != nil {
		return nil, err
	}
	if taken, err := s.store.Device.Query().Where(device.Key(d.Key)).Exist(ctx); err != nil || taken {
		return nil, cmp.Or(err, keyTaken(d.Key))
	}
	if err := checkNoDuplicate(ctx, s.store.Client, d); err != nil {
		return nil, err
	}
	found, err := s.readObjects(ctx, d)
	if err != nil {
		return nil, err
	}
	return store.Update(ctx, s.store, func(ctx context.Context, tx *store.Tx) (*ent.Device, error) {
		created, err := s.CreateBacnetIn(ctx, tx, input, found)
		if err != nil {
			return nil, err
		}
		return created, s.tagEquipment(ctx, tx, created, found)
	})
}

// tagEquipment guesses the tags of equipment that was made for a device, as accepting a find does.
func (s *Service) tagEquipment(ctx context.Context, tx *store.Tx, d *ent.Device, found *gateway.BacnetDescription) error {
	tags := autotag.ForEquipment(d.Name, found.Name)
	if len(tags) == 0 {
		tags = autotag.ForEquipment("", found.Model)
	}
	equipment, err := tx.Asset.Get(ctx, model.Or(d.EquipmentID, 0))
	if err != nil || len(tags) == 0 || !equipment.Automatic || len(equipment.Tags) > 0 {
		return err
	}
	return s.assets().Furnish(ctx, tx, d, nil, tags)
}

// CreateBacnetIn is CreateBacnet for a device that has been read, within the transaction of a caller
// who has been authorised.
func (s *Service) CreateBacnetIn(
	ctx context.Context, tx *store.Tx, input model.BacnetDeviceInput, found *gateway.BacnetDescription,
) (*ent.Device, error) {
	d := newBacnetDevice(input, found.Name)
	if err := cmp.Or(checkKey(d.Key), s.checkBacnet(ctx, tx.Client, d)); err != nil {
		return nil, err
	}
	if err := checkNoDuplicate(ctx, tx.Client, d); err != nil {
		return nil, err
	}
	builder := tx.Device.Create().SetBacnet(d.Bacnet)
	noteDescription(builder.Mutation(), nil, found)
	created, err := s.create(ctx, tx, d, builder)
	if err != nil {
		return nil, err
	}
	if _, err := s.saveObjects(ctx, tx, created, d, found); err != nil {
		return nil, err
	}
	return created, s.announce(ctx, tx, created, "create", input)
}

// UpdateBacnet changes a device's settings. It does not speak to the device.
func (s *Service) UpdateBacnet(ctx context.Context, key string, input model.BacnetDeviceUpdate) (*ent.Device, error) {
	ctx, _, err := access.Authorize(ctx, access.DevicesWrite)
	if err != nil {
		return nil, err
	}
	return store.Update(ctx, s.store, func(ctx context.Context, tx *store.Tx) (*ent.Device, error) {
		old, err := findBacnet(ctx, tx.Client, key)
		if err != nil {
			return nil, err
		}
		d := withOptions(old, input.BacnetDeviceOptions)
		was, is := old.Bacnet, d.Bacnet
		is.Address = model.Or(input.Address, was.Address)
		if err := cmp.Or(tree.CheckUnchanged(key, UpdatedAt(old), input.IfUpdatedAt), s.checkBacnet(ctx, tx.Client, d)); err != nil {
			return nil, err
		}
		moved := is.Address != was.Address || is.Network != was.Network || is.Station != was.Station
		if moved { // A duplicate that is stored already can still be disabled.
			if err := checkNoDuplicate(ctx, tx.Client, d); err != nil {
				return nil, err
			}
		}
		updated, err := s.update(ctx, tx, old, d, old.Update().SetBacnet(is), moved)
		if err != nil {
			return nil, err
		}
		if err := changePoints(ctx, s.points.Edit(tx), old, input.Points); err != nil {
			return nil, err
		}
		markIfDisabled(s.points.Edit(tx), updated, old.Edges.Points)
		return updated, s.announce(ctx, tx, updated, "update", input)
	})
}

// RefreshBacnet reads a device's objects again, and adds the new ones.
func (s *Service) RefreshBacnet(ctx context.Context, key string, restoreDeleted bool) (*ent.Device, error) {
	ctx, _, err := access.Authorize(ctx, access.DevicesWrite)
	if err != nil {
		return nil, err
	}
	d, err := findBacnet(ctx, s.store.Client, key)
	if err != nil {
		return nil, err
	}
	if err := s.checkBacnet(ctx, s.store.Client, d); err != nil {
		return nil, err
	}
	found, err := s.readObjects(ctx, d)
	if err != nil {
		return nil, err
	}
	return store.Update(ctx, s.store, func(ctx context.Context, tx *store.Tx) (*ent.Device, error) {
		return s.addObjects(ctx, tx, key, found, restoreDeleted)
	})
}

// AddBacnetObjectsIn is RefreshBacnet for a device that has been read, within the transaction of a
// caller who has been authorised.
func (s *Service) AddBacnetObjectsIn(ctx context.Context, tx *store.Tx, key string, found *gateway.BacnetDescription) (*ent.Device, error) {
	return s.addObjects(ctx, tx, key, found, false)
}

func (s *Service) addObjects(ctx context.Context, tx *store.Tx, key string, found *gateway.BacnetDescription, restore bool) (*ent.Device, error) {
	old, err := findBacnet(ctx, tx.Client, key)
	if err != nil {
		return nil, err
	}
	if old.Bacnet.Instance != found.Instance {
		return nil, errs.New(errs.Conflict, "%q is the BACnet device %d, and not %d", key, old.Bacnet.Instance, found.Instance)
	}
	if restore {
		old.KnownObjects = nil
	}
	builder := old.Update()
	noteDescription(builder.Mutation(), old.KnownObjects, found)
	updated, err := s.update(ctx, tx, old, old, builder, false)
	if err != nil {
		return nil, err
	}
	added, err := s.saveObjects(ctx, tx, updated, old, found)
	if err != nil {
		return nil, err
	}
	return updated, s.announce(ctx, tx, updated, "update", audit.Fields{"refresh": true, "addedPoints": added})
}

func (s *Service) readObjects(ctx context.Context, d *ent.Device) (*gateway.BacnetDescription, error) {
	network, on := s.drivers[model.ProtocolBacnet].(gateway.BacnetNetwork)
	if !on {
		return nil, ErrBacnetOff
	}
	ctx, cancel := context.WithTimeout(ctx, describeTimeout)
	defer cancel()
	return network.Describe(ctx, *d.Bacnet, nil)
}

func findBacnet(ctx context.Context, db *ent.Client, key string) (*ent.Device, error) {
	d, err := findIn(ctx, db, key)
	if err == nil && d.Protocol != model.ProtocolBacnet {
		return nil, errs.New(errs.Invalid, "%q is not a BACnet device", key)
	}
	return d, err
}

func (s *Service) checkBacnet(ctx context.Context, db *ent.Client, d *ent.Device) error {
	if d.Bacnet.Timeout.Length() == 0 || d.Bacnet.COVLifetime.Length() == 0 { // The gateway would take its default.
		return errs.New(errs.Invalid, "timeout and covLifetime must be above 0")
	}
	return cmp.Or(checkPolled(ctx, db, d), s.drivers[d.Protocol].Check(describe(d, nil)))
}

// newBacnetDevice returns an unsaved device, with defaults for what input leaves out.
func newBacnetDevice(input model.BacnetDeviceInput, ownName string) *ent.Device {
	return withOptions(&ent.Device{
		Key: input.Key, Name: cmp.Or(strings.TrimSpace(ownName), input.Key), Protocol: model.ProtocolBacnet,
		Enabled: true, PollEvery: model.Span(defaultBacnetPoll),
		Bacnet: new(gateway.BacnetIdentity{Instance: input.Instance, Address: input.Address}.Settings()),
	}, input.BacnetDeviceOptions)
}

// withOptions returns a copy of d with the settings that are given.
func withOptions(d *ent.Device, given model.BacnetDeviceOptions) *ent.Device {
	next, settings := *d, *d.Bacnet
	next.Name = model.Or(given.Name, d.Name)
	next.Enabled = model.Or(given.Enabled, d.Enabled)
	next.PollEvery = model.Or(given.PollEvery, d.PollEvery)
	if settings.Network = model.Or(given.Network, settings.Network); settings.Network == 0 {
		settings.Station = ""
	}
	settings.Station = model.Or(given.Station, settings.Station)
	settings.Timeout = model.Or(given.Timeout, settings.Timeout)
	settings.Retries = model.Or(given.Retries, settings.Retries)
	settings.COV = model.Or(given.COV, settings.COV)
	settings.COVLifetime = model.Or(given.COVLifetime, settings.COVLifetime)
	settings.RegisterForEvents = model.Or(given.RegisterForEvents, settings.RegisterForEvents)
	next.Bacnet = &settings
	return &next
}

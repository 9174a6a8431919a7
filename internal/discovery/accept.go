package discovery

import (
	"context"
	"slices"

	"github.com/fieldgraph/fieldgraph/ent"
	"github.com/fieldgraph/fieldgraph/ent/device"
	"github.com/fieldgraph/fieldgraph/internal/assets/autotag"
	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/platform/access"
	"github.com/fieldgraph/fieldgraph/internal/platform/errs"
	"github.com/fieldgraph/fieldgraph/internal/platform/store"
)

// Accept makes a device of a find, from what the scan has read. If it has one already, that gets the
// new points, or those that are chosen.
func (s *Service) Accept(ctx context.Context, id int64, input model.DiscoveryAcceptInput) (*ent.DiscoveredDevice, error) {
	if _, err := access.Require(ctx, access.DevicesWrite); err != nil {
		return nil, err
	}
	return s.decide(ctx, id, "accept", input, func(ctx context.Context, tx *store.Tx, d *ent.DiscoveredDevice) (*ent.DiscoveredDevice, error) {
		switch {
		case d.Protocol == model.ProtocolModbus && input.Points != nil:
			return nil, errs.New(errs.Invalid, "a Modbus device lists no points to choose from; give modbusPoints")
		case d.Protocol == model.ProtocolBacnet && input.ModbusPoints != nil:
			return nil, errs.New(errs.Invalid, "%s is a BACnet device, and takes no modbusPoints", d.Key)
		case d.DeviceID != nil:
			return s.acceptAgain(ctx, tx, d, input)
		case !d.Described:
			return nil, errs.New(errs.Conflict, "%s could not be read, so scan it again first: %s", d.Key, model.Or(d.Error, ""))
		}
		created, err := s.create(ctx, tx, d, input)
		if err != nil {
			return nil, err
		}
		tags := autotag.ForEquipment(created.Name, d.Name)
		if len(tags) == 0 {
			tags = autotag.ForEquipment("", d.Model)
		}
		if err := s.assets.Furnish(ctx, tx, created, input.ParentKey, tags); err != nil {
			return nil, err
		}
		if d, err = saveDecided(ctx, d, d.Update().SetDeviceID(created.ID).SetLinkedAt(tx.Now).SetIgnored(false), d.Objects); err != nil {
			return nil, err
		}
		return d, s.announce(ctx, tx, d, model.DeviceAccepted, "")
	})
}

// saveDecided saves a find, of which some points have now been decided on.
func saveDecided(
	ctx context.Context, d *ent.DiscoveredDevice, update *ent.DiscoveredDeviceUpdateOne, decided []*model.DiscoveredPoint,
) (*ent.DiscoveredDevice, error) {
	for _, p := range decided {
		p.IsNew = false
	}
	setPoints(update.Mutation(), d.Objects)
	return update.Save(ctx)
}

func (s *Service) create(ctx context.Context, tx *store.Tx, d *ent.DiscoveredDevice, input model.DiscoveryAcceptInput) (*ent.Device, error) {
	key, err := freeKey(d.Key, func(key string) (bool, error) { return tx.Device.Query().Where(device.Key(key)).Exist(ctx) })
	if err != nil {
		return nil, err
	}
	key, name := model.Or(input.Key, key), model.Or(input.Name, d.Name)
	if d.Protocol == model.ProtocolModbus {
		return s.devices.CreateModbusIn(ctx, tx, model.ModbusDeviceInput{Key: key, ModbusDeviceUpdate: model.ModbusDeviceUpdate{
			Name: &name, URL: &d.Address, Unit: &d.Number, PollEvery: input.PollEvery, Points: tagged(input.ModbusPoints),
		}})
	}
	points, err := chosen(d, input.Points, d.Objects)
	if err != nil {
		return nil, err
	}
	settings := model.BacnetDeviceInput{Key: key, Address: d.Address, Instance: d.Number}
	settings.Name, settings.PollEvery = &name, input.PollEvery
	if d.Network != 0 {
		settings.Network, settings.Station = &d.Network, &d.Station
	}
	created, err := s.devices.CreateBacnetIn(ctx, tx, settings, descriptionOf(d, points))
	if err != nil {
		return nil, err
	}
	// What was left out is known too, so that no refresh brings it in.
	return created.Update().SetKnownObjects(sortedKeys(d.Objects)).Save(ctx)
}

func sortedKeys(points []*model.DiscoveredPoint) []string {
	keys := make([]string, len(points))
	for i, p := range points {
		keys[i] = p.Key()
	}
	slices.Sort(keys)
	return keys
}

func (s *Service) acceptAgain(ctx context.Context, tx *store.Tx, d *ent.DiscoveredDevice, input model.DiscoveryAcceptInput) (*ent.DiscoveredDevice, error) {
	configured, err := tx.Device.Get(ctx, *d.DeviceID)
	if err != nil {
		return nil, err
	}
	if input.Key != nil || input.Name != nil || input.ParentKey != nil || input.PollEvery != nil || input.ModbusPoints != nil {
		return nil, errs.New(errs.Conflict, "%s is accepted already, as the device %q; change that instead", d.Key, configured.Key)
	}
	if err := markNew(ctx, tx, d.DeviceID, d.Objects); err != nil {
		return nil, err
	}
	points, err := chosen(d, input.Points, newAmong(d.Objects))
	if err != nil {
		return nil, err
	}
	if len(points) == 0 {
		return saveDecided(ctx, d, d.Update(), nil)
	}
	if (Polling{configured}).Misses(d) {
		return nil, errs.New(errs.Conflict, "%s now answers at %s, where the device %q is not polled; give that the address first", d.Key, placeOf(d), configured.Key)
	}
	// A device takes no object that it knows, as one that was left out or deleted.
	wanted := sortedKeys(points)
	known := slices.DeleteFunc(configured.KnownObjects, func(key string) bool {
		_, isWanted := slices.BinarySearch(wanted, key)
		return isWanted
	})
	if err := configured.Update().SetKnownObjects(known).Exec(ctx); err != nil {
		return nil, err
	}
	if _, err := s.devices.AddBacnetObjectsIn(ctx, tx, configured.Key, descriptionOf(d, points)); err != nil {
		return nil, err
	}
	if d, err = saveDecided(ctx, d, d.Update(), points); err != nil {
		return nil, err
	}
	return d, s.announce(ctx, tx, d, model.DeviceAccepted, "")
}

// chosen returns the points with some keys, in the device's order, or the fallback if keys is nil.
func chosen(d *ent.DiscoveredDevice, keys []string, fallback []*model.DiscoveredPoint) (points []*model.DiscoveredPoint, err error) {
	if keys == nil {
		return fallback, nil
	}
	missing := make(map[string]bool, len(keys))
	for _, key := range keys {
		missing[key] = true
	}
	for _, p := range d.Objects {
		if missing[p.Key()] {
			points = append(points, p)
			delete(missing, p.Key())
		}
	}
	if i := slices.IndexFunc(keys, func(key string) bool { return missing[key] }); i >= 0 {
		return nil, errs.New(errs.Invalid, "points[%d]: %s has no point %.60q", i, d.Key, keys[i])
	}
	return points, nil
}

// tagged gives tags to the points that were given none.
func tagged(points []model.ModbusPointInput) []model.ModbusPointInput {
	points = slices.Clone(points)
	for i, p := range points {
		if p.Tags != nil {
			continue
		}
		facts := autotag.Point{
			Name: p.Name, Description: model.Or(p.Label, ""), Unit: model.Or(p.Unit, ""), Writable: model.Or(p.Writable, false),
		}
		switch {
		case p.Type == model.ModbusString:
			facts.Kind = autotag.Text
		case p.Type == model.ModbusBool || p.Bit != nil || p.Table == model.TableCoil || p.Table == model.TableDiscrete:
			facts.Kind = autotag.Binary
		}
		points[i].Tags = autotag.ForPoint(facts)
	}
	return points
}

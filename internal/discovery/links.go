package discovery

import (
	"context"
	"strconv"
	"strings"
	"time"

	"github.com/fieldgraph/fieldgraph/ent"
	"github.com/fieldgraph/fieldgraph/ent/device"
	"github.com/fieldgraph/fieldgraph/ent/discovereddevice"
	"github.com/fieldgraph/fieldgraph/internal/gateway"
	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/platform/access"
	"github.com/fieldgraph/fieldgraph/internal/platform/store"
)

// A find is linked to the device that it is. Devices are also created and changed without
// discovery, so the links are checked whenever finds are read or decided on.

type modbusUnit struct {
	url  string
	unit int
}

// roster is a realm's polled devices.
type roster struct {
	modbus map[modbusUnit][]*ent.Device
	bacnet map[int][]*ent.Device
}

func (s *Service) configured(ctx context.Context) (roster, error) {
	all, err := s.store.Device.Query().Where(device.ProtocolIn(model.ProtocolModbus, model.ProtocolBacnet)).Order(device.ByID()).
		Select(device.FieldKey, device.FieldCreatedAt, device.FieldModbus, device.FieldBacnet).All(ctx)
	r := roster{map[modbusUnit][]*ent.Device{}, map[int][]*ent.Device{}}
	for _, d := range all {
		if d.Bacnet != nil {
			r.bacnet[d.Bacnet.Instance] = append(r.bacnet[d.Bacnet.Instance], d)
		} else if url, err := s.gateways.Modbus.CheckScan(gateway.ModbusScan{URL: d.Modbus.URL, Units: []int{1}, Timeout: time.Second}); err == nil {
			unit := modbusUnit{url, d.Modbus.Unit}
			r.modbus[unit] = append(r.modbus[unit], d)
		}
	}
	return r, err
}

// candidates are the devices that a find may be: a Modbus unit is known by its address alone, and a
// BACnet device by its instance.
func (r roster) candidates(d *ent.DiscoveredDevice) []*ent.Device {
	if d.Protocol == model.ProtocolModbus {
		return r.modbus[modbusUnit{d.Address, d.Number}]
	}
	return r.bacnet[d.Number]
}

// at returns the device that is polled where a find has answered, or nil.
func (r roster) at(d *ent.DiscoveredDevice) *ent.Device {
	for _, candidate := range r.candidates(d) {
		if candidate.Bacnet == nil || reaches(candidate.Bacnet, d) {
			return candidate
		}
	}
	return nil
}

// reaches takes a device that has no address or route to be wherever its instance answers.
func reaches(settings *model.BacnetSettings, d *ent.DiscoveredDevice) bool {
	address := settings.Address
	if !strings.Contains(address, ":") {
		address += ":" + strconv.Itoa(gateway.BacnetPort)
	}
	return (settings.Address == "" || address == d.Address) &&
		(settings.Network == 0 || settings.Network == d.Network && strings.EqualFold(settings.Station, d.Station))
}

// wrongLinks returns the device, or nil, that each find with a wrong link should have.
func (s *Service) wrongLinks(ctx context.Context) (map[int64]*ent.Device, error) {
	finds, err := s.store.DiscoveredDevice.Query().Select(
		discovereddevice.FieldProtocol, discovereddevice.FieldNumber, discovereddevice.FieldDeviceID,
		discovereddevice.FieldAddress, discovereddevice.FieldNetwork, discovereddevice.FieldStation,
	).All(ctx)
	if len(finds) == 0 {
		return nil, err
	}
	configured, err := s.configured(ctx)
	if err != nil {
		return nil, err
	}
	right, claimed := map[int64]*ent.Device{}, map[*ent.Device]bool{}
	for _, d := range finds {
		right[d.ID] = configured.at(d)
		claimed[right[d.ID]] = true
	}
	for _, d := range finds {
		for _, candidate := range configured.candidates(d) {
			// A device that has moved keeps its find, unless another find is where it is polled.
			if candidate.ID == model.Or(d.DeviceID, 0) && right[d.ID] == nil && !claimed[candidate] {
				right[d.ID] = candidate
			}
		}
		if should := right[d.ID]; should == nil && d.DeviceID == nil || should != nil && should.ID == model.Or(d.DeviceID, 0) {
			delete(right, d.ID)
		}
	}
	return right, nil
}

func (s *Service) relink(ctx context.Context, tx *store.Tx) error {
	wrong, err := s.wrongLinks(ctx)
	for id, device := range wrong {
		update := tx.DiscoveredDevice.Update().Where(discovereddevice.ID(id))
		if device == nil {
			update.ClearDeviceID()
		} else {
			update.SetDeviceID(device.ID).SetLinkedAt(device.CreatedAt)
		}
		if err := update.Exec(ctx); err != nil {
			return err
		}
	}
	return err
}

// refresh writes only if a link is wrong.
func (s *Service) refresh(ctx context.Context) error {
	ctx, _, err := access.Authorize(ctx, access.DiscoveryRead)
	if err != nil {
		return err
	}
	if wrong, err := s.wrongLinks(ctx); len(wrong) == 0 {
		return err
	}
	return s.store.Write(store.Aside(ctx), s.relink)
}

// Polling is how the device of a find is doing. The zero value is that of a find with none.
type Polling struct{ device *ent.Device }

// Pollings returns the Polling of devices, by their ids.
func (s *Service) Pollings(ctx context.Context, deviceIDs []int64) (map[int64]Polling, error) {
	ctx, _, err := access.Authorize(ctx, access.DiscoveryRead)
	if err != nil {
		return nil, err
	}
	all, err := s.store.Device.Query().Where(device.IDIn(deviceIDs...)).All(ctx)
	pollings := make(map[int64]Polling, len(all))
	for _, d := range all {
		pollings[d.ID] = Polling{d}
	}
	return pollings, err
}

// Connection goes by the polls, and until there is one by the scans.
func (p Polling) Connection(d *ent.DiscoveredDevice) model.DiscoveredConnection {
	online := d.Answering
	if p.device != nil && (p.device.Online || p.device.LastError != nil) {
		online = p.device.Online
	}
	switch {
	case p.device != nil && !p.device.Enabled:
		return model.DiscoveredUnknown
	case online:
		return model.DiscoveredOnline
	default:
		return model.DiscoveredOffline
	}
}

// Misses reports whether the device is polled at another address than its find has answered at.
func (p Polling) Misses(d *ent.DiscoveredDevice) bool {
	return p.device != nil && p.device.Bacnet != nil && !reaches(p.device.Bacnet, d)
}

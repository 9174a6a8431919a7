package devices

import (
	"context"
	"reflect"
	"strings"

	"github.com/fieldgraph/fieldgraph/ent"
	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/platform/access"
	"github.com/fieldgraph/fieldgraph/internal/platform/errs"
	"github.com/fieldgraph/fieldgraph/internal/platform/store"
	"github.com/fieldgraph/fieldgraph/internal/registermap"
)

// PreviewRegisterMap reads a register map, and changes nothing.
func (s *Service) PreviewRegisterMap(ctx context.Context, file model.RegisterMapFile) (*model.RegisterMap, error) {
	if _, err := access.Require(ctx, access.DevicesWrite); err != nil {
		return nil, err
	}
	m, err := registermap.ReadFile(file)
	if err != nil {
		return nil, err
	}
	return &m.RegisterMap, nil
}

// ImportRegisterMap creates or updates a Modbus device from a register map.
func (s *Service) ImportRegisterMap(
	ctx context.Context, key string, file model.RegisterMapFile, settings model.ModbusDeviceUpdate,
) (*model.RegisterMapImport, error) {
	ctx, _, err := access.Authorize(ctx, access.DevicesWrite)
	if err != nil {
		return nil, err
	}
	if len(settings.Points) > 0 {
		return nil, errs.New(errs.Invalid, "settings must have no points; they come from the file")
	}
	m, err := registermap.ReadFile(file)
	if err != nil {
		return nil, err
	}
	return store.Update(ctx, s.store, func(ctx context.Context, tx *store.Tx) (*model.RegisterMapImport, error) {
		return s.applyMap(ctx, tx, key, m, settings)
	})
}

func (s *Service) applyMap(
	ctx context.Context, tx *store.Tx, key string, m *registermap.Map, settings model.ModbusDeviceUpdate,
) (*model.RegisterMapImport, error) {
	old, err := findModbus(ctx, tx.Client, key)
	result := &model.RegisterMapImport{Created: err != nil && errs.CodeOf(err) == errs.NotFound, Map: &m.RegisterMap}
	switch {
	case !result.Created && err != nil:
		return nil, err
	case result.Created && settings.URL == nil:
		return nil, errs.New(errs.Invalid, "there is no device with the key %.100q, and a new one needs a url", key)
	case result.Created:
		if err := checkKey(key); err != nil {
			return nil, err
		}
	}
	if settings.Points, err = changedByMap(key, m, modbusInputsOf(old), result); err != nil {
		return nil, err
	}
	var d *ent.Device
	if result.Created {
		d, err = s.CreateModbusIn(ctx, tx, model.ModbusDeviceInput{Key: key, ModbusDeviceUpdate: settings})
	} else {
		d, err = s.updateModbus(ctx, tx, old, settings)
	}
	if err != nil {
		return nil, err
	}
	result.DeviceID = d.ID
	return result, nil
}

// changedByMap returns the points that a map adds or changes, and counts them in result.
func changedByMap(
	key string, m *registermap.Map, existing []model.ModbusPointInput, result *model.RegisterMapImport,
) (changes []model.ModbusPointInput, err error) {
	unlisted := make(map[string]model.ModbusPointInput, len(existing))
	for _, p := range existing {
		unlisted[p.Name] = p
	}
	points, warnings := m.Onto(existing)
	result.Map.Warnings = append(result.Map.Warnings, warnings...)
	for i, p := range points {
		plan, err := planPoint(key, p)
		if err != nil {
			return nil, errs.In(err, "line %d, the point %q", m.Points[i].Line, p.Name)
		}
		old, exists := unlisted[p.Name]
		delete(unlisted, p.Name)
		if !exists {
			result.Added++
		} else if had, err := planPoint(key, old); err == nil && reflect.DeepEqual(had, plan) {
			result.Unchanged++
			continue
		} else {
			result.Changed++
		}
		changes = append(changes, p)
	}
	for _, p := range existing {
		if _, ok := unlisted[p.Name]; ok {
			result.Unlisted = append(result.Unlisted, p.Name)
		}
	}
	return changes, nil
}

// ExportRegisterMap returns a Modbus device's points as CSV.
func (s *Service) ExportRegisterMap(ctx context.Context, key string) (string, error) {
	for _, permission := range []access.Permission{access.DevicesRead, access.PointsRead} {
		if _, err := access.Require(ctx, permission); err != nil {
			return "", err
		}
	}
	d, err := findModbus(ctx, s.store.Client, key)
	if err != nil {
		return "", err
	}
	return registermap.Export(modbusInputsOf(d)), nil
}

func findModbus(ctx context.Context, db *ent.Client, key string) (*ent.Device, error) {
	d, err := findIn(ctx, db, key)
	if err == nil && d.Protocol != model.ProtocolModbus {
		return nil, errs.New(errs.Invalid, "%q is not a Modbus device", key)
	}
	return d, err
}

// modbusInputsOf returns the inputs that would give a device's points. d may be nil.
func modbusInputsOf(d *ent.Device) (inputs []model.ModbusPointInput) {
	if d == nil {
		return nil
	}
	for _, p := range d.Edges.Points {
		r := p.Modbus
		input := model.ModbusPointInput{
			Name: strings.TrimPrefix(p.Key, d.Key+"/"), Table: r.Table, Address: r.Address, Type: r.Type, ByteOrder: r.ByteOrder,
			Bit: r.Bit, Length: r.Length, Scale: &r.Scale, Offset: &r.Offset, ScaleFactorAddress: r.ScaleFactorAddress,
			NoValue: r.NoValue, Deadband: &p.Deadband,
			PointDetails: model.PointDetails{Unit: p.Unit, Writable: &p.Writable, Min: p.Min, Max: p.Max, RelinquishDefault: p.RelinquishDefault},
		}
		if p.Name != input.Name {
			input.Label = &p.Name
		}
		if len(p.Tags) > 0 {
			input.Tags = p.Tags
		}
		inputs = append(inputs, input)
	}
	return inputs
}

package devices

import (
	"cmp"
	"context"
	"fmt"
	"reflect"
	"slices"
	"strings"

	"github.com/fieldgraph/fieldgraph/ent"
	"github.com/fieldgraph/fieldgraph/ent/command"
	"github.com/fieldgraph/fieldgraph/internal/assets/autotag"
	"github.com/fieldgraph/fieldgraph/internal/gateway"
	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/platform/errs"
	"github.com/fieldgraph/fieldgraph/internal/platform/store"
	"github.com/fieldgraph/fieldgraph/internal/telemetry"
)

// objectName returns the last part of the key of an object's point, such as analog-input-1.
func objectName(o model.BacnetObject) string {
	return fmt.Sprintf("%s-%d", strings.ReplaceAll(strings.ToLower(string(o.Type)), "_", "-"), o.Instance)
}

// noteDescription sets what a device says of itself, and adds its objects to those known.
func noteDescription(m *ent.DeviceMutation, known []string, found *gateway.BacnetDescription) {
	if makeAndModel := strings.TrimSpace(found.Vendor + " " + found.Model); makeAndModel != "" {
		m.SetModel(makeAndModel)
	}
	if found.Firmware != "" {
		m.SetFirmware(found.Firmware)
	}
	known = slices.Clone(known)
	for _, object := range found.Objects {
		known = append(known, objectName(object.BacnetObject))
	}
	slices.Sort(known)
	m.SetKnownObjects(slices.Compact(known))
}

func pointsByName(d *ent.Device) map[string]*ent.Point {
	byName := make(map[string]*ent.Point, len(d.Edges.Points))
	for _, p := range d.Edges.Points {
		byName[objectName(*p.Bacnet)] = p
	}
	return byName
}

// saveObjects gives d a point for each object that it did not know before, and returns how many those are.
func (s *Service) saveObjects(ctx context.Context, tx *store.Tx, d, before *ent.Device, found *gateway.BacnetDescription) (int, error) {
	edit, existing, listed := s.points.Edit(tx), pointsByName(before), map[string]bool{}
	var builders []*ent.PointCreate
	for _, object := range found.Objects {
		name := objectName(object.BacnetObject)
		_, known := slices.BinarySearch(before.KnownObjects, name)
		switch {
		case listed[name]:
		case existing[name] != nil:
			if err := followObject(ctx, edit, existing[name], object); err != nil {
				return 0, err
			}
		case !known:
			key := d.Key + "/" + name
			builder := tx.Point.Create().SetDevice(d).SetNillableAssetID(d.EquipmentID).SetKey(key).
				SetValueType(object.ValueType()).SetBacnet(&object.BacnetObject).SetDeadband(0)
			settingsOf(key, object).Apply(builder.Mutation())
			builders = append(builders, builder)
		}
		listed[name] = true
	}
	if err := checkPointCount(len(existing) + len(builders)); err != nil {
		return 0, err
	}
	created, err := edit.Create(ctx, d.RealmID, builders)
	markIfDisabled(edit, d, created)
	return len(created), err
}

// settingsOf leaves out limits that make no sense, so that one odd object does not keep a device out.
func settingsOf(key string, o gateway.BacnetObjectDescription) telemetry.Settings {
	kind := autotag.Analog
	switch {
	case o.Type.IsBinary():
		kind = autotag.Binary
	case o.Type.IsMultiState():
		kind = autotag.MultiState
	}
	settings := telemetry.Settings{
		Name: cmp.Or(strings.TrimSpace(o.Name), objectName(o.BacnetObject)), Writable: o.Writable, Min: o.Min, Max: o.Max,
		Tags: autotag.ForPoint(autotag.Point{
			Name: o.Name, Description: o.Description, Unit: o.Unit, Kind: kind, Writable: o.Writable,
			Input: o.Type.IsInput(), Output: strings.HasSuffix(string(o.Type), "_OUTPUT"),
		}),
	}
	if o.Unit != "" {
		settings.Unit = &o.Unit
	}
	if noneGiven := model.Or(o.Min, 1) == 0 && model.Or(o.Max, 1) == 0; noneGiven || settings.Check(key, o.ValueType()) != nil {
		settings.Min, settings.Max = nil, nil
	}
	return settings
}

// followObject takes over what only the device can say of a point: its states, and whether it is commandable.
func followObject(ctx context.Context, edit *telemetry.Edit, p *ent.Point, found gateway.BacnetObjectDescription) error {
	object, settings := found.BacnetObject, telemetry.SettingsOf(p)
	if len(object.StateTexts) == 0 {
		object.StateTexts = nil // As it comes back from the database.
	}
	if reflect.DeepEqual(p.Bacnet, &object) {
		return nil
	}
	held, err := edit.Tx.Command.Query().Where(command.PointID(p.ID)).Exist(ctx)
	if err != nil {
		return err
	}
	switch {
	case held: // Its commands must be released as they were given.
		object.Commandable = p.Bacnet.Commandable
	case object.Commandable:
		settings.RelinquishDefault = nil
	}
	unedited := object.Type.IsMultiState() && model.Or(p.Max, -1) == float64(len(p.Bacnet.StateTexts))
	if unedited && model.Or(found.Max, 0) > *p.Max {
		settings.Max = found.Max
	}
	_, err = edit.Update(ctx, p, p.Update().SetBacnet(&object), settings)
	return err
}

func changePoints(ctx context.Context, edit *telemetry.Edit, d *ent.Device, inputs []model.BacnetPointUpdate) error {
	byName, seen := pointsByName(d), map[string]int{}
	for i, input := range inputs {
		if first, ok := seen[input.Name]; ok {
			return errs.New(errs.Invalid, "points[%d] has the same name as points[%d]: %q", i, first, input.Name)
		}
		seen[input.Name] = i
		if err := changePoint(ctx, edit, byName[input.Name], input); err != nil {
			return errs.In(err, "points[%d]", i)
		}
	}
	return nil
}

func changePoint(ctx context.Context, edit *telemetry.Edit, p *ent.Point, input model.BacnetPointUpdate) error {
	if p == nil {
		return errs.New(errs.NotFound, "the device has no point with the name %.100q", input.Name)
	}
	settings, deadband := telemetry.SettingsOf(p), model.Or(input.Deadband, p.Deadband)
	if settings.Writable = model.Or(input.Writable, p.Writable); settings.Writable && p.Bacnet.Type.IsInput() {
		return errs.New(errs.Invalid, "%s is an input, which cannot be written", input.Name)
	}
	if err := checkDeadband(deadband); err != nil {
		return err
	}
	_, err := edit.Update(ctx, p, p.Update().SetDeadband(deadband), settings)
	return err
}

// StateText returns what a point's device calls a value, or nil.
func StateText(p *ent.Point, value model.Value) *string {
	state, ok := value.Level()
	if p.Bacnet == nil || !ok {
		return nil
	}
	if p.Bacnet.Type.IsMultiState() {
		state--
	}
	if texts := p.Bacnet.StateTexts; state >= 0 && state < float64(len(texts)) && texts[int(state)] != "" {
		return &texts[int(state)]
	}
	return nil
}

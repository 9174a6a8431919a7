package registermap

import (
	"cmp"
	"strings"

	"github.com/fieldgraph/fieldgraph/internal/model"
)

// Onto returns each of the map's points as it is to be in a device that has these already. One that
// exists keeps its name, and every setting that the file does not give. The warnings are of what
// only the existing points can show.
func (m *Map) Onto(existing []model.ModbusPointInput) (points []model.ModbusPointInput, warnings []model.RegisterMapNote) {
	listed := map[string]bool{}
	for _, e := range m.entries {
		listed[e.Name] = true
	}
	byName, unlisted := map[string]model.ModbusPointInput{}, map[place]model.ModbusPointInput{}
	for _, p := range existing {
		if byName[p.Name] = p; !listed[p.Name] {
			unlisted[placeOf(p)] = p
		}
	}
	points = make([]model.ModbusPointInput, len(m.entries))
	for i, e := range m.entries {
		old, exists := byName[e.Name]
		if !exists { // A name gains or loses its suffix when a new edition of the map repeats it, or no longer does.
			old, exists = e.renamedFrom(unlisted)
		}
		if points[i] = m.Points[i].ModbusPointInput; exists && !m.exported {
			e.warnings = nil
			points[i] = e.over(old)
			for _, warning := range e.warnings {
				warnings = append(warnings, note(e.line, warning))
			}
		}
	}
	return points, warnings
}

func (e *entry) renamedFrom(unlisted map[place]model.ModbusPointInput) (model.ModbusPointInput, bool) {
	at, tables := placeOf(e.ModbusPointInput), []model.ModbusTable{e.Table}
	if e.tableAssumed {
		tables = append(tables, model.TableInput, model.TableCoil, model.TableDiscrete)
	}
	for _, table := range tables {
		at.table = table
		if old, ok := unlisted[at]; ok && (old.Name == e.title || strings.HasPrefix(old.Name, e.title+"_")) {
			return old, true
		}
	}
	return model.ModbusPointInput{}, false
}

// limitsOver sets the limits of p, which has its new scale.
func (e *entry) limitsOver(old model.ModbusPointInput, p *model.ModbusPointInput) {
	p.Min, p.Max = cmp.Or(e.Min, old.Min), cmp.Or(e.Max, old.Max)
	stays := (e.Min == nil && old.Min != nil) || (e.Max == nil && old.Max != nil)
	switch was, is := model.Or(old.Scale, 1), model.Or(p.Scale, 1); {
	case stays && e.unlimited:
		p.Min, p.Max = nil, nil
		e.warn("%.60q loses its limits, as the file gives 0 and 0", p.Name)
	case stays && was != is:
		e.warn("the scale of %.60q changes from %v to %v, and its old min or max stays; check them", p.Name, was, is)
	}
}

func (e *entry) over(old model.ModbusPointInput) model.ModbusPointInput {
	p := old
	if p.Address = e.Address; !e.tableAssumed {
		p.Table = e.Table
	}
	if e.Type != "" {
		p.Type, p.Length = e.Type, e.Length
	}
	if e.Bit != nil || p.Type != model.ModbusBool || placeOf(p).holdsBits() {
		p.Bit = e.Bit
	}
	p.ByteOrder = cmp.Or(e.ByteOrder, old.ByteOrder)
	p.Scale, p.Offset = cmp.Or(e.Scale, old.Scale), cmp.Or(e.Offset, old.Offset)
	p.ScaleFactorAddress, p.Deadband = cmp.Or(e.ScaleFactorAddress, old.ScaleFactorAddress), cmp.Or(e.Deadband, old.Deadband)
	p.Label, p.Unit, p.Writable = cmp.Or(e.Label, old.Label), cmp.Or(e.Unit, old.Unit), cmp.Or(e.Writable, old.Writable)
	if model.Or(e.Writable, false) && (p.Table == model.TableInput || p.Table == model.TableDiscrete) {
		p.Writable = new(false)
		e.warn("%.60q is not made writable, as it stays in the table %s", p.Name, p.Table)
	}
	e.limitsOver(old, &p)
	p.RelinquishDefault = cmp.Or(e.RelinquishDefault, old.RelinquishDefault)
	if e.NoValue != nil {
		p.NoValue = e.NoValue
	}
	if e.Tags != nil {
		p.Tags = e.Tags
	}
	return p
}

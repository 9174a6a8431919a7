package registermap

import (
	"cmp"
	"strings"

	"github.com/fieldgraph/fieldgraph/internal/model"
)

// Onto returns each of the map's points as it is to be in a device that has these already. One that
// exists keeps its name, and every setting that the file does not give.
func (m *Map) Onto(existing []model.ModbusPointInput) []model.ModbusPointInput {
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
	points := make([]model.ModbusPointInput, len(m.entries))
	for i, e := range m.entries {
		old, exists := byName[e.Name]
		if !exists { // A name gains or loses its suffix when a new edition of the map repeats it, or no longer does.
			old, exists = unlisted[placeOf(e.ModbusPointInput)]
			exists = exists && (old.Name == e.title || strings.HasPrefix(old.Name, e.title+"_"))
		}
		if points[i] = m.Points[i].ModbusPointInput; exists && !m.exported {
			points[i] = e.over(old)
		}
	}
	return points
}

func (e entry) over(old model.ModbusPointInput) model.ModbusPointInput {
	p := old
	p.Table, p.Address = e.Table, e.Address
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
	p.Min, p.Max = cmp.Or(e.Min, old.Min), cmp.Or(e.Max, old.Max)
	p.RelinquishDefault = cmp.Or(e.RelinquishDefault, old.RelinquishDefault)
	if e.NoValue != nil {
		p.NoValue = e.NoValue
	}
	if e.Tags != nil {
		p.Tags = e.Tags
	}
	return p
}

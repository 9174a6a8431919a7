// Package autotag guesses Haystack tags from what a device calls itself and its points. A wrong
// tag binds a fault rule to the wrong point, so where a name is unclear it gives fewer tags.
package autotag

import (
	"cmp"
	"slices"
	"strings"
)

// Kind is the sort of value that a point has.
type Kind int

// The kinds of points.
const (
	Analog Kind = iota
	Binary
	MultiState
	Text
)

// Point is what is known about a point.
type Point struct {
	Name, Description, Unit string
	Kind                    Kind
	Writable                bool
	// Input and Output are set if the protocol says that the point is a physical one.
	Input, Output bool
}

// ForPoint returns a point's markers, sorted.
func ForPoint(p Point) []string {
	if p.Kind == Text {
		return nil
	}
	m := meaningOf(p.Name)
	// A description is prose, and may speak of other things. It counts where it agrees with the name.
	described := meaningOf(p.Description)
	if m.quantity+m.part+m.duty == "" || m.quantity == described.quantity && m.part == described.part {
		m = m.filledFrom(described)
	}
	m.settleQuantity(p)
	m.settlePart(p)
	m.settleMedium()
	m.settleRole(p)

	tags := strings.Fields(strings.Join([]string{m.place, m.medium, m.duty, m.part, m.quantity, m.state, m.role, m.qualifier}, " "))
	switch {
	case m.place == "supply" && m.medium == "air":
		tags = append(tags, "discharge")
	case m.place == "supply" && strings.HasSuffix(m.medium, "water"):
		tags = append(tags, "leaving")
	}
	slices.Sort(tags)
	return slices.Compact(tags)
}

// meaning is what a name says. Each field holds tags, parted by spaces.
type meaning struct {
	place, medium, duty, part, quantity, state, role string
	// qualifier marks what is about a value without being it, such as its limit or its alarm.
	qualifier string
}

func (m meaning) filledFrom(other meaning) meaning {
	return meaning{
		place: cmp.Or(m.place, other.place), medium: cmp.Or(m.medium, other.medium), duty: cmp.Or(m.duty, other.duty),
		part: cmp.Or(m.part, other.part), quantity: cmp.Or(m.quantity, other.quantity), state: cmp.Or(m.state, other.state),
		role: cmp.Or(m.role, other.role), qualifier: cmp.Or(m.qualifier, other.qualifier),
	}
}

// settleQuantity trusts the unit over the name.
func (m *meaning) settleQuantity(p Point) {
	if p.Kind != Analog {
		m.quantity = ""
		return
	}
	unit := strings.ToLower(strings.NewReplacer(" ", "", ".", "", "-", "", "₂", "2", "³", "3").Replace(p.Unit))
	switch byUnit := units[unit]; {
	case m.part == "fan" && m.quantity == "" && (byUnit == "freq" || unit == "%"):
		m.quantity = "speed"
	case byUnit == "freq" && m.quantity == "speed", byUnit == "temp" && m.quantity == "dewPoint":
	case byUnit != "" && !strings.HasSuffix(m.quantity, byUnit):
		m.quantity = byUnit
	case unit == "%" && (m.quantity == "temp" || strings.HasSuffix(m.quantity, "pressure")):
		m.quantity = "" // The output of the loop that controls it.
	}
	if m.quantity == "pressure" && m.part == "" && m.place == "supply" && m.medium == "air" {
		m.quantity = "static pressure"
	}
	if m.quantity == "static pressure" && (m.place == "" || m.place == "supply") && m.part != "filter" {
		m.part = "duct"
	}
}

func (m *meaning) settlePart(p Point) {
	drivesCoil := m.duty != "" && m.part == "" && m.quantity == "" && m.state == "" && (p.Output || m.role == "cmd")
	if drivesCoil && p.Kind == Analog {
		m.part = "valve"
	}
	if m.part == "valve" && m.duty == "" {
		m.duty = map[string]string{"hot water": "heating", "steam": "heating", "chilled water": "cooling"}[m.medium]
	}
	if m.part == "damper" && m.place == "" && m.duty == "economizer" {
		m.place = "outside"
	}
	isMotor := m.part == "fan" || m.part == "pump" || m.part == "compressor"
	switch {
	case p.Kind != Binary && m.state == "run":
		m.state = ""
	case p.Kind == Binary && isMotor && m.state == "" && m.qualifier == "":
		m.state = "run"
	}
}

func (m *meaning) settleMedium() {
	if m.medium != "" || m.part == "fan" || m.part == "pump" || m.part == "valve" || m.quantity == "" && m.part != "damper" {
		return
	}
	// A supply or return temperature may be that of water.
	onlyAir := m.place == "outside" || m.place == "mixed" || m.place == "zone" || m.place == "exhaust"
	if onlyAir || m.part == "damper" || m.part == "duct" || m.quantity == "humidity" || m.quantity == "co2" {
		m.medium = "air"
	}
}

func (m *meaning) settleRole(p Point) {
	isDriven := m.state != "" || m.part == "valve" || m.part == "damper" || m.quantity == "speed"
	switch {
	case m.qualifier != "" || p.Kind == MultiState && !p.Output && m.role != "cmd":
		m.role = "" // A mode that stays as it is must not look like a stuck sensor.
	case m.role == "sp":
	case p.Output && !isDriven && m.quantity != "":
		m.role = "sp"
	case p.Output:
		m.role = "cmd"
	case m.role != "":
	case p.Input:
		m.role = "sensor"
	case p.Writable && isDriven:
		m.role = "cmd"
	case m.quantity != "" && m.place != "" && m.medium != "", !p.Writable && (m.quantity != "" || isDriven):
		m.role = "sensor" // Many controllers show what they measure as values that can be written.
	}
}

// ForEquipment returns the markers of a piece of equipment, sorted.
func ForEquipment(name, model string) []string {
	for _, text := range []string{name, model} {
		// The last kind wins: "AHU-1 VAV-3" is a box, and "Boiler pump" a pump.
		var found string
		words := split(text)
		for i, word := range words {
			if word == "rtu" && slices.Contains(words, "modbus") {
				continue
			}
			if i > 0 && equipment[words[i-1]+" "+word] != "" {
				found = equipment[words[i-1]+" "+word]
			} else if tags := equipment[word]; tags != "" {
				found = tags
			}
		}
		if found != "" {
			return slices.Sorted(strings.FieldsSeq(found))
		}
	}
	return nil
}

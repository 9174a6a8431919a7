package registermap

import (
	"cmp"
	"slices"
	"strconv"
	"strings"
)

// withoutRepeats keeps one row for each register: the first, or else the first with a real name.
func (r *reader) withoutRepeats(entries []entry) []entry {
	kept := map[place]entry{}
	for _, e := range entries {
		at := placeOf(e.ModbusPointInput)
		if first, ok := kept[at]; !ok || (numberForName.MatchString(first.Name) && !numberForName.MatchString(e.Name)) {
			kept[at] = e
		}
	}
	return slices.DeleteFunc(entries, func(e entry) bool {
		at := placeOf(e.ModbusPointInput)
		winner := kept[at]
		if winner.line != e.line {
			r.skip(e.line, "%.60q: %s is listed twice, and is imported from line %d as %.60q", e.Name, at, winner.line, winner.Name)
		}
		return winner.line != e.line
	})
}

// warnOfOverlaps finds values that begin inside others, which hints at a wrong type.
func warnOfOverlaps(entries []entry) {
	sorted := make([]*entry, len(entries))
	for i := range entries {
		sorted[i] = &entries[i]
	}
	slices.SortStableFunc(sorted, func(a, b *entry) int { return cmp.Or(cmp.Compare(a.Table, b.Table), cmp.Compare(a.Address, b.Address)) })
	var furthest *entry
	for _, e := range sorted {
		if furthest != nil && furthest.Table != e.Table {
			furthest = nil
		}
		if furthest != nil && e.Bit == nil && e.Address > furthest.Address && e.Address < furthest.Address+furthest.width() {
			e.warn("%s lies inside the %s of line %d", placeOf(e.ModbusPointInput), furthest.Type, furthest.line)
		}
		if furthest == nil || e.Address+e.width() > furthest.Address+furthest.width() {
			furthest = e
		}
	}
}

// suffix is the address as the file writes it, which no numbering changes.
func (e *entry) suffix() string { return e.written + placeOf(e.ModbusPointInput).bitSuffix() }

// makeNamesUnique gives every use of a repeated name its address, so that no name depends on the
// order of the rows. Where that is not enough, it adds the table, and then a count.
func makeNamesUnique(entries []entry) {
	uses, withAddress := map[string]int{}, map[string]int{}
	suffixed := func(e entry) string { return e.title + "_" + e.suffix() }
	for _, e := range entries {
		uses[e.title]++
		withAddress[suffixed(e)]++
	}
	tried := map[string]int{}
	for i, e := range entries {
		if uses[e.title] == 1 {
			continue
		}
		base := suffixed(e)
		if withAddress[base] > 1 || uses[base] > 0 {
			base = e.title + "_" + strings.ToLower(string(e.Table)) + "_" + e.suffix()
		}
		name := base
		for uses[name] > 0 {
			tried[base]++
			name = base + "_" + strconv.Itoa(tried[base]+1)
		}
		uses[name]++
		entries[i].Name = name
		entries[i].warn("the name %.60q repeats, so this one is %q", e.title, name)
	}
}

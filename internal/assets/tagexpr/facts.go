// Package tagexpr selects assets and points by their tags, in the manner of Haystack's filters:
//
//	ahu and not disabled
//	(temp or humidity) and floor >= 2 and equipRef == @ahu1
//
// It is pure: an expression is matched against the Facts of one thing.
package tagexpr

import (
	"maps"
	"slices"
	"strconv"
	"strings"
)

// The markers that a thing has by what it is.
const (
	Site  = "site"
	Space = "space"
	Equip = "equip"
	Point = "point"
)

// The refs that a thing has by where it is. Each names the nearest asset of its kind above.
const (
	SiteRef  = "siteRef"
	SpaceRef = "spaceRef"
	EquipRef = "equipRef"
)

// Facts are all that an expression can ask of a thing. They are stored in the journal, so their JSON
// tags are part of the stored format.
type Facts struct {
	// Marker says what it is.
	Marker string `json:"is,omitempty"`
	// Tags are each a marker, or name=value.
	Tags []string `json:"tags,omitempty"`
	// Refs has keys by name.
	Refs map[string]string `json:"refs,omitempty"`
	// Above is the assets that hold it, the topmost first.
	Above []Ancestor `json:"above,omitempty"`
}

// Ancestor is an asset above a thing.
type Ancestor struct {
	Key    string `json:"key"`
	Marker string `json:"is"`
}

// MarkerOfRef returns the kind of asset that one of the implied refs names, and "" for any other ref.
func MarkerOfRef(name string) string {
	switch name {
	case SiteRef:
		return Site
	case SpaceRef:
		return Space
	case EquipRef:
		return Equip
	default:
		return ""
	}
}

// Equal reports whether no expression could tell two things apart.
func (f Facts) Equal(other Facts) bool {
	return f.Marker == other.Marker && slices.Equal(f.Tags, other.Tags) && maps.Equal(f.Refs, other.Refs) && slices.Equal(f.Above, other.Above)
}

// ImpliedRef returns the key that the thing's place gives to a ref, or "".
func (f Facts) ImpliedRef(name string) string {
	if marker := MarkerOfRef(name); marker != "" {
		for _, ancestor := range slices.Backward(f.Above) {
			if ancestor.Marker == marker {
				return ancestor.Key
			}
		}
	}
	return ""
}

// AllRefs returns its own refs and the implied ones, which come first where both have a name.
func (f Facts) AllRefs() map[string]string {
	all := map[string]string{}
	maps.Copy(all, f.Refs)
	for _, name := range [...]string{SiteRef, SpaceRef, EquipRef} {
		if key := f.ImpliedRef(name); key != "" {
			all[name] = key
		}
	}
	return all
}

func (f Facts) ref(name string) string {
	if key := f.ImpliedRef(name); key != "" {
		return key
	}
	return f.Refs[name]
}

// Terms returns the words under which an index is to list the thing. See Expr.Terms.
func (f Facts) Terms() []string {
	var terms []string
	for _, tag := range f.Tags {
		name, value, valued := strings.Cut(tag, "=")
		if terms = append(terms, name); valued {
			terms = append(terms, valueTerm(name, value))
		}
	}
	for name, key := range f.Refs {
		terms = append(terms, name, KeyTerm(key))
	}
	for _, ancestor := range f.Above {
		terms = append(terms, KeyTerm(ancestor.Key))
	}
	return terms
}

// KeyTerm is a term of all that lies under a key, or has a ref to it.
func KeyTerm(key string) string { return "@" + key }

// valueTerm is the same for all the ways to write one number.
func valueTerm(name, value string) string {
	if number, ok := numberIn(value); ok {
		value = strconv.FormatFloat(number, 'g', -1, 64)
	}
	return name + "=" + value
}

// numberIn reads plain decimals only: to ParseFloat, "inf" and "0x1p2" are numbers too.
func numberIn(text string) (float64, bool) {
	if text == "" || strings.Trim(text, "0123456789+-.eE") != "" {
		return 0, false
	}
	number, err := strconv.ParseFloat(text, 64)
	if number == 0 {
		return 0, err == nil // Not -0.
	}
	return number, err == nil
}

// isImplied reports whether a thing can have a name that is not among its terms.
func isImplied(name string) bool {
	return name == Site || name == Space || name == Equip || name == Point || MarkerOfRef(name) != ""
}

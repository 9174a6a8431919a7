package tagexpr

import (
	"cmp"
	"slices"
	"strings"
)

// Expr is a condition on a thing.
type Expr interface {
	Matches(thing Facts) bool
	// Terms returns terms of which every match has at least one, so that an index can stand in for
	// a scan; nil if there are no such terms. Given a choice, it takes those that count says are rarest.
	Terms(count func(term string) int) []string
}

// All matches what each of the expressions matches, and so everything if there are none.
func All(parts ...Expr) Expr { return and(parts) }

// AllOf matches what has each of the tags, letter for letter.
func AllOf(tags []string) Expr {
	var all and
	for _, tag := range tags {
		all = append(all, tagged(tag))
	}
	return all
}

// Under matches what lies beneath an asset, at any depth.
func Under(key string) Expr { return under(key) }

type and []Expr

func (parts and) Matches(thing Facts) bool {
	for _, part := range parts {
		if !part.Matches(thing) {
			return false
		}
	}
	return true
}

func (parts and) Terms(count func(string) int) (rarest []string) {
	least := 0
	for _, part := range parts {
		terms, total := part.Terms(count), 0
		for _, term := range terms {
			total += count(term)
		}
		if terms != nil && (rarest == nil || total < least) {
			rarest, least = terms, total
		}
	}
	return rarest
}

type or []Expr

func (parts or) Matches(thing Facts) bool {
	for _, part := range parts {
		if part.Matches(thing) {
			return true
		}
	}
	return false
}

func (parts or) Terms(count func(string) int) (all []string) {
	for _, part := range parts {
		terms := part.Terms(count)
		if terms == nil {
			return nil
		}
		all = append(all, terms...)
	}
	return all
}

type not struct{ part Expr }

func (n not) Matches(thing Facts) bool { return !n.part.Matches(thing) }

func (not) Terms(func(string) int) []string { return nil }

// has asks for a marker, a tag with any value, or a ref.
type has string

func (h has) Matches(thing Facts) bool {
	named := func(tag string) bool {
		name, _, _ := strings.Cut(tag, "=")
		return name == string(h)
	}
	return thing.Marker == string(h) || slices.ContainsFunc(thing.Tags, named) || thing.ref(string(h)) != ""
}

func (h has) Terms(func(string) int) []string {
	if isImplied(string(h)) {
		return nil
	}
	return []string{string(h)}
}

type tagged string

func (t tagged) Matches(thing Facts) bool {
	return thing.Marker == string(t) || slices.Contains(thing.Tags, string(t))
}

func (t tagged) Terms(count func(string) int) []string {
	if name, value, valued := strings.Cut(string(t), "="); valued {
		return []string{valueTerm(name, value)}
	}
	return has(t).Terms(count)
}

type under string

func (u under) Matches(thing Facts) bool {
	return slices.ContainsFunc(thing.Above, func(ancestor Ancestor) bool { return ancestor.Key == string(u) })
}

func (u under) Terms(func(string) int) []string { return []string{KeyTerm(string(u))} }

// comparison holds if it does for one of the values that a thing has under a name. So, as in
// Haystack, even != fails for a thing that has none.
type comparison struct {
	name, operator, text string
	// number is what text says, if it was written as a number.
	number *float64
	// refsOnly is for a text that was written as @key, which no tag can stand in for.
	refsOnly bool
}

func (c comparison) Matches(thing Facts) bool {
	for _, tag := range thing.Tags {
		if name, value, valued := strings.Cut(tag, "="); valued && !c.refsOnly && name == c.name && c.holdsFor(value) {
			return true
		}
	}
	key := thing.ref(c.name)
	return key != "" && c.holdsForText(key)
}

func (c comparison) holdsFor(value string) bool {
	if c.number == nil {
		return c.holdsForText(value)
	}
	if number, ok := numberIn(value); ok {
		return c.accepts(cmp.Compare(number, *c.number))
	}
	return c.operator == "!="
}

func (c comparison) holdsForText(value string) bool { return c.accepts(strings.Compare(value, c.text)) }

func (c comparison) accepts(order int) bool {
	switch c.operator {
	case "==":
		return order == 0
	case "!=":
		return order != 0
	case "<":
		return order < 0
	case "<=":
		return order <= 0
	case ">":
		return order > 0
	default:
		return order >= 0
	}
}

func (c comparison) Terms(count func(string) int) []string {
	if c.operator == "==" {
		return []string{valueTerm(c.name, c.text), KeyTerm(c.text)}
	}
	return has(c.name).Terms(count)
}

// Package topic matches MQTT topics against filters, and fills in the patterns that name topics and keys.
package topic

import (
	"regexp"
	"slices"
	"strconv"
	"strings"
	"unicode"

	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/platform/errs"
)

// MaxBytes bounds topics, filters and patterns.
const MaxBytes = 1024

// CheckName refuses what is no topic to publish to.
func CheckName(what, name string) error {
	if strings.ContainsAny(name, "+#") {
		return errs.New(errs.Invalid, "%s %.100q must not hold the wildcards + and #", what, name)
	}
	return CheckText(what, name)
}

// CheckText refuses text over which a broker may close the connection.
func CheckText(what, text string) error {
	if strings.ContainsFunc(text, isNoncharacter) {
		return errs.New(errs.Invalid, "%s %.100q must not hold Unicode noncharacters", what, text)
	}
	return model.CheckName(what, text, MaxBytes)
}

func isNoncharacter(r rune) bool { return unicode.Is(unicode.Noncharacter_Code_Point, r) }

// CheckFilter refuses what is no filter to subscribe to.
func CheckFilter(filter string) error {
	levels := strings.Split(filter, "/")
	for i, level := range levels {
		if strings.ContainsAny(level, "+#") && level != "+" && (level != "#" || i < len(levels)-1) {
			return errs.New(errs.Invalid, "in the topic %.100q, + must be a whole level, and # the whole last level", filter)
		}
	}
	if levels[0] == "$share" {
		return errs.New(errs.Invalid, "a shared subscription would give each point only some of its values")
	}
	return CheckText("the topic", filter)
}

// Wildcards returns the names under which Match gives what a filter's wildcards have matched.
func Wildcards(filter string) []string {
	names := make([]string, strings.Count(filter, "+")+strings.Count(filter, "#"))
	for i := range names {
		names[i] = strconv.Itoa(i + 1)
	}
	return names
}

// Match reports whether a filter takes a topic, and what its wildcards stand for.
func Match(filter, name string) (matched Variables, ok bool) {
	if hidesFrom(name, filter) {
		return nil, false
	}
	capture := func(text string) {
		if matched == nil {
			matched = Variables{}
		}
		matched[strconv.Itoa(len(matched)+1)] = text
	}
	more := true
	for wanted := range strings.SplitSeq(filter, "/") {
		if wanted == "#" {
			capture(name)
			return matched, true
		}
		if !more {
			return nil, false
		}
		var level string
		if level, name, more = strings.Cut(name, "/"); wanted == "+" {
			capture(level)
		} else if wanted != level {
			return nil, false
		}
	}
	return matched, !more
}

// hidesFrom reports whether name is one of the broker's own, which no leading wildcard matches.
func hidesFrom(name, filter string) bool {
	return strings.HasPrefix(name, "$") && (strings.HasPrefix(filter, "+") || strings.HasPrefix(filter, "#"))
}

// Cover returns filters that take all that the given ones do, and of which no two take the same
// topic. A broker may send a message once for each subscription that it matches.
func Cover(filters []string) []string {
	var cover []string
	for _, filter := range filters {
		for i := 0; i < len(cover); i++ {
			if both, overlap := join(cover[i], filter); overlap {
				cover, filter, i = slices.Delete(cover, i, i+1), both, -1
			}
		}
		cover = append(cover, filter)
	}
	return cover
}

// join returns the narrowest filter that takes all that a and b do, if they overlap.
func join(a, b string) (both string, overlap bool) {
	if hidesFrom(a, b) || hidesFrom(b, a) {
		return "", false
	}
	as, bs := strings.Split(a, "/"), strings.Split(b, "/")
	var levels []string
	for i := range max(len(as), len(bs)) {
		switch {
		case i < len(as) && as[i] == "#", i < len(bs) && bs[i] == "#":
			return strings.Join(append(levels, "#"), "/"), true
		case i >= len(as) || i >= len(bs):
			return "", false
		case as[i] == bs[i]:
			levels = append(levels, as[i])
		case as[i] == "+" || bs[i] == "+":
			levels = append(levels, "+")
		default:
			return "", false
		}
	}
	return strings.Join(levels, "/"), true
}

// Variables are what the {names} of a pattern stand for.
type Variables map[string]string

var variable = regexp.MustCompile(`\{\w+\}`)

// Fill replaces the variables of a pattern. What takes their place is not looked at again.
func (v Variables) Fill(pattern string) string {
	return variable.ReplaceAllStringFunc(pattern, func(name string) string { return v[name[1:len(name)-1]] })
}

// CheckVariables refuses a pattern that holds a variable other than the known ones.
func CheckVariables(what, pattern string, known ...string) error {
	for _, used := range variable.FindAllString(pattern, -1) {
		switch {
		case len(known) == 0:
			return errs.New(errs.Invalid, "%s holds %.40s, and the topic has no wildcard", what, used)
		case !slices.Contains(known, used[1:len(used)-1]):
			return errs.New(errs.Invalid, "%s holds %.40s, which is not one of {%s}", what, used, strings.Join(known, "}, {"))
		}
	}
	return nil
}

// Levels makes text fit to be part of a topic, keeping its slashes.
func Levels(text string) string {
	return strings.Map(func(r rune) rune {
		if r == '+' || r == '#' || unicode.IsControl(r) || isNoncharacter(r) {
			return -1
		}
		return r
	}, text)
}

// Level makes text fit to be one level of a topic.
func Level(text string) string { return Levels(strings.ReplaceAll(text, "/", "-")) }

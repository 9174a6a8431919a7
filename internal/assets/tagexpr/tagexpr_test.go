package tagexpr_test

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/fieldgraph/fieldgraph/internal/assets/tagexpr"
	"github.com/fieldgraph/fieldgraph/internal/platform/errs"
)

var supplyTemp = tagexpr.Facts{
	Marker: tagexpr.Point,
	Tags:   []string{"temp", "floor=2.0", "zone=east", "side=a", "side=b", "odd name=x y", "offset=-0", "größe=inf", "not"},
	Refs:   map[string]string{"hotWaterRef": "boiler 1", "equipRef": "hidden-by-its-place"},
	Above: []tagexpr.Ancestor{
		{Key: "hq", Marker: tagexpr.Site}, {Key: "ahu1", Marker: tagexpr.Equip}, {Key: "ahu1/coil", Marker: tagexpr.Equip},
	},
}

// requireListed requires an index to find a thing that matches.
func requireListed(t *testing.T, expr tagexpr.Expr, thing tagexpr.Facts, count func(string) int, text string) {
	t.Helper()
	if terms := expr.Terms(count); terms != nil && expr.Matches(thing) {
		has := func(term string) bool { return slices.Contains(thing.Terms(), term) }
		require.True(t, slices.ContainsFunc(terms, has), "%s: none of %q for %+v", text, terms, thing)
	}
}

func byLength(term string) int { return len(term) }

func TestExpressionsMeanWhatTheyDoInHaystack(t *testing.T) {
	for text, want := range map[string]bool{
		`temp`: true, `tem`: false, `floor`: true, `point`: true, `equip`: false, `"not"`: true, `"odd name" == "x y"`: true,
		`temp and not disabled`: true, `not temp or floor`: true, `not (temp or floor)`: false, `not not temp`: true,
		`temp or a and b`: true, `(temp or a) and b`: false, "\n temp\tand(floor)": true,
		`floor == 2`: true, `floor=="2"`: false, `floor == "2.0"`: true, `floor < 10`: true, `floor < "10"`: false,
		`floor>=2`: true, `floor > 2`: false, `floor <= 2e0`: true, `floor != 2`: false, `offset == 0`: true,
		`zone == "east"`: true, `zone == east`: true, `zone != 3`: true, `zone > 3`: false, `größe > 3`: false,
		`side == a and side == b`: true, `missing != 1`: false, `not missing == 1`: true, `temp != 1`: false,
		`siteRef == @hq`: true, `equipRef == @ahu1/coil`: true, `equipRef == @ahu1`: false, `equipRef`: true, `spaceRef`: false,
		`equipRef == @hidden-by-its-place`: false, `hotWaterRef == @"boiler 1"`: true, `hotWaterRef != @x`: true,
		`zone == @east`: false, `zone != @west`: false, `siteRef == hq`: true,
	} {
		expr, err := tagexpr.Parse(text)
		require.NoError(t, err, text)
		assert.Equal(t, want, expr.Matches(supplyTemp), text)
		requireListed(t, expr, supplyTemp, byLength, text)
	}
	assert.True(t, tagexpr.All(tagexpr.Under("ahu1"), tagexpr.AllOf([]string{"point", "floor=2.0"})).Matches(supplyTemp))
	assert.False(t, tagexpr.AllOf([]string{"floor"}).Matches(supplyTemp))
	assert.False(t, tagexpr.Under("boiler 1").Matches(supplyTemp))
}

func TestAnErrorSaysWhereItIs(t *testing.T) {
	for text, want := range map[string]string{
		``:              `at character 1: expected the name of a tag, and found the end`,
		`größe and`:     `at character 10: expected the name of a tag, and found the end`,
		`a b`:           `at character 3: expected "and", "or" or the end, and found "b"`,
		`(a or b`:       `at character 8: expected "and", "or" or ")", and found the end`,
		`a or or b`:     `at character 6: expected the name of a tag, and found "or"`,
		`a = 1`:         `at character 3: write == to compare`,
		`a == and`:      `at character 6: expected a number, a text or a ref, and found "and"`,
		`a == "open`:    `at character 6: the quoted text has no end`,
		`a == @`:        `at character 6: a key must follow the @`,
		`a && b`:        `at character 3: '&' has no meaning here`,
		`equipRef->ahu`: `at character 1: a ref cannot be followed`,
		`"a=b"`:         `at character 1: expected the name of a tag`,
	} {
		_, err := tagexpr.Parse(text)
		assert.Equal(t, errs.Invalid, errs.CodeOf(err), text)
		assert.ErrorContains(t, err, want)
	}
}

func TestAnExpressionIsBounded(t *testing.T) {
	for cause, text := range map[string]func(n int) string{
		"the limit is 4096":    func(n int) string { return strings.Repeat("a", 4096+n) },
		"of 64 conditions":     func(n int) string { return strings.Repeat("a or ", 63+n) + "a" },
		"16 levels of nesting": func(n int) string { return strings.Repeat("not (", 8) + strings.Repeat("not ", n) + "a))))))))" },
	} {
		_, err := tagexpr.Parse(text(0))
		require.NoError(t, err, cause)
		_, err = tagexpr.Parse(text(1))
		assert.Equal(t, errs.LimitExceeded, errs.CodeOf(err))
		assert.ErrorContains(t, err, cause)
	}
}

// thing is simple enough that what an expression means for it is plain to see.
type thing struct {
	markers [3]bool
	// floor and equip are 0 for none.
	floor, equip int
}

func (x thing) facts() tagexpr.Facts {
	facts := tagexpr.Facts{Marker: tagexpr.Point}
	for i, has := range x.markers {
		if has {
			facts.Tags = append(facts.Tags, fmt.Sprint("m", i))
		}
	}
	if x.floor > 0 {
		facts.Tags = append(facts.Tags, fmt.Sprintf("floor=%0*d", x.equip+1, x.floor))
	}
	if x.equip > 0 {
		facts.Above = []tagexpr.Ancestor{{Key: strconv.Itoa(x.equip), Marker: tagexpr.Equip}}
	}
	return facts
}

func randomExpression(random *rand.Rand, depth int) (text string, holds func(thing) bool) {
	n := random.IntN(3)
	if depth == 0 {
		switch random.IntN(5) {
		case 0:
			return fmt.Sprint("floor == ", n+1), func(x thing) bool { return x.floor == n+1 }
		case 1:
			return fmt.Sprint("floor<", n+1), func(x thing) bool { return x.floor > 0 && x.floor < n+1 }
		case 2:
			return fmt.Sprint("equipRef == @", n+1), func(x thing) bool { return x.equip == n+1 }
		case 3:
			return "equipRef", func(x thing) bool { return x.equip > 0 }
		default:
			return fmt.Sprint("m", n), func(x thing) bool { return x.markers[n] }
		}
	}
	left, a := randomExpression(random, random.IntN(depth))
	right, b := randomExpression(random, random.IntN(depth))
	switch n {
	case 0:
		return "not (" + left + ")", func(x thing) bool { return !a(x) }
	case 1:
		return "(" + left + ") and (" + right + ")", func(x thing) bool { return a(x) && b(x) }
	default:
		return left + " or " + right, func(x thing) bool { return a(x) || b(x) }
	}
}

func TestRandomExpressionsSelectTheSameByMeaningByMatchingAndByIndex(t *testing.T) {
	random, index := rand.New(rand.NewPCG(4, 4)), tagexpr.Index[thing]{}
	var things []thing
	for n := range 128 {
		x := thing{markers: [3]bool{n&1 > 0, n&2 > 0, n&4 > 0}, floor: n >> 3 & 3, equip: n >> 5}
		things = append(things, x)
		index.Add(x, x.facts().Terms())
	}
	for range 500 {
		text, holds := randomExpression(random, random.IntN(5))
		expr, err := tagexpr.Parse(text)
		require.NoError(t, err, text)
		listed := map[thing]int{}
		terms := expr.Terms(index.Count)
		for x := range index.With(terms) {
			listed[x]++
		}
		for _, x := range things {
			if holds(x) != expr.Matches(x.facts()) || listed[x] > 1 || (terms != nil && holds(x) && listed[x] == 0) {
				t.Fatalf("%s: %+v should match: %t; it is listed %d times", text, x, holds(x), listed[x])
			}
		}
	}
	for _, x := range things {
		index.Remove(x, x.facts().Terms())
	}
	assert.Empty(t, index)
}

func FuzzParse(f *testing.F) {
	for _, seed := range []string{`temp and not (floor >= 2 or zone == "e\u0041")`, `hotWaterRef == @"boiler 1"`, `offset == -0.0`, `a->b`, "\xff"} {
		f.Add(seed, "floor=2")
	}
	f.Fuzz(func(t *testing.T, text, tag string) {
		expr, err := tagexpr.Parse(text)
		if err != nil {
			require.Contains(t, []errs.Code{errs.Invalid, errs.LimitExceeded}, errs.CodeOf(err))
			return
		}
		tagged := supplyTemp
		tagged.Tags = append([]string{tag}, tagged.Tags...)
		requireListed(t, expr, tagged, byLength, text)
		if opposite, err := tagexpr.Parse("not (" + text + ")"); errs.CodeOf(err) != errs.LimitExceeded {
			require.NoError(t, err)
			require.NotEqual(t, expr.Matches(tagged), opposite.Matches(tagged))
		}
	})
}

package topic

import (
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestMatchFollowsTheSpecification(t *testing.T) {
	for _, c := range []struct {
		filter, name string
		matched      Variables
		ok           bool
	}{
		{"a/b", "a/b", nil, true},
		{"a/+/c/#", "a/b/c/d/e", Variables{"1": "b", "2": "d/e"}, true},
		{"a/#", "a", Variables{"1": ""}, true},
		{"+/+", "/b", Variables{"1": "", "2": "b"}, true},
		{"$SYS/#", "$SYS/up", Variables{"1": "up"}, true},
		{"a/+", "a", nil, false},
		{"a", "a/", nil, false},
		{"#", "$SYS/up", nil, false},
	} {
		matched, ok := Match(c.filter, c.name)
		assert.Equal(t, c.ok, ok, "%v", c)
		assert.Equal(t, c.matched, matched, "%v", c)
	}
}

func TestWhatAVariableStandsForIsNotFilledAgain(t *testing.T) {
	assert.Equal(t, `{"a":{2}x}`, Variables{"1": "{2}", "2": "x"}.Fill(`{"a":{1}{2}}`))
}

func TestACoverTakesEveryWantedTopicExactlyOnce(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	draw := func(levels ...string) string {
		path := make([]string, 1+random.IntN(3))
		for i := range path {
			path[i] = levels[random.IntN(len(levels))]
		}
		return strings.Join(path, "/")
	}
	for range 2000 {
		filters := make([]string, 1+random.IntN(4))
		for i := range filters {
			filters[i] = draw("a", "b", "$c", "+") + []string{"", "", "/#"}[random.IntN(3)]
		}
		cover := Cover(filters)
		for range 20 {
			name := draw("a", "b", "$c", "")
			misses := func(filter string) bool { _, ok := Match(filter, name); return !ok }
			taken, wanted := slices.DeleteFunc(slices.Clone(cover), misses), slices.DeleteFunc(slices.Clone(filters), misses)
			require.True(t, len(taken) == 1 || len(taken)+len(wanted) == 0, "%q in %q covered by %q", name, filters, cover)
		}
	}
}

func FuzzMatch(f *testing.F) {
	f.Add("a/+/#", "a/b/c/d")
	f.Fuzz(func(t *testing.T, filter, name string) {
		if matched, ok := Match(filter, name); ok && CheckFilter(filter) == nil {
			require.Len(t, matched, len(Wildcards(filter)))
		}
		require.NoError(t, CheckName("a level", "<"+Level(name[:min(len(name), 100)])+">"))
	})
}

package opencrate

import (
	"encoding/json"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/fieldgraph/fieldgraph/internal/assets/tagexpr"
)

// checkTagFilters holds that filters come back as they were given, and select what they say.
func checkTagFilters(t *testing.T, tag, value string) {
	tag, value = strings.ToValidUTF8(tag, ""), strings.ToValidUTF8(value, "")
	if tag == "" || strings.Contains(tag, "=") || len(tag+value) > 200 {
		return
	}
	for op, matches := range map[string]bool{"=": true, "!=": false} {
		given, err := json.Marshal([]tagFilter{{tag, "exists", nil}, {tag, op, &value}})
		require.NoError(t, err)
		text, err := tagExpressionOf(string(given))
		require.NoError(t, err)
		require.Equal(t, new(string(given)), tagFiltersOf(text))
		expression, err := tagexpr.Parse(*text)
		require.NoError(t, err)
		require.Equal(t, matches, expression.Matches(tagexpr.Facts{Tags: []string{tag + "=" + value}}), *text)
	}
}

func TestTagFiltersComeBackAsTheyWereGiven(t *testing.T) {
	random, parts := rand.New(rand.NewPCG(1, 2)), []string{"", "a", "not", "and", " and ", " == ", `"`, `\`, "2", "-", ".", "@", "\n", "🔥", "<"}
	text := func() string { return parts[random.IntN(len(parts))] + parts[random.IntN(len(parts))] }
	for range 500 {
		checkTagFilters(t, text(), text())
	}
}

func FuzzTagFilters(f *testing.F) {
	f.Add("floor", "2")
	f.Fuzz(checkTagFilters)
}

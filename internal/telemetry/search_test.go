package telemetry

import (
	"encoding/hex"
	"fmt"
	"slices"
	"sync/atomic"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/fieldgraph/fieldgraph/internal/assets/tagexpr"
	"github.com/fieldgraph/fieldgraph/internal/model"
)

// counting counts the points that an expression is tried on.
type counting struct {
	tagexpr.Expr
	tried int
}

func (c *counting) Matches(thing tagexpr.Facts) bool {
	c.tried++
	return c.Expr.Matches(thing)
}

func TestAmong50000PointsASearchLooksOnlyAtThoseWithItsRarestTag(t *testing.T) {
	l := newLive()
	for i := range 50_000 {
		l.define(&Definition{
			ID: int64(i), RealmID: 1, Key: fmt.Sprint("p", i), Tags: []string{"sensor", fmt.Sprint("serial=", i), fmt.Sprint("slot", i%10)},
			Above: []tagexpr.Ancestor{{Key: "hq", Marker: tagexpr.Site}, {Key: fmt.Sprint("ahu", i/10), Marker: tagexpr.Equip}},
		})
	}
	l.define(&Definition{ID: 50_000, RealmID: 2, Key: "theirs", Tags: []string{"serial=7"}})
	l.define(&Definition{ID: 8, RealmID: 1, Key: "p8", Tags: []string{"retagged"}})
	l.remove(l.byID[9])

	for text, want := range map[string]struct{ found, tried int }{
		`serial == 7`:                            {1, 1},
		`point and sensor and serial == 7`:       {1, 1},
		`serial == 8 or serial == 9 or retagged`: {1, 1},
		`slot3 and equipRef == @ahu70`:           {1, 10},
		`siteRef == @hq and not sensor and none`: {0, 0},
		`not sensor`:                             {1, 49_999},
	} {
		parsed, err := tagexpr.Parse(text)
		require.NoError(t, err)
		search, opening := &counting{Expr: parsed}, &counting{Expr: parsed}
		assert.Len(t, l.search(1, search), want.found, text)
		events, _ := l.present(1, &selection{where: opening})
		assert.Len(t, events, want.found, text)
		assert.Equal(t, []int{want.tried, want.tried}, []int{search.tried, opening.tried}, text)
	}
}

func TestABatchNamesItsTermsOnlyWhileSomeoneFollowsAny(t *testing.T) {
	var followers atomic.Int64
	batch := &Batch{
		Changes: []Change{{Point: &Definition{Key: "p", terms: []string{"temp"}}}}, followersByTerm: &followers,
		filed: []filing{{Key: "q", Was: &tagexpr.Facts{Tags: []string{"old"}}}},
	}
	assert.Equal(t, []string{"p"}, slices.Collect(batch.Routes()))
	followers.Add(1)
	assert.ElementsMatch(t, []string{"p", "temp", "q", "old"}, slices.Collect(batch.Routes()))
}

// Stored data must open in every later release, so these may never change their meaning.
func TestTheJournalsEncodingOfFilingsIsFrozen(t *testing.T) {
	data, err := encodeBatch(&Batch{filedAt: 7})
	require.NoError(t, err)
	assert.Equal(t, "080e", hex.EncodeToString(data))
	batch, err := decodeBatch(data, byID)
	require.NoError(t, err)
	assert.EqualValues(t, 7, batch.filedAt)

	filed, err := filings.Decode([]byte(`[{"id": 5, "key": "k", "state": "0A8EAQE=",
		"was": {"is": "point", "tags": ["t"], "refs": {"r": "x"}, "above": [{"key": "hq", "is": "site"}]}, "now": {"is": "point"}}]`))
	require.NoError(t, err)
	assert.Equal(t, &tagexpr.Facts{
		Marker: tagexpr.Point, Tags: []string{"t"}, Refs: map[string]string{"r": "x"}, Above: []tagexpr.Ancestor{{Key: "hq", Marker: tagexpr.Site}},
	}, filed[0].Was)
	state := State{At: 1000, Value: model.Bool(true), Status: model.StatusAlarm}
	assert.Equal(t, model.PointEvent{PointID: 5, Key: "k", State: state.public(), Left: true}, filed[0].event(false))
}

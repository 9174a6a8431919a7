package exports

import (
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/fieldgraph/fieldgraph/internal/model"
)

func TestAGapHoldsEverySampleInBoundedRoom(t *testing.T) {
	random, now := rand.New(rand.NewPCG(6, 1)), time.Date(2026, time.March, 2, 0, 0, 0, 0, time.UTC)
	for _, points := range []int64{5, 3 * maxLatePoints} {
		var stored *model.ExportScope
		var missed [][2]int64
		for trim := range 4 {
			var more gap
			for range 2000 {
				age := random.Int64N(int64(time.Minute) << random.IntN(20))
				pointID, at := random.Int64N(points), now.Add(-time.Duration(age)).UnixMicro()
				more.addSample(now.Add(time.Duration(trim)*time.Minute), pointID, at)
				missed = append(missed, [2]int64{pointID, at})
			}
			more.merge(stored)
			stored = (*model.ExportScope)(&more)
		}
		require.Equal(t, now, stored.Since)
		require.LessOrEqual(t, len(stored.Points), maxLatePoints)
		for _, m := range missed {
			require.True(t, slices.ContainsFunc(rangesOf(stored, m[0]), func(r model.ExportRange) bool { return r.From <= m[1] && m[1] < r.To }))
		}
	}
}

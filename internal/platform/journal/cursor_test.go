package journal

import (
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/fieldgraph/fieldgraph/internal/model"
)

func TestACursorGivesBackItsPosition(t *testing.T) {
	// Clients keep cursors, so this one must always mean the same.
	require.Equal(t, model.Cursor("agesAgUACQ"), place{epoch: 7, seq: 300, index: 5, stamp: 9}.cursor())

	random := rand.New(rand.NewPCG(1, 2))
	for range 1000 {
		want := place{random.Int64N(1 << 31), 1 + random.Int64N(1<<random.IntN(60)), random.Int64N(wholeEntry + 1), random.Int64N(3), random.Int64N(1 << 27)}
		got, err := parseCursor(want.cursor())
		require.NoError(t, err)
		require.Equal(t, want, got)
	}
}

func FuzzParseCursor(f *testing.F) {
	f.Add("agesAgUACQ")
	f.Add("agAAAAA")
	f.Fuzz(func(t *testing.T, text string) {
		parsed, err := parseCursor(model.Cursor(text))
		if err != nil {
			return
		}
		require.GreaterOrEqual(t, parsed.readFrom(), int64(0))
		again, err := parseCursor(parsed.cursor())
		require.NoError(t, err)
		require.Equal(t, parsed, again)
	})
}

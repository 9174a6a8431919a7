package telemetry

import (
	"encoding/hex"
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/fieldgraph/fieldgraph/internal/model"
)

func byID(id int64) *Definition { return &Definition{ID: id} }

const frozenBatch = "04" + "0a" + "d00f" + "04" + "0101" + // Live, with a new status.
	"01" + "00" + "01" + "04" + "00" + // Late.
	"03" + "02" + "00" + "20" + "00" + "04" + "016b" + "01" + "0174" // Removed.

// Stored data must open in every later release, so these bytes may never change their meaning.
func TestTheJournalsEncodingOfChangesIsFrozen(t *testing.T) {
	stored, err := hex.DecodeString(frozenBatch)
	require.NoError(t, err)
	batch, err := decodeBatch(stored, byID)
	require.NoError(t, err)
	require.Equal(t, []Change{
		{Point: byID(5), Class: Live, StatusChanged: true, State: State{At: 1000, Value: model.Bool(true), Status: model.StatusAlarm}},
		{Point: byID(5), Class: Late, State: State{At: 999, Status: model.StatusAlarm}},
		{Point: &Definition{ID: 6, DeviceID: 2, Key: "k", Tags: []string{"t"}}, Class: Removed, State: State{At: 999, Status: model.StatusDisabled}},
	}, batch.Changes)
}

func requireRoundTrip(t *testing.T, want *Batch) {
	t.Helper()
	data, err := encodeBatch(want)
	require.NoError(t, err)
	got, err := decodeBatch(data, byID)
	require.NoError(t, err)
	require.Equal(t, want.Changes, got.Changes)
}

func TestABatchIsEncodedWithoutLoss(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for range 300 {
		batch := &Batch{}
		for range random.IntN(50) {
			change := Change{
				Point: byID(random.Int64N(1 << 40)), Class: Class(random.IntN(4)), StatusChanged: random.IntN(2) == 0,
				State: State{At: []int64{never, random.Int64()}[random.IntN(2)], Value: model.Uint(random.Uint64()), Status: model.Status(random.IntN(64))},
			}
			if change.Class == Removed {
				change.Point.Key, change.Point.Tags = "ahu/°C", []string{"a", "b"}
			}
			batch.Changes = append(batch.Changes, change)
		}
		requireRoundTrip(t, batch)
	}
}

func FuzzDecodeBatch(f *testing.F) {
	stored, err := hex.DecodeString(frozenBatch)
	require.NoError(f, err)
	f.Add(stored)
	f.Fuzz(func(t *testing.T, data []byte) {
		if batch, err := decodeBatch(data, byID); err == nil {
			requireRoundTrip(t, batch)
		}
	})
}

func FuzzHistoryCursor(f *testing.F) {
	f.Add("aAI", int64(-5))
	f.Fuzz(func(t *testing.T, text string, next int64) {
		if parsed, err := parseHistoryCursor(model.Cursor(text)); err == nil {
			next = parsed
		}
		again, err := parseHistoryCursor(historyCursor(next))
		require.NoError(t, err)
		require.Equal(t, next, again)
	})
}

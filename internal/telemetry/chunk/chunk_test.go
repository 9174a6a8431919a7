package chunk_test

import (
	"encoding/hex"
	"maps"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/telemetry/chunk"
)

var everyKind = []chunk.Sample{
	{At: -1, Value: model.Value{}},
	{At: 1, Value: model.Bool(true)},
	{At: 2, Value: model.Float(1.5)},
	{At: 3, Value: model.Int(math.MinInt64)},
	{At: 4, Value: model.Uint(math.MaxUint64)},
	{At: 5, Value: model.Text("°C")},
}

// Stored data must open in every later release, so these bytes may never change their meaning.
func TestThePlainEncodingIsFrozen(t *testing.T) {
	stored, err := hex.DecodeString("01" + "0100" + "040101" + "0202000000000000f83f" + "02030000000000000080" + "0204ffffffffffffffff" + "020503c2b043")
	require.NoError(t, err)
	decoded, err := chunk.Decode(nil, stored)
	require.NoError(t, err)
	require.Equal(t, everyKind, decoded)
}

func TestALogSettlesToTheLastSampleOfEachInstantAndEncodesWithoutLoss(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for range 300 {
		var log chunk.Log
		last, spread := map[int64]model.Value{}, random.IntN(64)
		for range 1 + random.IntN(100) {
			sample := chunk.Sample{At: int64(random.Uint64()) >> spread, Value: model.Float(math.Float64frombits(random.Uint64()))}
			if random.IntN(2) == 0 {
				sample.Value = everyKind[random.IntN(len(everyKind))].Value
			}
			log, last[sample.At] = log.Add(sample), sample.Value
		}
		var want []chunk.Sample
		for _, at := range slices.Sorted(maps.Keys(last)) {
			want = append(want, chunk.Sample{At: at, Value: last[at]})
		}
		require.Equal(t, want, log.Samples())
		decoded, err := chunk.Decode(nil, chunk.Encode(want))
		require.NoError(t, err)
		require.Equal(t, want, decoded)
	}
}

func FuzzDecode(f *testing.F) {
	whole := chunk.Encode(everyKind)
	f.Add(whole)
	f.Add(whole[:len(whole)-1])
	f.Fuzz(func(t *testing.T, data []byte) {
		samples, err := chunk.Decode(nil, data)
		if err != nil {
			return
		}
		again, err := chunk.Decode(nil, chunk.Encode(samples))
		require.NoError(t, err)
		require.Equal(t, samples, again)
	})
}

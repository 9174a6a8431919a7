package chunk_test

import (
	"encoding/hex"
	"maps"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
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

// walk is what a sensor sends: one decimal, small steps, a steady rate.
func walk(random *rand.Rand, length int) (samples []chunk.Sample) {
	for i, tenths := int64(0), 215; len(samples) < length; i, tenths = i+1, tenths+random.IntN(7)-3 {
		samples = append(samples, chunk.Sample{At: 1_700_000_000_000_000 + i*10_000_000, Value: model.Float(float64(tenths) / 10)})
	}
	return samples
}

func TestTheColumnarEncodingIsFrozen(t *testing.T) {
	stored, err := hex.DecodeString(
		"0243010401025742121d6148f8ff1de1ffffffffffffff778c31022448e2ffdf11cfc4ff33f1ffffdfc437c1cc4ce0d60c8f7384dd83ce" +
			"8508492674e0334b55a54c38c89e9b6a81310c02430c00026003001180399d0fff03011e01023e2991204f61cbfbffffffffffffffffff" +
			"ffbf017a1963513f841d28002255879cd05eb6cfcb3d4eddaa820014718008ffffffffffffff7f08e7d2bbab04def6bf0100010003c2b0" +
			"43")
	require.NoError(t, err)
	decoded, err := chunk.Decode(nil, stored)
	require.NoError(t, err)
	require.Equal(t, append(everyKind[:6:6], append(walk(rand.New(rand.NewPCG(1, 2)), 60), chunk.Sample{At: 1 << 60, Value: model.Float(math.Pi)})...), decoded)
}

func TestEveryMixtureOfValuesAndTimesIsEncodedWithoutLoss(t *testing.T) {
	random := rand.New(rand.NewPCG(5, 6))
	sources := []func() model.Value{
		func() model.Value { return model.Float(float64(random.IntN(2000)-1000) / math.Pow10(random.IntN(5))) },
		func() model.Value { return model.Float(float64(random.Int64N(1<<53)) / math.Pow10(random.IntN(25))) },
		func() model.Value { return model.Float(float64(float32(random.NormFloat64()))) },
		func() model.Value { return model.Float(math.Float64frombits(random.Uint64())) },
		func() model.Value { return model.Float(math.Copysign(0, random.NormFloat64())) },
		func() model.Value { return model.Float(float64(500 * random.IntN(4))) },
		func() model.Value { return model.Int(int64(random.Uint64())) },
		func() model.Value { return model.Text(strings.Repeat("x", random.IntN(4))) },
		func() model.Value { return everyKind[random.IntN(len(everyKind))].Value },
	}
	for range 400 {
		samples := make([]chunk.Sample, 1+random.IntN(1<<random.IntN(13)))
		usual, rare, jitter := sources[random.IntN(len(sources))], sources[random.IntN(len(sources))], random.IntN(65)
		for i := range samples {
			if samples[i] = (chunk.Sample{At: int64(i)*60_000_000 + int64(random.Uint64()<<jitter), Value: usual()}); random.IntN(20) == 0 {
				samples[i].Value = rare()
			}
		}
		decoded, err := chunk.Decode(nil, chunk.Encode(samples))
		require.NoError(t, err)
		require.True(t, slices.Equal(samples, decoded))
	}
}

func TestSensorDataTakesLittleRoom(t *testing.T) {
	samples := walk(rand.New(rand.NewPCG(1, 2)), 1000)
	require.Less(t, len(chunk.Encode(samples)), 420) // Seven even steps hold 351 bytes of information.
	for i := range samples {
		samples[i].Value = model.Bool(true)
	}
	require.Less(t, len(chunk.Encode(samples)), 40)
}

func TestALogWithoutAnEarlierCopyHasWhatCameSince(t *testing.T) {
	var log, earlier chunk.Log
	for i, sample := range everyKind {
		if log = log.Add(sample); i == 2 {
			earlier = log
		}
	}
	require.Equal(t, everyKind[:3], earlier.Samples())
	require.Equal(t, everyKind[3:], log.Without(earlier).Samples())
}

func BenchmarkDecode(b *testing.B) {
	samples := walk(rand.New(rand.NewPCG(1, 2)), chunk.MaxSamples)
	for data := chunk.Encode(samples); b.Loop(); {
		if _, err := chunk.Decode(samples[:0], data); err != nil {
			b.Fatal(err)
		}
	}
}

func FuzzDecode(f *testing.F) {
	whole := chunk.Encode(everyKind)
	f.Add(whole)
	f.Add(chunk.Encode(slices.Repeat(everyKind, 9)))
	f.Add(chunk.Encode(walk(rand.New(rand.NewPCG(1, 2)), 300)))
	f.Add(whole[:len(whole)-1])
	f.Fuzz(func(t *testing.T, data []byte) {
		samples, err := chunk.Decode(nil, data)
		if err != nil {
			return
		}
		samples = samples[:min(len(samples), chunk.MaxSamples)]
		again, err := chunk.Decode(nil, chunk.Encode(samples))
		require.NoError(t, err)
		require.Equal(t, samples, again)
	})
}

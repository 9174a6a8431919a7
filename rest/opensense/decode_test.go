package opensense

import (
	"encoding/json"
	"math"
	"math/rand/v2"
	"strconv"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/fieldgraph/fieldgraph/internal/platform/errs"
)

func TestIDsAndNumbersSurviveTheirSpelling(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for range 1000 {
		id := random.Int64()
		require.Equal(t, id, channelIDs.parse(channelIDs.format(id)))
		require.Zero(t, channelIDs.parse(sensorIDs.format(id)))

		value := random.NormFloat64() * math.Pow(10, float64(random.IntN(40)-20))
		text := strconv.FormatFloat(value, 'g', -1, 64)
		posted, err := decodeValue(json.RawMessage(text))
		require.NoError(t, err)
		queried, err := shellyReport{Device: "d", Temp: text}.decode()
		require.NoError(t, err)
		require.Equal(t, []float64{value, value}, []float64{posted, queried.Measurements[0].Value})
	}
}

// Whatever a device sends gives finite numbers, or a refusal that it can be shown.
func FuzzReports(f *testing.F) {
	for _, seed := range []string{"4.5", "NaN", "-Inf", "1e999", `{"decoded_payload": {"measurements": [{"type": "co2", "value": 1, "ts": {}}], "battery": "x"}}`} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		report, err := shellyReport{Device: "d", Temp: text, Battery: text}.decode()
		require.NotEqual(t, errs.Internal, errs.CodeOf(err))
		var message uplink
		if json.Unmarshal([]byte(text), &message) == nil {
			measurements, err := message.decode()
			require.NotEqual(t, errs.Internal, errs.CodeOf(err))
			report.Measurements = append(report.Measurements, measurements...)
		}
		for _, m := range report.Measurements {
			require.False(t, math.IsNaN(m.Value) || math.IsInf(m.Value, 0))
		}
	})
}

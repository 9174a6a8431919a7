package influx

import (
	"math"
	"math/rand/v2"
	"strings"
	"testing"
	"time"

	"github.com/influxdata/line-protocol/v2/lineprotocol"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/fieldgraph/fieldgraph/internal/exports/sink"
	"github.com/fieldgraph/fieldgraph/internal/model"
)

func TestEachTypeHasAFieldOfItsOwn(t *testing.T) {
	for want, s := range map[string]sink.Sample{
		`m,device=7,point=t value=20.5`:                                        {Key: "7/t", Value: model.Float(20.5)},
		`m,device=7,point=a/b value=21,value_null=false`:                       {Key: "7/a/b", Value: model.Int(21), MayReplace: true},
		`m,point=n value=9.007199254740992e+15,value_exact="9007199254740993"`: {Key: "n", Value: model.Int(1<<53 + 1)},
		`m,point=/on value_bool=true`:                                          {Key: "/on", Value: model.Bool(true)},
		`m,point=a\ b\,c\=d\e%5C value_text="\"1\"\n\\"`:                       {Key: `a b,c=d\e\`, Value: model.Text("\"1\"\n\\")},
		`m,point=gone/ value_null=true`:                                        {Key: "gone/"},
	} {
		s.At = 1772445600000001
		assert.Equal(t, want+" 1772445600000001000\n", string(new(encoder).encode("m", sink.Batch{Samples: []sink.Sample{s}})[0].text))
	}
}

// checkRoundTrip holds the encoder to InfluxData's decoder.
func checkRoundTrip(t *testing.T, s sink.Sample) {
	t.Helper()
	text := new(encoder).encode("a b,c", sink.Batch{Samples: []sink.Sample{s}})[0].text
	require.Equal(t, 1, strings.Count(string(text), "\n"))
	d := lineprotocol.NewDecoderWithBytes(text)
	require.True(t, d.Next())
	measurement, err := d.Measurement()
	require.NoError(t, err)
	require.Equal(t, "a b,c", string(measurement))
	var parts []string
	for {
		key, value, err := d.NextTag()
		require.NoError(t, err, "%s", text)
		if key == nil {
			break
		}
		parts = append(parts, strings.NewReplacer("%5C", `\`, "%25", "%").Replace(string(value)))
	}
	require.Equal(t, s.Key, strings.Join(parts, "/"), "%s", text)
	key, value, err := d.NextField()
	require.NoError(t, err, "%s", text)
	if want, isText := s.Value.AsText(); isText {
		require.Equal(t, []any{"value_text", want}, []any{string(key), value.Interface()})
	} else {
		require.Equal(t, s.Value, model.Float(value.FloatV()))
	}
	at, err := d.Time(lineprotocol.Nanosecond, time.Time{})
	require.NoError(t, err)
	require.Equal(t, s.At, at.UnixMicro())
	require.False(t, d.Next())
}

func TestAnyKeyAndValueIsReadBackByInfluxDatasDecoder(t *testing.T) {
	random := rand.New(rand.NewPCG(6, 6))
	pieces := []string{",", " ", "=", `"`, `\`, `\`, "/", "#", "%", "5C", "25", "n", "é", "🌡️", "<script>", "=1+1", "\n", "\r", "\t"}
	some := func(pieces []string) (text string) {
		for range 1 + random.IntN(6) {
			text += pieces[random.IntN(len(pieces))]
		}
		return text
	}
	for range 3000 {
		s := sink.Sample{Key: some(pieces[:len(pieces)-3]), At: random.Int64N(4e15) - 2e15, Value: model.Text(some(pieces))}
		checkRoundTrip(t, s)
		if s.Value = model.Float(math.Float64frombits(random.Uint64())); !s.Value.IsNull() {
			checkRoundTrip(t, s)
		}
	}
}

func FuzzEncode(f *testing.F) {
	f.Add(`a\,b/c\`, "x\"\n\\")
	f.Fuzz(func(t *testing.T, key, text string) {
		if model.CheckName("key", key, 500) == nil && model.CheckText("text", text, 4096) == nil {
			checkRoundTrip(t, sink.Sample{Key: key, Value: model.Text(text)})
		}
	})
}

package lineprotocol_test

import (
	"fmt"
	"maps"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	influx "github.com/influxdata/line-protocol/v2/lineprotocol"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/fieldgraph/fieldgraph/gateways/lineprotocol"
	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/platform/errs"
)

const everything = "# a comment\n\n" +
	`cold\ store,zone=a\,b,floor\==2\ up t=-1.5e1,n=-9007199254740993i,u=18446744073709551615u,on=T 1700000000` + "\r\n" +
	`  log  text="say \"a, b\"` + "\n" + `in C:\dir\\",ok=false` + "\n" +
	`disk,path=C:\temp free=1 -1`

func TestEveryFormIsReadWithItsLine(t *testing.T) {
	samples, lines, err := lineprotocol.Parse(everything, time.Second, 100)
	require.NoError(t, err)
	var got []string
	for i, s := range samples {
		got = append(got, fmt.Sprint(lines[i], " ", s.Key, " ", s.Series.Tags(), " ", s.Value, " ", model.Or(s.Time, time.Unix(0, 0)).Unix()))
	}
	assert.Equal(t, []string{
		`3 cold store/2 up/a,b/t [floor==2 up zone=a,b] -15 1700000000`,
		`3 cold store/2 up/a,b/n [floor==2 up zone=a,b] -9007199254740993 1700000000`,
		`3 cold store/2 up/a,b/u [floor==2 up zone=a,b] 18446744073709551615 1700000000`,
		`3 cold store/2 up/a,b/on [floor==2 up zone=a,b] true 1700000000`,
		`4 log/text [] "say \"a, b\"\nin C:\\dir\\" 0`,
		`4 log/ok [] false 0`,
		`6 disk/C:\temp/free [path=C:\temp] 1 -1`,
	}, got)
}

func TestABadLineIsRefusedWithItsNumberAndCause(t *testing.T) {
	for line, cause := range map[string]string{
		`m`: "expected field=value", `m v`: "expected field=value", `m v=1,`: "expected field=value", `,a=b v=1`: "measurement is missing",
		`m,a v=1`: "expected tag=value", `m,a= v=1`: "needs a value", `m,a=b=c v=1`: "needs a value", `m,a=1,a=2 v=1`: "given twice",
		`m v=`: `the field "v"`, `m v=NaN`: "finite", `m v=+Inf`: "finite", `m v=1e999`: "finite", `m v=0x10p1`: "finite", `m v=1_0`: "finite",
		`m v=1.5i`: "finite", `m v=-1u`: "finite", `m v=9223372036854775808i`: "within range", `m v=on`: "a boolean",
		`m v="open`: "no closing quote", `m v="a"b`: "end of the line", `m v=1 2 3`: "end of the line",
		`m v=1 soon`: "not a timestamp", `m v=1 1700000000000`: "is the precision right", "m,a=\tb v=1": "needs a value",
		`m a=1,b=2,c=3`: "limit of 3 fields", strings.Repeat("m", 2048) + ` v=1`: "2048 bytes",
	} {
		_, _, err := lineprotocol.Parse("good v=1\n\n"+line+"\n", time.Second, 3)
		require.Error(t, err, line)
		assert.Regexp(t, `^line 3: .*`+cause, err.Error(), line)
	}
}

func TestWhatInfluxDatasEncoderWritesIsReadBack(t *testing.T) {
	random, letters := rand.New(rand.NewPCG(1, 2)), []rune(`ab ,="/#°`)
	word := func() string {
		runes := []rune{'w'}
		for range random.IntN(6) {
			runes = append(runes, letters[random.IntN(len(letters))])
		}
		return string(runes)
	}
	for range 500 {
		var encoder influx.Encoder
		var want []*model.SampleInput
		for range 1 + random.IntN(3) {
			key, tags, at := word(), map[string]string{}, time.Unix(0, random.Int64())
			encoder.StartLine(key)
			series := key
			for range random.IntN(4) {
				tags[word()] = word()
			}
			for _, name := range slices.Sorted(maps.Keys(tags)) {
				encoder.AddTag(name, tags[name])
				key, series = key+"/"+tags[name], series+"\t"+name+"="+tags[name]
			}
			for range 1 + random.IntN(3) {
				field, bits, text := word(), random.Uint64(), word()+`\`+word()
				number := math.Ldexp(random.NormFloat64(), random.IntN(200)-100)
				kind := random.IntN(5)
				encoder.AddField(field, influx.MustNewValue([]any{number, int64(bits), bits, bits%2 == 0, text}[kind]))
				value := []model.Value{model.Float(number), model.Int(int64(bits)), model.Uint(bits), model.Bool(bits%2 == 0), model.Text(text)}[kind]
				want = append(want, &model.SampleInput{Key: key + "/" + field, Series: model.Series(series + "\t" + field), Value: value, Time: &at})
			}
			encoder.EndLine(at)
		}
		require.NoError(t, encoder.Err())
		got, _, err := lineprotocol.Parse(string(encoder.Bytes()), time.Nanosecond, 100)
		require.NoError(t, err, "%s", encoder.Bytes())
		require.Equal(t, want, got, "%s", encoder.Bytes())
	}
}

func FuzzParse(f *testing.F) {
	f.Add(everything)
	f.Fuzz(func(t *testing.T, text string) {
		samples, lines, err := lineprotocol.Parse(text, time.Millisecond, 100)
		if err != nil {
			require.NotEqual(t, errs.Internal, errs.CodeOf(err))
			return
		}
		require.True(t, len(lines) == len(samples) && slices.IsSorted(lines))
		for i, sample := range samples {
			require.LessOrEqual(t, int(lines[i]), 1+strings.Count(text, "\n"))
			require.False(t, sample.Value.IsNull())
			require.NotEmpty(t, sample.Series.Readable())
		}
	})
}

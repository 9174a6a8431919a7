package trend_test

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/sheet"
	"github.com/fieldgraph/fieldgraph/internal/trend"
)

type result struct {
	samples  []trend.Sample
	problems []string
	units    map[string]string
}

func read(content string, options trend.Options) (r result, err error) {
	table, err := sheet.Open(strings.NewReader(content), int64(len(content)), sheet.Options{Expects: trend.IsColumnName})
	if err != nil {
		return r, err
	}
	source, err := trend.Open(table, options)
	if err != nil {
		return r, err
	}
	r.units = map[string]string{}
	for _, point := range source.Points() {
		r.units[point.Key] = point.Unit
	}
	err = source.Read(
		func(s trend.Sample) error { r.samples = append(r.samples, s); return nil },
		func(p trend.Problem) { r.problems = append(r.problems, fmt.Sprintf("%d %s", p.Line, p.Cause)) })
	return r, err
}

// String gives each sample as key=value@time, with its unit, and then the lines that are bad.
func (r result) String() string {
	var words []string
	for _, s := range r.samples {
		words = append(words, fmt.Sprintf("%s=%s%s@%s", s.Key, s.Value, r.units[s.Key], s.Time.UTC().Format("15:04")))
	}
	for _, problem := range r.problems {
		words = append(words, "bad:"+strings.Fields(problem)[0])
	}
	return strings.Join(words, " ")
}

func zone(t *testing.T, name string) *time.Location {
	found, err := trend.ParseZone(name)
	require.NoError(t, err)
	return found
}

// In these files, @ stands for a day.
func onADay(content string) string { return strings.ReplaceAll(content, "@", "2026-03-02 ") }

func TestLayoutsAndValues(t *testing.T) {
	for name, c := range map[string]struct {
		content, want string
		options       trend.Options
	}{
		"a prefix":           {"time,a\n@10:00,1", "p/a=1@10:00", trend.Options{Prefix: "p/"}},
		"R's row names":      {"\"date\",\"a\"\n\"1\",\"@10:00\",27.272", "a=27.272@10:00", trend.Options{}},
		"an unnamed index":   {",date,a\n0,@10:00,1", "a=1@10:00", trend.Options{}},
		"an unnamed time":    {",a\n@10:00,1", "a=1@10:00", trend.Options{}},
		"bare decimal comma": {"time,a\n@10:00,21,5\n@10:01,21,6\n@10:02,22", "a=22@10:02 bad:2 bad:3", trend.Options{}},
		"date and time":      {"Export;@09:00\nUhrzeit;Datum;a\n10:00;@00:00;1,5\n;@;2", "a=1.5@10:00 bad:4", trend.Options{}},
		"a zone in the head": {"#,\"Date Time, GMT-05:00\",\"T, °F\"\n1,@10:00,70", "T=70°F@15:00", trend.Options{}},
		"units": {
			"time;a (°C);b [furlong];c (BT2);Phase (A);e\n@10:00;1;2;3;4;5 %",
			"a=1°C@10:00 b=2furlong@10:00 c (BT2)=3@10:00 Phase (A)=4@10:00 e=5%@10:00", trend.Options{},
		},
		"a row of units":  {"time,a,b\n,kW,-\n@10:00,1,2", "a=1kW@10:00 b=2@10:00", trend.Options{}},
		"one name, twice": {"time,T (°C),T (°F)\n@10:00,0,32", "T (°C)=0°C@10:00 T (°F)=32°F@10:00", trend.Options{}},
		"a changing unit": {"time,a\n@10:00,900 W\n@10:01,1 kW", "a=900W@10:00 bad:3", trend.Options{}},
		"grouped digits":  {"time;a;b\n@10:00;1.234;−1 234,5\n@10:01;1,234;2", "a=1234@10:00 b=-1234.5@10:00 a=1.234@10:01 b=2@10:01", trend.Options{}},
		"a given mark":    {"time;a\n@10:00;1.234\n@10:01;1.5", "a=1234@10:00 bad:3", trend.Options{Decimal: trend.DecimalComma}},
		"every digit":     {"time,a\n@10:00,18446744073709551615\n@10:01,1e999", "a=18446744073709551615@10:00 bad:3", trend.Options{}},
		"gaps and faults": {"time,a,b\n@10:00,NaN,\n@10:01,ERR,1\n@10:02,2\nTotal,2,1", "b=1@10:01 a=2@10:02 bad:3 bad:5", trend.Options{}},
		"words": {
			"time,a,b,c\n@10:00,On,on,007\n@10:01,Off,auto,",
			`a=true@10:00 b="on"@10:00 c="007"@10:00 a=false@10:01 b="auto"@10:01`, trend.Options{Text: []string{"c"}},
		},
		"one time, twice": {"time,a\n@10:00,1\n@10:01,2\n@10:00,3\n@10:01,2", "a=1@10:00 a=2@10:01 a=2@10:01 bad:4", trend.Options{}},
		"the server's export": {
			"key,time,value\na,@10:00Z,1.234\na,@10:01Z,\nb,@10:00Z,true\n# c,@10:00Z,on\n,@10:00Z,1",
			`a=1.234@10:00 a=null@10:01 b=true@10:00 # c="on"@10:00 bad:6`, trend.Options{},
		},
		"space in the server's export": {
			"key,time,value\na,@10:00Z,\" x \"\na,@10:01Z,y \na,@10:02Z,\" \"\na,@10:03Z, z\nb,@10:00Z,\" 1 \"",
			`a=" x "@10:00 a="y "@10:01 a=" "@10:02 a="z"@10:03 b=1@10:00`, trend.Options{},
		},
		"space elsewhere": {"time,a\n@10:00,\" x \"", `a="x"@10:00`, trend.Options{}},
		"dashes":          {"time,a\n@10:00,---\n@10:01,--\n@10:02,1", "a=1@10:02", trend.Options{}},
		"HOBO":            {"time,\"Temp, °F (LGR S/N: 1, SEN S/N: 2)\"\n@10:00,70", "Temp (LGR S/N: 1, SEN S/N: 2)=70°F@10:00", trend.Options{}},
		"Home Assistant": {
			"entity_id,state,last_changed\nt,21.5,@10:00Z\nh,40,@10:01Z\nt,unavailable,@10:02Z\nt,unknown,@10:03Z\n" +
				"door,on,@10:00Z\ndoor,unknown,@10:01Z\nsky,rainy,@10:00Z\nsky,unavailable,@10:01Z",
			`t=21.5@10:00 h=40@10:01 t=null@10:02 t=null@10:03 door=true@10:00 door=null@10:01 sky="rainy"@10:00 sky=null@10:01`, trend.Options{},
		},
		"said to be wide": {"time,name,value\n@10:00,a,1\n@10:01,b,2", `name="a"@10:00 value=1@10:00 name="b"@10:01 value=2@10:01`, trend.Options{Wide: true}},
		"long":            {"Time,Device,Sensor,Value,Unit,Quality\n@10:00,d,t,1,K,ok", "d/t=1K@10:00", trend.Options{}},
		"a key column":    {"time,room,t,x\n@10:00,a,1,0\n@10:00,b,2,0", "a/t=1@10:00 b/t=2@10:00", trend.Options{KeyColumns: []string{"room"}, Skip: []string{"x"}}},
	} {
		got, err := read(onADay(c.content), c.options)
		if assert.NoError(t, err, name) {
			assert.Equal(t, c.want, got.String(), "%s: %q", name, got.problems)
		}
	}
}

func TestWhatIsAmbiguousIsAsked(t *testing.T) {
	for content, question := range map[string]string{
		"time,a\n01/02/2026,1":                 `line 2: the order of day and month in "01/02/2026" is ambiguous; give --date-order`,
		"time,a\n13.02.26,1":                   "--date-order dmy or --date-order ymd",
		"time,a\n13/02/2026,1\n02/14/2026,1":   "not in one order",
		"time;a\n@10:00;1.234":                 `line 2: "1.234" in "a" may have a decimal mark or a thousands mark; give --decimal`,
		"time,a\n@10:00,\"1,234\"":             "--decimal",
		"time;a;b;c\n@10:00;1.5;1,5;1,234":     "--decimal",
		"time,a\n@10:00 CST,1":                 "--time-zone",
		"time,room,t\n@10:00,a,1\n@10:00,b,2":  `--key-column "room"`,
		"time,a,a\n@10:00,1,2":                 "both named",
		"time,a\n1.77246E+12,1\n1.77246E+12,2": "is not a date",
	} {
		_, err := read(onADay(content), trend.Options{})
		assert.ErrorContains(t, err, question, content)
	}
}

func TestSeriesAreNotMergedOnAGuess(t *testing.T) {
	// Each row gets a time of its own, so that none collide.
	file := func(header string, rows ...string) string {
		for i, row := range rows {
			header += fmt.Sprintf("\n%d,%s", 1774960200+i, row)
		}
		return "Time," + header
	}
	for content, question := range map[string]string{
		file("Room,Temp", "kitchen,21", "hall,18"):                                           `--key-column "Room" if that column says what each row is about, or --wide`,
		file("Room,Temp,CO2", "kitchen,21,400", "hall,18,500"):                               `--key-column "Room"`,
		file("Room,Temp", "101,21", "102,18", "101,22"):                                      `--key-column "Room"`,
		file("What,Amount", "flow,21", "return,18"):                                          `--key-column "What"`,
		file("What,State", "pump,on", "fan,off"):                                             `--key-column "What"`,
		file("What,Value,Code", "flow,21,192", "return,18,192"):                              `--key-column "What"`,
		file("What,Amount", append(slices.Repeat([]string{"flow,21"}, 300), "return,18")...): `--key-column "What"`,
		file("Where,Temp,CO2", slices.Repeat([]string{"a,21,400", "b,18,500"}, 6)...):        `--key-column "Where"`,
		file("Room,Sensor,Value", "a,t,21", "b,t,18", "a,t,22"):                              `--key-column "Room" --key-column "Sensor"`,
	} {
		_, err := read(content, trend.Options{})
		require.ErrorContains(t, err, question, content)
		_, err = read(content, trend.Options{Wide: true})
		require.NoError(t, err, content)
	}
	_, err := read(file("Room,Temp", "kitchen,21", "hall,18"), trend.Options{ValueColumn: "Temp"})
	require.ErrorContains(t, err, `--key-column "Room"`)

	for content, points := range map[string]int{
		file("Temp,CO2,Compressor", "21,400,heating", "22,410,defrost", "22,420,heating"):   3,
		file("Temp,CO2,Status", slices.Repeat([]string{"21,400,low", "22,410,high"}, 6)...): 3,
		file("Temp,Pump mode", "21,eco", "22,boost"):                                        2,
		file("Temp,Pump", "21,running", "22,stopped"):                                       2,
		file("Room,Temp", "kitchen,21", "kitchen,22"):                                       2,
		file("Room,Outside", "21.5,3", "21.6,4", "21.5,4"):                                  2,
		file("ID,Temp", "1,21", "2,22"):                                                     2,
		file("Room,Sensor,Value", "a,t1,21", "b,t2,18", "a,t1,22"):                          2,
	} {
		got, err := read(content, trend.Options{})
		require.NoError(t, err, content)
		assert.Len(t, got.units, points, content)
	}

	got, err := read(onADay("time,n,a\n@10:00,1,1\n@10:00,1,2"), trend.Options{})
	require.NoError(t, err)
	require.Len(t, got.problems, 1)
	assert.Contains(t, got.problems[0], "--key-column")
}

func TestSpellingsOfATime(t *testing.T) {
	berlin := trend.Options{Zone: zone(t, "Europe/Berlin")}
	for _, text := range []string{
		"2026-03-31T12:30:00Z", "2026-03-31 07:30:00.000 -0500", "2026/3/31 14:30", "31.03.2026 14:30:00,0", "31.3.2026 14.30",
		"3/31/26 2:30\u202fPM", "31-Mar-26 02:30:00 p.m. CEST", "Tuesday, March 31st, 2026 at 14:30", "31. März 2026 14:30 Uhr",
		"Tue Mar 31 12:30:00 UTC 2026", "Tue, 31 Mar 2026 12:30:00 GMT", "14:30 31/03/2026", "2026年3月31日 14:30", "20260331T123000Z",
		"20260331143000", "1774960200", "1774960200000", "1774960200000000", "1774960200000000000", "46112,604167",
	} {
		got, err := read("time;a\n"+text+";1", berlin)
		if assert.NoError(t, err, text) && assert.Len(t, got.samples, 1, "%s: %q", text, got.problems) {
			assert.Equal(t, "2026-03-31T12:30:00Z", model.FormatTime(got.samples[0].Time), text)
		}
	}
	got, err := read("time;a\n01/02/2026 24:00;1\n01/02/2026 12:05 AM;2\n30/02/2026 10:00;3\n01/02/2026 24:01;4", trend.Options{DateOrder: trend.DMY})
	require.NoError(t, err)
	assert.Equal(t, "a=1@00:00 a=2@00:05 bad:4 bad:5", got.String())
	assert.Equal(t, "2026-02-02T00:00:00Z", model.FormatTime(got.samples[0].Time))
}

func TestClockChanges(t *testing.T) {
	for times, want := range map[string]string{
		"03-29 01:30,03-29 02:30,03-29 03:30":                         "a=0@00:30 a=0@01:30 bad:3",
		"10-25 01:50,10-25 02:00,10-25 02:00,10-25 02:50,10-25 02:00": "a=0@23:50 a=0@00:00 a=0@00:00 a=0@00:50 a=0@01:00",
		"10-25 04:00,10-25 01:00,10-25 02:30,10-25 03:00":             "a=0@03:00 a=0@23:00 a=0@02:00 bad:4",
		"10-25 02:30 CET": "a=0@01:30",
	} {
		got, err := read("time,a\n2026-"+strings.ReplaceAll(times, ",", ",0\n2026-")+",0", trend.Options{Zone: zone(t, "Europe/Berlin")})
		require.NoError(t, err)
		assert.Equal(t, want, got.String(), times)
	}
}

func TestLocalTimesAndNumbersComeBackAsTheyWere(t *testing.T) {
	random := rand.New(rand.NewPCG(3, 4))
	layouts := []string{time.DateTime, "02.01.2006 15:04", "1/2/2006 3:04:05 PM", "02-Jan-06 15:04", time.UnixDate, time.RFC3339}
	for range 200 {
		local := zone(t, []string{"Europe/Berlin", "America/New_York", "Australia/Sydney"}[random.IntN(3)])
		_, change := time.Date(2020+random.IntN(6), time.Month(1+random.IntN(12)), 1, 0, 0, 0, 0, local).ZoneBounds()
		layout, step := layouts[random.IntN(len(layouts))], []time.Duration{10 * time.Minute, time.Hour}[random.IntN(2)]
		mark, options := ".", trend.Options{Zone: local, DateOrder: trend.DMY}
		if strings.HasPrefix(layout, "1/2") {
			options.DateOrder = trend.MDY
		}
		if random.IntN(2) == 0 {
			mark = ","
		}
		want := make([]trend.Sample, 30)
		for i := range want {
			want[i] = trend.Sample{Key: "a", Time: change.Add(time.Duration(i-15) * step).UTC(), Value: model.Float(float64(random.IntN(1e7)-5e6) / 1000)}
		}
		if random.IntN(2) == 0 {
			slices.Reverse(want)
		}
		content := "time;a\n"
		for i, s := range want {
			want[i].Line = i + 2
			content += s.Time.In(local).Format(layout) + ";" + strings.Replace(s.Value.String(), ".", mark, 1) + "\n"
		}
		got, err := read(content, options)
		require.NoError(t, err, content)
		require.Equal(t, want, got.samples, content)
	}
}

func FuzzRead(f *testing.F) {
	f.Add("time;a (°C);b\n31.03.2026 14:30;1,5;on\n")
	f.Add("key,time,value,unit\na,1774960200,1e3,W\nb,Tue Mar 31 12:30:00 UTC 2026,x\n")
	f.Fuzz(func(t *testing.T, content string) {
		got, _ := read(content, trend.Options{})
		values := map[string]model.Value{}
		for _, s := range got.samples {
			require.NoError(t, model.CheckName("the key", s.Key, 512))
			at := s.Key + model.FormatTime(s.Time)
			if earlier, ok := values[at]; ok {
				require.Equal(t, earlier, s.Value)
			}
			values[at] = s.Value
		}
	})
}

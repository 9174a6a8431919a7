package payload

import (
	"fmt"
	"math"
	"math/rand/v2"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/platform/errs"
)

func TestValuesAreReadByTheirDeclaredType(t *testing.T) {
	const number, boolean, text = model.TypeNumber, model.TypeBoolean, model.TypeText
	for _, c := range []struct {
		valueType        model.ValueType
		path, body, want string
	}{
		{number, "", " 007.50\n", "7.5"},
		{number, "", "18446744073709551615", "18446744073709551615"},
		{number, "", `"21.5"`, "21.5"},
		{boolean, "", `"off"`, "false"},
		{number, "", "null", "null"},
		{number, "", "NaN", "error"},
		{number, "", "0x10", "error"},
		{number, "", "1e999", "error"},
		{number, "v", `{"v": true}`, "error"},
		{number, "v", `{"v": ""}`, "error"},
		{number, `pm2\.5.1`, `{"pm2.5": [1, 2]}`, "2"},
		{number, "*", `{"v": 1}`, "absent"},
		{number, "v.#", `{"v": [1]}`, "absent"},
		{number, "v.w", `{"v": "{\"w\": 1}"}`, "absent"},
		{number, "@this", `{"@this": 3}`, "3"},
		{boolean, "", "ON", "true"},
		{boolean, "v", `{"v": 0}`, "false"},
		{boolean, "", "2", "error"},
		{text, "", "null", `"null"`},
		{text, "", " 241408E4", `" 241408E4"`},
		{text, "v", `{"v": 1.10}`, `"1.10"`},
		{text, "v", `{"v": null}`, "null"},
	} {
		m := &model.MqttMapping{Type: c.valueType}
		if c.path != "" {
			m.Path = &c.path
		}
		value, present, err := New([]byte(c.body)).Value(m)
		got := value.String()
		if err != nil {
			got = "error"
		} else if !present {
			got = "absent"
		}
		assert.Equal(t, c.want, got, "%v", c)
	}
}

func TestEverySpellingOfATimeIsTheSameInstant(t *testing.T) {
	random := rand.New(rand.NewPCG(3, 4))
	for range 1000 {
		at := time.UnixMilli(1e11 + random.Int64N(4e12)).UTC()
		for _, spelled := range []any{
			fmt.Sprintf("%d.%03d", at.Unix(), at.UnixMilli()%1000), at.UnixMilli(), at.UnixMicro(), at.UnixNano(),
			fmt.Sprintf(`"%d"`, at.UnixMilli()), `"` + at.In(time.FixedZone("", 19800)).Format(time.RFC3339Nano) + `"`,
		} {
			got, err := New(fmt.Appendf(nil, `{"t": %v}`, spelled)).Time("t")
			require.NoError(t, err)
			require.Equal(t, at, got, spelled)
		}
	}
	for _, bad := range []string{"0", "-1", "86400", "1e300", "true", "null", `"2021-11-12T11:47:07"`} {
		_, err := New([]byte(`{"t": ` + bad + `}`)).Time("t")
		assert.Equal(t, errs.Invalid, errs.CodeOf(err), bad)
	}
}

func TestACommandReadsBackAsItsValue(t *testing.T) {
	random := rand.New(rand.NewPCG(5, 6))
	for range 1000 {
		for _, value := range []model.Value{
			model.Float(random.NormFloat64() * math.Pow10(random.IntN(60)-30)), model.Uint(random.Uint64()),
			model.Bool(random.IntN(2) == 0), model.Text(`"{json}\` + string(rune(random.IntN(0x800)))),
		} {
			for _, m := range []*model.MqttMapping{
				{Type: value.Type()}, {Type: value.Type(), Path: new("v"), CommandPayload: new(`{"v":{json}}`)},
			} {
				got, _, err := New(Command(m, value)).Value(m)
				require.NoError(t, err)
				require.Equal(t, value, got)
			}
		}
	}
}

func FuzzPayload(f *testing.F) {
	f.Add([]byte(`{"a": [1636717627507, "on"]}`), "a.0")
	f.Fuzz(func(t *testing.T, body []byte, path string) {
		for _, valueType := range []model.ValueType{model.TypeNumber, model.TypeBoolean, model.TypeText} {
			for _, m := range []*model.MqttMapping{{Type: valueType}, {Type: valueType, Path: &path}} {
				if value, _, err := New(body).Value(m); err == nil && !value.IsNull() {
					require.Equal(t, valueType, value.Type())
				}
			}
		}
		_, err := New(body).Time(path)
		require.Contains(t, []errs.Code{"", errs.Invalid}, errs.CodeOf(err))
	})
}

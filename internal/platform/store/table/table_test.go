package table

import (
	"encoding/hex"
	"math"
	"testing"

	"github.com/stretchr/testify/assert"
)

func TestTheCodingOfRowsNeverChanges(t *testing.T) {
	row := Row{nil, int64(-2), true, 1.5, "é", []byte{}}
	assert.Equal(t, "00"+"0103"+"0102"+"013ff8000000000000"+"0102c3a9"+"0100", hex.EncodeToString(AppendRow(nil, row)))
}

func TestADigestIgnoresOnlyOrderAndTheDatabasesSpelling(t *testing.T) {
	digest := func(rows ...Row) (d Digest) {
		for _, row := range rows {
			d.Add([]Column{{Kind: Float}, {Kind: JSON}, {Kind: Text}}, row)
		}
		return d
	}
	first, second := Row{0.0, `{"bb":1e-7,"a":[1e+21,-0,9007199254740993]}`, "x"}, Row{nil, `"\u003c"`, ""}
	want := digest(first, second)
	assert.Equal(t, want, digest(
		Row{math.NaN(), `"<"`, ""},
		Row{math.Copysign(0, -1), `{"a": [1000000000000000000000, 0, 9007199254740993], "bb": 0.0000001}`, "x"}))
	for _, other := range []Row{{0.0, second[1], ""}, {nil, `">"`, ""}, {nil, second[1], nil}, first} {
		assert.NotEqual(t, want, digest(first, other))
	}
	assert.NotEqual(t, digest(Row{nil, `9007199254740993`, nil}), digest(Row{nil, `9007199254740992`, nil}))
}

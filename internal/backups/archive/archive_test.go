package archive

import (
	"archive/zip"
	"bytes"
	"context"
	"io"
	"maps"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/fieldgraph/fieldgraph/internal/platform/errs"
	"github.com/fieldgraph/fieldgraph/internal/platform/store/table"
)

var everyKind = table.Table{Name: "things", LastID: 7, Columns: []table.Column{
	{Name: "i", Kind: table.Integer}, {Name: "f", Kind: table.Float}, {Name: "b", Kind: table.Bool}, {Name: "t", Kind: table.Time},
	{Name: "s", Kind: table.Text}, {Name: "j", Kind: table.JSON}, {Name: "x", Kind: table.Bytes},
}}

type holdings struct {
	rows  []table.Row
	files map[string]string
}

func randomHoldings(random *rand.Rand, rows int) holdings {
	text := func() []byte {
		text := make([]byte, random.IntN(1<<random.IntN(8)))
		for i := range text {
			text[i] = byte(random.Uint32())
		}
		return text
	}
	h := holdings{files: map[string]string{"a/é 🙂.txt": string(text()), "empty": ""}}
	for range rows {
		row := table.Row{
			int64(random.Uint64()) >> random.IntN(64), []float64{random.NormFloat64(), math.Inf(-1), 5e-324}[random.IntN(3)],
			random.IntN(2) == 0, -random.Int64(), string(text()), string(text()), text(),
		}
		row[random.IntN(len(row))] = nil
		h.rows = append(h.rows, row)
	}
	return h
}

func (h holdings) pack(t testing.TB) []byte {
	var packed bytes.Buffer
	w := NewWriter(&packed, Origin{Release: "v1"})
	require.NoError(t, w.Table(everyKind, func(add func(table.Row) error) error {
		for _, row := range h.rows {
			require.NoError(t, add(row))
		}
		return nil
	}))
	for _, path := range slices.Sorted(maps.Keys(h.files)) {
		require.NoError(t, w.File(path, strings.NewReader(h.files[path])))
	}
	require.NoError(t, w.Close())
	return packed.Bytes()
}

func unpack(packed []byte) (h holdings, err error) {
	r, err := Open(bytes.NewReader(packed), int64(len(packed)))
	if err == nil {
		err = r.Verify(context.Background())
	}
	if err != nil {
		return h, err
	}
	for _, t := range r.Tables {
		if err := r.Rows(context.Background(), t, func(row table.Row) error { h.rows = append(h.rows, row); return nil }); err != nil {
			return h, err
		}
	}
	h.files = map[string]string{}
	for _, file := range r.Files {
		var content strings.Builder
		if err := r.Copy(context.Background(), &content, file); err != nil {
			return h, err
		}
		h.files[file.Path] = content.String()
	}
	return h, nil
}

func TestAnArchiveGivesBackWhatWentIn(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for rows := range 40 {
		want := randomHoldings(random, rows)
		got, err := unpack(want.pack(t))
		require.NoError(t, err)
		require.Equal(t, want, got)
	}
}

func TestNoCutOrChangedByteGivesOtherData(t *testing.T) {
	random := rand.New(rand.NewPCG(3, 4))
	want := randomHoldings(random, 5)
	packed := want.pack(t)
	for at := range packed {
		_, err := unpack(packed[:at])
		require.ErrorContains(t, err, map[bool]string{true: "not a fieldgraph backup", false: "was it copied whole?"}[at < 37])

		changed := slices.Clone(packed)
		changed[at] ^= 1 << random.IntN(8)
		if got, err := unpack(changed); err == nil { // A zip has bytes that mean nothing to us.
			require.Equal(t, want, got, at)
		} else {
			require.Equal(t, errs.Invalid, errs.CodeOf(err), "%d: %v", at, err)
		}
	}
}

// rezip returns a sound zip in which edit has changed the entries.
func rezip(t testing.TB, packed []byte, edit func(entries map[string]string)) []byte {
	zipped, err := zip.NewReader(bytes.NewReader(packed), int64(len(packed)))
	require.NoError(t, err)
	entries := map[string]string{}
	for _, entry := range zipped.File {
		from, err := entry.Open()
		require.NoError(t, err)
		content, err := io.ReadAll(from)
		require.NoError(t, err)
		entries[entry.Name] = string(content)
	}
	edit(entries)
	var out bytes.Buffer
	w := zip.NewWriter(&out)
	for _, name := range slices.Sorted(maps.Keys(entries)) {
		to, err := w.Create(name)
		require.NoError(t, err)
		_, err = io.WriteString(to, entries[name])
		require.NoError(t, err)
	}
	require.NoError(t, w.Close())
	return out.Bytes()
}

func TestAFileThatIsNoSoundBackupIsRefusedWithTheCause(t *testing.T) {
	packed := holdings{rows: []table.Row{{nil, nil, nil, nil, "0123456789", nil, nil}}, files: map[string]string{"f": "text"}}.pack(t)
	replace := func(entry, old, with string) func(map[string]string) {
		return func(entries map[string]string) {
			require.Contains(t, entries[entry], old)
			entries[entry] = strings.Replace(entries[entry], old, with, 1)
		}
	}
	for cause, edit := range map[string]func(map[string]string){
		"not a fieldgraph backup":                      replace(manifestEntry, product, "another"),
		`formats up to 1: use the release "v1"`:        replace(manifestEntry, `"format":1`, `"format":2,"tables":"otherwise"`),
		"has 1 rows, and should have 2":                replace(manifestEntry, `"rows":1`, `"rows":2`),
		"no kind of column":                            replace(manifestEntry, `"text"`, `"prose"`),
		`"tables/things" does not match its checksum`:  replace("tables/things", "5", "6"),
		`"files/f" does not match its checksum`:        replace("files/f", "x", "s"),
		"which is more than a row can hold":            replace("tables/things", "\n01234", "\xff\xff\xff\xff\xff\x7f"),
		`"files/f" is missing`:                         func(entries map[string]string) { delete(entries, "files/f") },
		"would unpack to more than 100 times its size": func(entries map[string]string) { entries["files/f"] = strings.Repeat("0", 20<<20) },
	} {
		_, err := unpack(rezip(t, packed, edit))
		assert.ErrorContains(t, err, cause)
	}
	for _, path := range []string{"../f", "/f", "a/../../f", "", ".", "a//f", "a\x00"} {
		_, err := unpack(holdings{files: map[string]string{path: ""}}.pack(t))
		assert.ErrorContains(t, err, "does not lie within the folder", path)
	}
}

func TestDataThatShrinksVeryWellIsNotTakenForABomb(t *testing.T) {
	packed := holdings{files: map[string]string{"blank": strings.Repeat("0", 24<<20)}}.pack(t)
	r, err := Open(bytes.NewReader(packed), int64(len(packed)))
	require.NoError(t, err)
	assert.Contains(t, r.entries, paddingEntry)
}

// The fuzzer changes whole files, and also the entries within a sound zip, where no CRC stops it.
func FuzzOpen(f *testing.F) {
	packed := randomHoldings(rand.New(rand.NewPCG(5, 6)), 3).pack(f)
	rezip(f, packed, func(entries map[string]string) { f.Add(packed, entries[manifestEntry], entries["tables/things"]) })
	f.Fuzz(func(t *testing.T, file []byte, manifest, rows string) {
		edited := rezip(t, packed, func(entries map[string]string) { entries[manifestEntry], entries["tables/things"] = manifest, rows })
		for _, candidate := range [][]byte{file, edited} {
			if _, err := unpack(candidate); err != nil {
				require.Equal(t, errs.Invalid, errs.CodeOf(err), err)
			}
		}
	})
}

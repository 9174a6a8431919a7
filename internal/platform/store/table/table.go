// Package table describes tables and rows in a way that suits either database.
package table

import (
	"crypto/sha256"
	"encoding/binary"
	"encoding/json"
	"math"
	"slices"
	"strconv"
	"strings"
)

// Kind is what a column holds. Backups store these names.
type Kind string

// The kinds, each with the type of its values in a Row.
const (
	Integer Kind = "integer" // int64
	Float   Kind = "float"   // float64
	Bool    Kind = "bool"    // bool
	Time    Kind = "time"    // int64, in microseconds since 1970
	Text    Kind = "text"    // string
	JSON    Kind = "json"    // string
	Bytes   Kind = "bytes"   // []byte
)

// Column is one column.
type Column struct {
	Name string `json:"name"`
	Kind Kind   `json:"kind"`
}

// Table is a table without its rows.
type Table struct {
	Name    string   `json:"name"`
	Columns []Column `json:"columns"`
	// LastID is the highest id that it has ever given out, or 0 if it gives out none.
	LastID int64 `json:"last_id,omitempty"`
}

// Row has a value, or nil, for each column.
type Row []any

// Find returns the table of that name.
func Find(tables []Table, name string) (Table, bool) {
	if i := slices.IndexFunc(tables, func(t Table) bool { return t.Name == name }); i >= 0 {
		return tables[i], true
	}
	return Table{}, false
}

// Digest sums up rows. It is the same for the same rows, in any order and from either database.
type Digest struct {
	Rows int64
	Sum  [sha256.Size / 8]uint64
}

// Add counts a row in.
func (d *Digest) Add(columns []Column, row Row) {
	plain := make(Row, len(row))
	for i, value := range row {
		plain[i] = canonical(columns[i].Kind, value)
	}
	hash := sha256.Sum256(AppendRow(nil, plain))
	for i := range d.Sum {
		d.Sum[i] += binary.BigEndian.Uint64(hash[8*i:])
	}
	d.Rows++
}

// canonical leaves out what only one database keeps: SQLite has no NaN or minus zero, and PostgreSQL
// writes JSON in its own way.
func canonical(kind Kind, value any) any {
	switch value := value.(type) {
	case float64:
		if math.IsNaN(value) {
			return nil
		}
		if value == 0 {
			return 0.0
		}
	case string:
		if kind == JSON {
			return canonicalJSON(value)
		}
	}
	return value
}

func canonicalJSON(text string) string {
	var parsed any
	decoder := json.NewDecoder(strings.NewReader(text))
	decoder.UseNumber()
	if decoder.Decode(&parsed) != nil {
		return text
	}
	encoded, _ := json.Marshal(canonicalNumbers(parsed)) // What was decoded can be encoded.
	return string(encoded)
}

func canonicalNumbers(value any) any {
	switch value := value.(type) {
	case map[string]any:
		for key, item := range value {
			value[key] = canonicalNumbers(item)
		}
	case []any:
		for i, item := range value {
			value[i] = canonicalNumbers(item)
		}
	case json.Number:
		if whole, err := value.Int64(); err == nil {
			return whole
		}
		if number, err := value.Float64(); err == nil {
			if number == 0 {
				return 0
			}
			return json.Number(strconv.FormatFloat(number, 'f', -1, 64))
		}
	}
	return value
}

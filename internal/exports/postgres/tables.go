package postgres

import (
	"fmt"
	"strings"
	"time"

	"github.com/fieldgraph/fieldgraph/internal/exports/sink"
)

// table is written to with rows in JSON, whose keys are its columns.
type table struct {
	name, key string
	// columns has each one's name and type.
	columns []string
}

var (
	occurrenceColumns = []string{
		"severity text", "raised_at timestamptz", "cleared_at timestamptz", "acknowledged_at timestamptz", "acknowledged_by text", "note text",
	}
	samples = table{"samples", "point_key, time", []string{
		"point_key text", "time timestamptz", "value double precision", "value_exact numeric", "value_bool boolean", "value_text text",
	}}
	alarms = table{"alarms", "id", append([]string{
		"id bigint", "point_key text", "kind text", "message text", "trigger_value jsonb", "silenced boolean", "withheld boolean",
	}, occurrenceColumns...)}
	faults = table{"faults", "id", append([]string{
		"id bigint", "equipment_key text", "rule_name text", "guidance text", "readings jsonb",
	}, occurrenceColumns...)}
	tables = []table{samples, alarms, faults}
)

func (t table) create(quotedName string) string {
	return fmt.Sprintf("CREATE TABLE %s (%s, PRIMARY KEY (%s))", quotedName, strings.Join(t.columns, ", "), t.key)
}

// upsert leaves a row alone that is as it should be, so that a repeated backfill makes no dead rows.
func (t table) upsert(quotedName string) string {
	names := make([]string, len(t.columns))
	for i, column := range t.columns {
		names[i], _, _ = strings.Cut(column, " ")
	}
	list := func(prefix string) string { return prefix + strings.Join(names, ", "+prefix) }
	return fmt.Sprintf(`INSERT INTO %s AS stored (%s) SELECT * FROM json_to_recordset($1) AS given (%s)
		ON CONFLICT (%s) DO UPDATE SET (%[2]s) = (%[5]s) WHERE (%[6]s) IS DISTINCT FROM (%[5]s)`,
		quotedName, list(""), strings.Join(t.columns, ", "), t.key, list("excluded."), list("stored."))
}

type sampleRow struct {
	Key   string    `json:"point_key"`
	Time  time.Time `json:"time"`
	Value *float64  `json:"value,omitempty"`
	Exact string    `json:"value_exact,omitempty"`
	Bool  *bool     `json:"value_bool,omitempty"`
	Text  *string   `json:"value_text,omitempty"`
}

func sampleRows(all []sink.Sample) []sampleRow {
	type identity struct {
		key string
		at  int64
	}
	latest := sink.Latest(all, func(s sink.Sample) identity { return identity{s.Key, s.At} })
	rows := make([]sampleRow, len(latest))
	for i, s := range latest {
		row := sampleRow{Key: s.Key, Time: time.UnixMicro(s.At).UTC()}
		if number, ok := s.Value.AsFloat(); ok {
			row.Value = &number
			row.Exact, _ = sink.ExactDigits(s.Value)
		} else if truth, ok := s.Value.AsBool(); ok {
			row.Bool = &truth
		} else if text, ok := s.Value.AsText(); ok {
			row.Text = &text
		}
		rows[i] = row
	}
	return rows
}

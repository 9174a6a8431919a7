package store

import (
	"context"
	"database/sql"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"sync"

	"entgo.io/ent/dialect"
	"entgo.io/ent/dialect/sql/schema"
	"entgo.io/ent/schema/field"

	"github.com/fieldgraph/fieldgraph/ent/migrate"
	"github.com/fieldgraph/fieldgraph/internal/platform/store/table"
)

// Settings is the table of what belongs to the whole installation.
const Settings = "settings"

var (
	ownTable  = regexp.MustCompile(`(?ms)^CREATE TABLE IF NOT EXISTS (\w+) \((.*?)^\);`)
	ownColumn = regexp.MustCompile(`(?m)^\s+([a-z_0-9]+)\s+(INTEGER|DOUBLE|TEXT|BLOB)`)
	ownKinds  = map[string]table.Kind{"INTEGER": table.Integer, "DOUBLE": table.Float, "TEXT": table.Text, "BLOB": table.Bytes}
)

// Catalogue returns every table of this release but the job queue's. It comes from our own schema and
// not from the database's, in which other programs' tables may lie. A test holds the two together.
var Catalogue = sync.OnceValue(func() []table.Table {
	tables := []table.Table{{Name: Settings, Columns: []table.Column{{Name: "name", Kind: table.Text}, {Name: "value", Kind: table.Text}}}}
	for _, entity := range migrate.Tables {
		described := table.Table{Name: entity.Name}
		for _, column := range entity.Columns {
			described.Columns = append(described.Columns, table.Column{Name: column.Name, Kind: kindOf(column)})
		}
		tables = append(tables, described)
	}
	for _, own := range ownTable.FindAllStringSubmatch(ownTables, -1) {
		described := table.Table{Name: own[1]}
		for _, column := range ownColumn.FindAllStringSubmatch(own[2], -1) {
			described.Columns = append(described.Columns, table.Column{Name: column[1], Kind: ownKinds[column[2]]})
		}
		tables = append(tables, described)
	}
	return tables
})

func kindOf(column *schema.Column) table.Kind {
	switch {
	case column.Type.Integer():
		return table.Integer
	case column.Type.Float():
		return table.Float
	case column.Type == field.TypeBool:
		return table.Bool
	case column.Type == field.TypeTime:
		return table.Time
	case column.Type == field.TypeJSON:
		return table.JSON
	case column.Type == field.TypeBytes:
		return table.Bytes
	default:
		return table.Text
	}
}

// Kind names the database: SQLite or PostgreSQL.
func (s *Store) Kind() string {
	if s.Shared() {
		return "PostgreSQL"
	}
	return "SQLite"
}

// Columns returns the names of the columns of every table that the database has, ours or not.
func (s *Store) Columns(ctx context.Context) (map[string][]string, error) {
	query := `SELECT t.name, c.name FROM sqlite_master t, pragma_table_info(t.name) c WHERE t.type = 'table'`
	if s.Shared() {
		query = `SELECT relname, attname FROM pg_class t JOIN pg_attribute ON attrelid = t.oid
			WHERE relnamespace = ` + schemaID + ` AND relkind = 'r' AND attnum > 0 AND NOT attisdropped`
	}
	columns := map[string][]string{}
	return columns, s.Rows(ctx, query, nil, func(row *sql.Rows) error {
		var of, name string
		err := row.Scan(&of, &name)
		columns[of] = append(columns[of], name)
		return err
	})
}

// Tables returns as much of the Catalogue as the database has: less, if an earlier release wrote it.
func (s *Store) Tables(ctx context.Context) (tables []table.Table, err error) {
	present, err := s.Columns(ctx)
	if err != nil {
		return nil, err
	}
	lastIDs, err := s.lastIDs(ctx)
	if err != nil {
		return nil, err
	}
	for _, known := range Catalogue() {
		known.Columns = slices.DeleteFunc(slices.Clone(known.Columns), func(c table.Column) bool {
			return !slices.Contains(present[known.Name], c.Name)
		})
		if known.LastID = lastIDs[known.Name]; len(known.Columns) > 0 {
			tables = append(tables, known)
		}
	}
	return tables, nil
}

// lastIDs returns the highest id that each table has given out.
func (s *Store) lastIDs(ctx context.Context) (map[string]int64, error) {
	query := `SELECT name, seq FROM sqlite_sequence`
	if s.dialect == dialect.Postgres {
		sequences, err := s.sequences(ctx)
		if err != nil {
			return nil, err
		}
		parts := []string{`SELECT '', 0 WHERE false`}
		for name, sequence := range sequences {
			parts = append(parts, fmt.Sprintf(`SELECT '%s', last_value - (NOT is_called)::int FROM %s`, name, sequence))
		}
		query = strings.Join(parts, " UNION ALL ")
	}
	ids := map[string]int64{}
	return ids, s.Rows(ctx, query, nil, func(row *sql.Rows) error {
		var name string
		var id int64
		err := row.Scan(&name, &id)
		ids[name] = max(ids[name], id)
		return err
	})
}

// sequences returns the quoted name of the sequence behind each of our tables in PostgreSQL.
func (s *Store) sequences(ctx context.Context) (map[string]string, error) {
	sequences := map[string]string{}
	return sequences, s.Rows(ctx, `SELECT relname, pg_get_serial_sequence(t.oid::regclass::text, attname)
		FROM pg_class t JOIN pg_attribute ON attrelid = t.oid WHERE relnamespace = `+schemaID+` AND relkind = 'r' AND attidentity <> ''`,
		nil, func(row *sql.Rows) error {
			var name, sequence string
			err := row.Scan(&name, &sequence)
			if _, ours := table.Find(Catalogue(), name); ours {
				sequences[name] = sequence
			}
			return err
		})
}

// Count returns the number of rows in a table of the Catalogue, in all realms.
func (s *Store) Count(ctx context.Context, t table.Table) (rows int64, err error) {
	err = s.Rows(ctx, `SELECT count(*) FROM "`+t.Name+`"`, nil, func(row *sql.Rows) error { return row.Scan(&rows) })
	return rows, err
}

// Dump gives every row of a table of the Catalogue, of all realms, one at a time and in no set order.
// It leaves out the layout, which is a fact about this database and not about its data.
func (s *Store) Dump(ctx context.Context, t table.Table, each func(table.Row) error) error {
	query := `SELECT ` + columnList(t) + ` FROM "` + t.Name + `"`
	if t.Name == Settings {
		query += ` WHERE name <> 'layout'`
	}
	targets, values := make([]any, len(t.Columns)), make([]func() any, len(t.Columns))
	for i, column := range t.Columns {
		targets[i], values[i] = scanner(column.Kind)
	}
	return s.Rows(ctx, query, nil, func(scanned *sql.Rows) error {
		if err := scanned.Scan(targets...); err != nil {
			return err
		}
		row := make(table.Row, len(values))
		for i, value := range values {
			row[i] = value()
		}
		return each(row)
	})
}

func columnList(t table.Table) string {
	names := make([]string, len(t.Columns))
	for i, column := range t.Columns {
		names[i] = `"` + column.Name + `"`
	}
	return strings.Join(names, ", ")
}

// scanner returns where to scan a column, and a function that makes a Row's value of that.
func scanner(kind table.Kind) (target any, value func() any) {
	switch kind {
	case table.Integer:
		return nullable[int64]()
	case table.Float:
		return nullable[float64]()
	case table.Bool:
		return nullable[bool]()
	case table.Bytes:
		return nullable[[]byte]()
	case table.Time:
		var at sql.NullTime
		return &at, func() any {
			if !at.Valid {
				return nil
			}
			return at.Time.UnixMicro()
		}
	default:
		return nullable[string]()
	}
}

func nullable[T any]() (target any, value func() any) {
	var scanned sql.Null[T]
	return &scanned, func() any {
		if !scanned.Valid {
			return nil
		}
		return scanned.V
	}
}

package store

import (
	"context"
	"slices"
	"strconv"
)

// SQLite's driver needs time in the square of the number of arguments, so statements stay short.
const argumentsPerInsert = 200

// Insert adds rows to one of the tables that ent does not know, several a statement. into is the
// table with its columns, and onConflict an optional clause.
func (tx *Tx) Insert(ctx context.Context, into string, rows [][]any, onConflict string) error {
	if len(rows) == 0 {
		return nil
	}
	for some := range slices.Chunk(rows, max(1, argumentsPerInsert/len(rows[0]))) {
		statement := []byte("INSERT INTO " + into + " VALUES ")
		var args []any
		for _, row := range some {
			separator := byte('(')
			for _, value := range row {
				args = append(args, value)
				statement, separator = strconv.AppendInt(append(statement, separator, '$'), int64(len(args)), 10), ','
			}
			statement = append(statement, "),"...)
		}
		if _, err := tx.SQL.ExecContext(ctx, string(statement[:len(statement)-1])+" "+onConflict, args...); err != nil {
			return err
		}
	}
	return nil
}

package store

import (
	"context"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestAMigrationThatCopiesATableFreesNoID(t *testing.T) {
	db, err := connect(t.Context(), Config{Dir: t.TempDir()})
	require.NoError(t, err)
	defer func() { assert.NoError(t, db.close()) }()
	require.NoError(t, db.checkFormat(t.Context()))
	run := func(statements string) error {
		_, err := db.writes.ExecContext(t.Context(), statements)
		return err
	}
	insert := func() (id int64) {
		require.NoError(t, db.writes.QueryRowContext(t.Context(), `INSERT INTO things DEFAULT VALUES RETURNING id`).Scan(&id))
		return id
	}
	const columns = `(id integer PRIMARY KEY AUTOINCREMENT)`
	require.NoError(t, run(`CREATE TABLE things `+columns))
	insert()
	for _, deleted := range []string{`id = (SELECT max(id) FROM things)`, `true`} {
		last := insert()
		require.NoError(t, run(`DELETE FROM things WHERE `+deleted))
		require.NoError(t, db.keepingIDs(t.Context(), func(context.Context) error {
			return run(`CREATE TABLE copy ` + columns + `; INSERT INTO copy SELECT id FROM things; DROP TABLE things; ALTER TABLE copy RENAME TO things`)
		}))
		assert.Equal(t, last+1, insert(), deleted)
	}
}

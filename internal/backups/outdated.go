package backups

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/fieldgraph/fieldgraph/internal/platform/disk"
	"github.com/fieldgraph/fieldgraph/internal/platform/store"
)

// outdatedNote lies in a data folder whose SQLite database has been left behind for PostgreSQL.
// Without it, a command that lacks --database-url would take the old data for the installation.
const outdatedNote = "moved-to-postgresql"

func isOutdated(data string) bool { return exists(filepath.Join(data, outdatedNote)) }

// noteDatabase records which database a data folder goes with from now on.
func noteDatabase(data string, postgres bool) error {
	path := filepath.Join(data, outdatedNote)
	if !postgres {
		if err := os.Remove(path); !errors.Is(err, fs.ErrNotExist) {
			return err
		}
		return nil
	}
	if isOutdated(data) || !store.HasSQLite(data) {
		return nil
	}
	return disk.Create(path, func(file *os.File) error {
		_, err := fmt.Fprintln(file, "This installation is in PostgreSQL. The SQLite database in this folder is out of date.")
		return err
	})
}

// noteDatabase is for a command that has committed, and so must not fail any more.
func (c Console) noteDatabase(data string, postgres bool) {
	if err := noteDatabase(data, postgres); err != nil {
		c.say("warning: cannot note in the data folder which database is in use: %v", err)
	}
}

// refuseOutdated refuses an SQLite database that has been left behind.
func refuseOutdated(db store.Config) error {
	if db.URL != "" || !isOutdated(db.Dir) {
		return nil
	}
	return fmt.Errorf("the installation in %s has moved to PostgreSQL: give --database-url, or delete %s if you mean the old SQLite database",
		db.Dir, filepath.Join(db.Dir, outdatedNote))
}

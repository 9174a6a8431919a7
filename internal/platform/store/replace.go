package store

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/jonboulle/clockwork"
	"github.com/prometheus/client_golang/prometheus"

	"github.com/fieldgraph/fieldgraph/internal/platform/disk"
)

// Replacement names two folders beside the SQLite file. PostgreSQL needs neither.
type Replacement struct {
	// Scratch is where the new file is built, and Aside where the old one is kept.
	Scratch, Aside string
}

// Replace gives the database the rows that fill loads, in place of all it had. Cut short at any point,
// it leaves all of the old rows or all of the new. No id that either had is given out again.
func (e *Exclusive) Replace(ctx context.Context, folders Replacement, fill func(context.Context, *Loader) error) error {
	if e.session != nil {
		return load(ctx, e.cfg, nil, fill)
	}
	lastIDs, err := e.settleSQLite(ctx)
	if err != nil {
		return err
	}
	if err := os.MkdirAll(folders.Scratch, 0o700); err != nil {
		return err
	}
	if err := load(ctx, Config{Dir: folders.Scratch}, lastIDs, fill); err != nil {
		return err
	}
	fresh, current := filepath.Join(folders.Scratch, sqliteFile), filepath.Join(e.cfg.Dir, sqliteFile)
	if _, err := os.Stat(fresh + "-wal"); err == nil {
		return errors.New("SQLite could not finish the new database file; is the disk full?")
	}
	if hasSQLiteFile(e.cfg.Dir) {
		if err := keepAside(current, folders.Aside); err != nil {
			return fmt.Errorf("cannot keep the old database: %w", err)
		}
	}
	// SQLite would take the old file's log for the new one's.
	for _, suffix := range []string{"-wal", "-shm"} {
		if err := os.Remove(current + suffix); err != nil && !errors.Is(err, fs.ErrNotExist) {
			return err
		}
	}
	return disk.Rename(fresh, current)
}

// settleSQLite moves what a crash left in the old file's log into the file, so that one rename replaces
// all, and returns its last ids. A file that is damaged gives neither, and is replaced all the same.
func (e *Exclusive) settleSQLite(ctx context.Context) (map[string]int64, error) {
	if !hasSQLiteFile(e.cfg.Dir) {
		return nil, nil
	}
	db, err := connect(ctx, e.cfg)
	if err != nil {
		return nil, ctx.Err()
	}
	defer func() { _ = db.close() }() // It may be damaged.
	var busy, pages, moved int
	if err := db.writes.QueryRowContext(ctx, `PRAGMA wal_checkpoint(TRUNCATE)`).Scan(&busy, &pages, &moved); err == nil && busy != 0 {
		return nil, fmt.Errorf("another program is reading the database in %s", e.cfg.Dir)
	}
	lastIDs, _ := newStore(db, clockwork.NewRealClock(), prometheus.NewRegistry()).lastIDs(ctx)
	return lastIDs, ctx.Err()
}

// keepAside gives the file and its log a second name, or a copy where the file system has no links.
func keepAside(path, folder string) error {
	if err := os.MkdirAll(folder, 0o700); err != nil {
		return err
	}
	for _, suffix := range []string{"", "-wal"} {
		from, to := path+suffix, filepath.Join(folder, sqliteFile+suffix)
		if err := os.Link(from, to); err == nil || errors.Is(err, fs.ErrNotExist) {
			continue
		}
		old, err := os.Open(from)
		if err != nil {
			return err
		}
		err = disk.Create(to, func(file *os.File) error {
			_, err := io.Copy(file, old)
			return err
		})
		if err := errors.Join(err, old.Close()); err != nil {
			return err
		}
	}
	disk.SyncFolder(folder)
	return nil
}

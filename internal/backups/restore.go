package backups

import (
	"cmp"
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"time"

	"github.com/dustin/go-humanize"

	"github.com/fieldgraph/fieldgraph/internal/backups/archive"
	"github.com/fieldgraph/fieldgraph/internal/platform/journal"
	"github.com/fieldgraph/fieldgraph/internal/platform/store"
	"github.com/fieldgraph/fieldgraph/internal/platform/store/table"
)

var restoreID = regexp.MustCompile(`^\d{8}T\d{6}Z-[a-z2-7]{6}$`)

func newRestoreID(now time.Time) string {
	return now.UTC().Format(stampLayout) + "-" + strings.ToLower(rand.Text()[:6])
}

// Restore is the command that puts a backup back.
type Restore struct {
	File string
	// To is the database. Its Dir is the data folder, with PostgreSQL too.
	To store.Config
	// Keys, as far as they are given, must be the backup's.
	Keys Keys
	// Replace allows it to replace an installation, and VerifyOnly has it change nothing.
	Replace, VerifyOnly bool
}

// Run verifies the whole backup, and then restores all of it or nothing.
func (r Restore) Run(ctx context.Context, console Console) error {
	file, err := os.Open(r.File)
	if err != nil {
		return err
	}
	defer file.Close()
	console.say("verifying %s", r.File)
	from, err := verified(ctx, file)
	if err != nil {
		return err
	}
	if err := r.Keys.check(from.Keys); err != nil {
		return err
	}
	contents := contentsOf(from.Manifest)
	summary := fmt.Sprintf("the backup of %s (%s rows in %d tables, %d files, %d pending jobs)",
		contents.CreatedAt.Format(time.RFC3339), humanize.Comma(int64(contents.Rows)), contents.Tables, contents.Files, contents.Jobs)
	if r.VerifyOnly {
		fmt.Fprintf(console.Out, "Verified %s.\n", summary)
	} else {
		id := newRestoreID(console.Clock.Now())
		if err := r.replace(ctx, from, id, console); err != nil {
			return err
		}
		fmt.Fprintf(console.Out, "Restored %s.\n", summary)
		if r.To.URL == "" && isOutdated(r.To.Dir) {
			fmt.Fprintln(console.Out, "It is in SQLite, and PostgreSQL was not touched: start the server without --database-url.")
		}
		console.noteDatabase(r.To.Dir, r.To.URL != "")
		if aside := filepath.Join(r.To.Dir, asidePrefix+id); exists(aside) {
			fmt.Fprintf(console.Out, "What it replaced in the data folder is in %s; delete that once you are content.\n", aside)
		}
	}
	for _, flag := range contents.SuppliedKeys {
		fmt.Fprintf(console.Out, "The backup does not hold %s: start the server with the same one as before.\n", flag)
	}
	return nil
}

func (r Restore) replace(ctx context.Context, from *archive.Reader, id string, console Console) (err error) {
	target, err := store.Exclude(ctx, r.To)
	if err != nil {
		return fmt.Errorf("cannot restore: %w", err)
	}
	defer func() { err = errors.Join(err, target.Release()) }()
	if taken, err := target.HasData(ctx); err != nil {
		return err
	} else if taken && !r.Replace {
		return errors.New("the database holds an installation already; give --replace to replace it")
	}
	folders := store.Replacement{Scratch: filepath.Join(r.To.Dir, scratchPrefix+id), Aside: filepath.Join(r.To.Dir, asidePrefix+id)}
	if err = unpackFiles(ctx, from, r.To.Dir, id); err == nil {
		err = target.Replace(ctx, folders, func(ctx context.Context, to *store.Loader) error { return fill(ctx, from, to, id, console) })
	}
	switch {
	case err == nil:
		return settleFiles(r.To.Dir, id)
	case errors.Is(err, store.ErrUnconfirmed): // The next start can tell, and keeps or deletes the files.
		return err
	default:
		return errors.Join(fmt.Errorf("nothing was restored: %w", cmp.Or(context.Cause(ctx), err)), os.RemoveAll(folders.Scratch))
	}
}

func fill(ctx context.Context, from *archive.Reader, to *store.Loader, id string, console Console) error {
	var sources []source
	for _, t := range from.Tables {
		target := t.Table
		target.LastID = lastIDAfter(target, console.Clock.Since(from.CreatedAt))
		sources = append(sources, source{target, t.Rows, func(each func(table.Row) error) error { return from.Rows(ctx, t, each) }})
	}
	if _, err := transfer(ctx, sources, to, console); err != nil {
		return err
	}
	if err := journal.NewEpoch(ctx, to.SQL); err != nil {
		return err
	}
	return store.PutSetting(ctx, to.SQL, restoredSetting, id)
}

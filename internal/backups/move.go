package backups

import (
	"cmp"
	"context"
	"errors"
	"fmt"

	"github.com/dustin/go-humanize"

	"github.com/fieldgraph/fieldgraph/internal/platform/store"
	"github.com/fieldgraph/fieldgraph/internal/platform/store/table"
)

// Move is the command that copies an installation from SQLite to PostgreSQL.
type Move struct {
	// Data is the data folder, and URL names the empty database.
	Data, URL string
}

// Run copies all or nothing, and leaves the SQLite database as it is. No server may run on either.
func (m Move) Run(ctx context.Context, console Console) (err error) {
	if m.URL == "" {
		return errors.New("--database-url must name the PostgreSQL database to copy to")
	}
	from, err := store.OpenToRead(ctx, store.Config{Dir: m.Data})
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, from.Close()) }()
	still, err := store.Exclude(ctx, store.Config{Dir: m.Data})
	if err != nil {
		return fmt.Errorf("%w; stop it first, or what it writes meanwhile would be left behind", err)
	}
	defer func() { err = errors.Join(err, still.Release()) }()
	target, err := store.Exclude(ctx, store.Config{URL: m.URL})
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, target.Release()) }()
	if taken, err := target.HasData(ctx); err != nil {
		return err
	} else if taken {
		return errors.New("the PostgreSQL database holds an installation already; give an empty one")
	}
	restored, err := from.StoredSetting(ctx, restoredSetting)
	if err != nil {
		return err
	}
	if err := settleFiles(m.Data, restored); err != nil {
		return err
	}
	sources, err := sourcesOf(ctx, from)
	if err != nil {
		return err
	}
	var rows int64
	err = target.Replace(ctx, store.Replacement{}, func(ctx context.Context, to *store.Loader) (err error) {
		if rows, err = transfer(ctx, sources, to, console); err != nil {
			return err
		}
		// So that the first start refuses a forgotten key. The epoch stays, as no entry is lost.
		return store.PutSetting(ctx, to.SQL, restoredSetting, newRestoreID(console.Clock.Now()))
	})
	if errors.Is(err, store.ErrUnconfirmed) {
		return err
	} else if err != nil {
		return fmt.Errorf("nothing was copied: %w", cmp.Or(context.Cause(ctx), err))
	}
	console.noteDatabase(m.Data, true)
	_, err = fmt.Fprintf(console.Out, "Copied %s rows to PostgreSQL. Start the server with --database-url, and the same --data and keys as before.\n",
		humanize.Comma(rows))
	return err
}

func sourcesOf(ctx context.Context, from *store.Store) (sources []source, err error) {
	tables, err := tablesOf(ctx, from)
	if err != nil {
		return nil, err
	}
	for _, t := range tables {
		next := source{Table: t, read: func(each func(table.Row) error) error { return dump(ctx, from, t, each) }}
		if t.Name != pendingJobs.Name {
			if next.rows, err = from.Count(ctx, t); err != nil {
				return nil, err
			}
		}
		sources = append(sources, next)
	}
	return sources, nil
}

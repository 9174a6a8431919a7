package backups

import (
	"context"
	"encoding/json"
	"fmt"
	"io"
	"slices"
	"time"

	"github.com/dustin/go-humanize"
	"github.com/jonboulle/clockwork"

	"github.com/fieldgraph/fieldgraph/internal/platform/jobs"
	"github.com/fieldgraph/fieldgraph/internal/platform/store"
	"github.com/fieldgraph/fieldgraph/internal/platform/store/table"
)

const (
	progressEvery = 2 * time.Second
	jobsPerImport = 500
)

// Console is what a command takes from its process.
type Console struct {
	Clock clockwork.Clock
	// Out takes its result, and Messages its progress.
	Out, Messages io.Writer
}

func (c Console) say(format string, args ...any) { fmt.Fprintf(c.Messages, format+"\n", args...) }

// source is a table to be copied, from an archive or from another database.
type source struct {
	table.Table
	// rows is how many to expect, or 0 if that is not known.
	rows int64
	read func(each func(table.Row) error) error
}

// transfer loads every source, and then reads it all back to compare. It returns the number of rows.
func transfer(ctx context.Context, sources []source, to *store.Loader, console Console) (rows int64, err error) {
	if err := jobs.Clear(ctx, to.SQL); err != nil {
		return 0, err
	}
	sent := make([]table.Digest, len(sources))
	for i, from := range sources {
		shown := newProgress(console, "copying", from)
		err := load(ctx, to, from.Table, func(add func(table.Row) error) error {
			return from.read(func(row table.Row) error {
				sent[i].Add(from.Columns, row)
				shown.at(sent[i].Rows)
				return add(row)
			})
		})
		if err != nil {
			return 0, fmt.Errorf("cannot copy the table %s: %w", from.Name, err)
		}
		if rows += sent[i].Rows; sent[i].Rows > 0 {
			console.say("copied %s: %s rows", from.Name, humanize.Comma(sent[i].Rows))
		}
	}
	for i, from := range sources {
		var found table.Digest
		shown := newProgress(console, "comparing", from)
		err := dump(ctx, to.Store, from.Table, func(row table.Row) error {
			found.Add(from.Columns, row)
			shown.at(found.Rows)
			return nil
		})
		if err != nil {
			return 0, fmt.Errorf("cannot read the table %s back: %w", from.Name, err)
		}
		if found != sent[i] {
			return 0, fmt.Errorf("the copy of the table %s differs: %d rows with the checksum %x were sent, and %d with %x arrived",
				from.Name, sent[i].Rows, sent[i].Sum[0], found.Rows, found.Sum[0])
		}
	}
	console.say("compared every table: the rows and checksums are the same")
	return rows, nil
}

func load(ctx context.Context, to *store.Loader, t table.Table, read func(add func(table.Row) error) error) error {
	if t.Name != pendingJobs.Name {
		return to.Load(ctx, t, read)
	}
	var batch []jobs.Stored
	err := read(func(row table.Row) error {
		var job jobs.Stored
		encoded, _ := row[0].(string) // A null is no JSON either.
		if err := json.Unmarshal([]byte(encoded), &job); err != nil {
			return err
		}
		if batch = append(batch, job); len(batch) < jobsPerImport {
			return nil
		}
		defer func() { batch = slices.Delete(batch, 0, len(batch)) }()
		return jobs.Import(ctx, to.Store, to.SQL, batch)
	})
	if err != nil {
		return err
	}
	return jobs.Import(ctx, to.Store, to.SQL, batch)
}

// progress tells now and then how far a long table has come.
type progress struct {
	Console
	verb    string
	of      source
	shownAt time.Time
}

func newProgress(console Console, verb string, of source) *progress {
	return &progress{Console: console, verb: verb, of: of, shownAt: console.Clock.Now()}
}

func (p *progress) at(rows int64) {
	if p.Clock.Since(p.shownAt) >= progressEvery {
		p.shownAt = p.Clock.Now()
		p.say("%s %s: %s of %s rows", p.verb, p.of.Name, humanize.Comma(rows), humanize.Comma(max(rows, p.of.rows)))
	}
}

package main

import (
	"context"
	"crypto/rand"
	"database/sql"
	"errors"
	"net/url"
	"os"
	"slices"
	"strings"

	_ "github.com/lib/pq" // Registers the driver "postgres".

	"github.com/fieldgraph/fieldgraph/internal/platform/store"
)

// lab gives one run its databases and servers, and removes them afterwards.
type lab struct {
	binary, databaseURL string
	cleanups            []func() error
}

func (l *lab) onClear(cleanup func() error) { l.cleanups = append(l.cleanups, cleanup) }

func (l *lab) clear() error {
	var failures []error
	for _, cleanup := range slices.Backward(l.cleanups) {
		failures = append(failures, cleanup())
	}
	return errors.Join(failures...)
}

// emptyDatabase returns a new folder, and on PostgreSQL a new schema.
func (l *lab) emptyDatabase(ctx context.Context) (db store.Config, err error) {
	dir, err := os.MkdirTemp("", "fieldgraph-bench-data")
	if err != nil {
		return db, err
	}
	l.onClear(func() error { return os.RemoveAll(dir) })
	if db.Dir = dir; l.databaseURL != "" {
		db.URL, err = l.emptySchema(ctx)
	}
	return db, err
}

func (l *lab) emptySchema(ctx context.Context) (string, error) {
	address, err := url.Parse(l.databaseURL)
	if err != nil {
		return "", err
	}
	db, err := sql.Open("postgres", l.databaseURL)
	if err != nil {
		return "", err
	}
	l.onClear(db.Close)
	schema := "fieldgraph_bench_" + strings.ToLower(rand.Text())
	if _, err := db.ExecContext(ctx, "CREATE SCHEMA "+schema); err != nil {
		return "", err
	}
	l.onClear(func() error {
		_, err := db.ExecContext(context.WithoutCancel(ctx), "DROP SCHEMA "+schema+" CASCADE")
		return err
	})
	settings := address.Query()
	settings.Set("search_path", schema)
	address.RawQuery = settings.Encode()
	return address.String(), nil
}

// Package postgres writes samples, alarms and faults to three tables of a PostgreSQL database.
package postgres

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"

	"github.com/lib/pq"

	"github.com/fieldgraph/fieldgraph/internal/exports/sink"
	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/platform/outbound"
)

// Sink is the tables with one prefix in one schema.
type Sink struct {
	client   *outbound.Client
	settings model.ExportPostgres
	password string
	// session is nil until it is needed, and after a failure.
	session *session
}

// New returns a sink for settings that have their defaults filled in.
func New(client *outbound.Client, settings model.ExportPostgres, password string) *Sink {
	return &Sink{client: client, settings: settings, password: password}
}

// Close ends its connection.
func (s *Sink) Close() {
	if s.session != nil {
		s.session.close()
		s.session = nil
	}
}

// Test creates what is missing, and writes no rows to each table, which tries its columns and privileges.
func (s *Sink) Test(ctx context.Context) (string, error) {
	if err := s.open(ctx); err != nil {
		return "", err
	}
	for _, t := range tables {
		if _, err := s.session.run(ctx, t.upsert(s.nameOf(t)), "[]"); err != nil {
			return "", err
		}
	}
	return "PostgreSQL takes writes to " + s.nameOf(samples), nil
}

// Write implements sink.Sink.
func (s *Sink) Write(ctx context.Context, batch sink.Batch) (sink.Rejections, error) {
	wasOpen := s.session != nil
	rejected, err := s.write(ctx, batch)
	if err != nil {
		s.Close()
		if wasOpen && ctx.Err() == nil { // The server may merely have dropped an idle connection.
			return s.Write(ctx, batch)
		}
	}
	return rejected, err
}

func (s *Sink) write(ctx context.Context, batch sink.Batch) (rejected sink.Rejections, err error) {
	if err := s.open(ctx); err != nil {
		return rejected, err
	}
	if err := upsert(ctx, s, alarms, sink.Latest(batch.Alarms, func(a sink.Alarm) int64 { return a.ID }), &rejected); err != nil {
		return rejected, err
	}
	if err := upsert(ctx, s, faults, sink.Latest(batch.Faults, func(f sink.Fault) int64 { return f.ID }), &rejected); err != nil {
		return rejected, err
	}
	err = upsert(ctx, s, samples, sampleRows(batch.Samples), &rejected)
	return rejected, err
}

func upsert[Row any](ctx context.Context, s *Sink, t table, rows []Row, rejected *sink.Rejections) error {
	more, err := sink.Sift(rows, func(rows []Row) error {
		encoded, err := json.Marshal(rows)
		if err != nil {
			return &sink.Refusal{Reason: err.Error()}
		}
		_, err = s.session.run(ctx, t.upsert(s.nameOf(t)), string(encoded))
		if refused, ok := errors.AsType[*pq.Error](err); ok && liesInTheRows(string(refused.Code)) {
			return &sink.Refusal{Reason: refused.Message}
		}
		return err
	})
	rejected.Add(more)
	return err
}

// liesInTheRows is true for the classes of data exceptions and of broken constraints.
func liesInTheRows(sqlState string) bool {
	return len(sqlState) == 5 && (sqlState[:2] == "22" || sqlState[:2] == "23")
}

func (s *Sink) nameOf(t table) string {
	return pq.QuoteIdentifier(*s.settings.Schema) + "." + pq.QuoteIdentifier(*s.settings.TablePrefix+t.name)
}

func (s *Sink) open(ctx context.Context) (err error) {
	if s.session != nil {
		return nil
	}
	if s.session, err = connect(ctx, s.client, s.settings, s.password); err != nil {
		return fmt.Errorf("cannot connect: %w", err)
	}
	if err := s.prepare(ctx); err != nil {
		s.Close()
		return err
	}
	return nil
}

const (
	findSchema = `SELECT FROM pg_catalog.pg_namespace WHERE nspname = $1`
	findTable  = `SELECT FROM pg_catalog.pg_class c JOIN pg_catalog.pg_namespace n ON n.oid = relnamespace WHERE nspname = $1 AND relname = $2`
	// setupLock keeps two connections from creating the same table. Its halves spell "fgex" and "port".
	setupLock = `1718052216, 1886351988`
)

// prepare looks before it creates, so that a login which may only write to existing tables is enough.
func (s *Sink) prepare(ctx context.Context) error {
	schema := *s.settings.Schema
	// By what the schema holds, since one database has many names and addresses.
	own, err := s.session.run(ctx, findTable, schema, "journal_head")
	if err != nil {
		return err
	}
	if own > 0 {
		return fmt.Errorf("the schema %q holds fieldgraph's own tables; choose another", schema)
	}
	if _, err := s.session.run(ctx, `SELECT pg_catalog.pg_advisory_lock(`+setupLock+`)`); err != nil {
		return err
	}
	if err := s.ensure(ctx, "CREATE SCHEMA "+pq.QuoteIdentifier(schema), findSchema, schema); err != nil {
		return err
	}
	for _, t := range tables {
		if err := s.ensure(ctx, t.create(s.nameOf(t)), findTable, schema, *s.settings.TablePrefix+t.name); err != nil {
			return err
		}
	}
	_, err = s.session.run(ctx, `SELECT pg_catalog.pg_advisory_unlock(`+setupLock+`)`)
	return err
}

func (s *Sink) ensure(ctx context.Context, create, find string, names ...string) error {
	found, err := s.session.run(ctx, find, names...)
	if err == nil && found == 0 {
		_, err = s.session.run(ctx, create)
	}
	return err
}

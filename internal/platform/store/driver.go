package store

import (
	"context"
	"strings"
	"time"
	"unicode/utf8"

	"entgo.io/ent/dialect"
	entsql "entgo.io/ent/dialect/sql"

	"github.com/fieldgraph/fieldgraph/internal/platform/errs"
)

// entDriver sends each statement to the transaction of its context, or else to the read pool. So
// one client serves everywhere, and an entity stays usable after the transaction that loaded it.
type entDriver struct{ store *Store }

func (s *Store) connection(ctx context.Context) entsql.ExecQuerier {
	if tx, ok := ctx.Value(writeKey{}).(*Tx); ok {
		return tx.SQL
	}
	s.statements.Inc()
	if tx, ok := ctx.Value(snapshotKey{}).(entsql.ExecQuerier); ok {
		return tx
	}
	return s.reads
}

func (d entDriver) Exec(ctx context.Context, query string, args, result any) error {
	return d.send(ctx, entsql.Conn.Exec, query, args, result)
}

func (d entDriver) Query(ctx context.Context, query string, args, rows any) error {
	return d.send(ctx, entsql.Conn.Query, query, args, rows)
}

func (d entDriver) send(
	ctx context.Context, method func(entsql.Conn, context.Context, string, any, any) error, query string, args, result any,
) error {
	list, _ := args.([]any)
	if err := normalize(list); err != nil {
		return err
	}
	// Our columns' collation would have PostgreSQL ignore the case of ASCII letters alone.
	query = strings.ReplaceAll(query, " ILIKE ", ` COLLATE "default" ILIKE `)
	query, list = inlineIntegers(query, list)
	return classify(method(entsql.Conn{ExecQuerier: d.store.connection(ctx)}, ctx, query, list, result))
}

// Tx does nothing: ent asks for one around each change, and every change is inside a Write already.
func (d entDriver) Tx(context.Context) (dialect.Tx, error) { return dialect.NopTx(d), nil }

func (d entDriver) Dialect() string { return d.store.dialect }

func (entDriver) Close() error { return nil }

// normalize makes both databases take the same arguments in the same way.
func normalize(args []any) error {
	for i, arg := range args {
		switch value := arg.(type) {
		case time.Time:
			args[i] = value.UTC().Truncate(time.Microsecond)
		case string:
			if strings.ContainsRune(value, 0) || !utf8.ValidString(value) {
				return errs.New(errs.Invalid, "text must be UTF-8 with no NUL character")
			}
		}
	}
	return nil
}

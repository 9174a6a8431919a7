package timeseries

import (
	"context"
	"crypto/rand"
	"database/sql"
	"testing"

	"github.com/lib/pq"
	"github.com/stretchr/testify/require"

	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/testkit/peer"
)

// Postgres is a place on the tests' PostgreSQL server to export to.
type Postgres struct {
	// Settings name a schema that does not exist yet, and that needs quoting.
	Settings model.ExportPostgres
	Password string

	t  testing.TB
	db *sql.DB
}

// UsePostgres drops the schema when the test ends.
func UsePostgres(t testing.TB) *Postgres {
	t.Helper()
	config, err := pq.NewConfig(peer.PostgresURL(t))
	require.NoError(t, err)
	schema := `Export "x"; ` + rand.Text()
	config.Runtime["search_path"], config.Runtime["timezone"] = pq.QuoteIdentifier(schema), "UTC"
	connector, err := pq.NewConnectorConfig(config)
	require.NoError(t, err)
	p := &Postgres{t: t, db: sql.OpenDB(connector), Password: config.Password, Settings: model.ExportPostgres{
		Host: config.Host, Port: new(int(config.Port)), Database: config.Database, Username: config.User,
		UseTLS: new(false), Schema: &schema, TablePrefix: new("oc_"),
	}}
	t.Cleanup(func() {
		_, err := p.db.ExecContext(context.Background(), "DROP SCHEMA IF EXISTS "+pq.QuoteIdentifier(schema)+" CASCADE")
		require.NoError(t, err)
		require.NoError(t, p.db.Close())
	})
	return p
}

// Exec runs a statement in the schema.
func (p *Postgres) Exec(statement string) {
	p.t.Helper()
	_, err := p.db.ExecContext(p.t.Context(), statement)
	require.NoError(p.t, err)
}

// Query returns the rows of a query as a JSON array of objects, without their nulls.
func (p *Postgres) Query(query string) (rows string) {
	p.t.Helper()
	require.NoError(p.t, p.db.QueryRowContext(p.t.Context(), `SELECT COALESCE(json_strip_nulls(json_agg(r)), '[]') FROM (`+query+`) AS r`).Scan(&rows))
	return rows
}

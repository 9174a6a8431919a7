package testdb

import (
	"context"
	"os"
	"path/filepath"
	"sync"

	"github.com/jonboulle/clockwork"
	"github.com/prometheus/client_golang/prometheus"

	"github.com/fieldgraph/fieldgraph/internal/platform/store"
)

const sqliteFile = "fieldgraph.db"

// emptySQLite is a database file that has its tables. Creating them anew would take longer than most tests.
var emptySQLite = sync.OnceValues(func() ([]byte, error) {
	dir, err := os.MkdirTemp("", "fieldgraph-tables")
	if err != nil {
		return nil, err
	}
	defer os.RemoveAll(dir)
	s, err := store.Open(context.Background(), store.Config{Dir: dir}, clockwork.NewRealClock(), prometheus.NewRegistry())
	if err != nil {
		return nil, err
	}
	if err := s.Close(); err != nil {
		return nil, err
	}
	return os.ReadFile(filepath.Join(dir, sqliteFile))
})

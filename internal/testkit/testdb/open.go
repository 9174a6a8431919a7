package testdb

import (
	"context"
	"testing"

	"github.com/jonboulle/clockwork"
	"github.com/prometheus/client_golang/prometheus"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/fieldgraph/fieldgraph/ent"
	"github.com/fieldgraph/fieldgraph/internal/platform/access"
	"github.com/fieldgraph/fieldgraph/internal/platform/store"
)

// Open opens a store until the test ends.
func Open(t testing.TB, db store.Config, clock clockwork.Clock) *store.Store {
	t.Helper()
	s, err := store.Open(t.Context(), db, clock, prometheus.NewRegistry())
	require.NoError(t, err)
	t.Cleanup(func() { assert.NoError(t, s.Close()) })
	return s
}

// Realm creates an empty realm, and returns its id and a context in which the system acts inside it.
func Realm(t testing.TB, s *store.Store, key string) (context.Context, int64) {
	t.Helper()
	realm, err := store.Update(access.System(t.Context()), s, func(ctx context.Context, tx *store.Tx) (*ent.Realm, error) {
		return tx.Realm.Create().SetKey(key).SetName(key).SetFieldNetworks([]string{}).Save(ctx)
	})
	require.NoError(t, err)
	return access.SystemIn(t.Context(), realm.ID), realm.ID
}

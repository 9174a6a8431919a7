package journal_test

import (
	"context"
	"errors"
	"log/slog"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/jonboulle/clockwork"
	"github.com/prometheus/client_golang/prometheus"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/fieldgraph/fieldgraph/internal/platform/access"
	"github.com/fieldgraph/fieldgraph/internal/platform/errs"
	"github.com/fieldgraph/fieldgraph/internal/platform/journal"
	"github.com/fieldgraph/fieldgraph/internal/platform/store"
	"github.com/fieldgraph/fieldgraph/internal/testkit/testdb"
)

var notes = journal.JSONTopic[string]("notes")

type node struct {
	*journal.Journal
	store *store.Store
}

// open keeps next to nothing in memory, so that reads go to the table.
func open(t *testing.T, db store.Config, clock clockwork.Clock) node {
	t.Helper()
	s := testdb.Open(t, db, clock)
	j, err := journal.Open(t.Context(), journal.Config{MaxAge: time.Hour, MaxBytes: 5000, TailBytes: 1},
		s, clock, slog.New(slog.DiscardHandler), prometheus.NewRegistry())
	require.NoError(t, err)
	return node{j, s}
}

func (n node) note(ctx context.Context, realmID int64, text string, outcome error) error {
	return n.store.Write(ctx, func(ctx context.Context, tx *store.Tx) error {
		return errors.Join(notes.Append(ctx, n.Journal, tx, realmID, text), outcome)
	})
}

func (n node) replay(ctx context.Context, after int64) (texts []string, err error) {
	err = notes.Replay(ctx, n.Journal, after, n.Head(), func(_ *journal.Entry, text string) bool {
		texts = append(texts, text)
		return true
	})
	return texts, err
}

func TestEntriesAreNumberedWithoutGapsAndReadByRealm(t *testing.T) {
	testdb.Each(t, func(t *testing.T, db store.Config) {
		n := open(t, db, clockwork.NewFakeClock())
		var observed []int64
		notes.Observe(n.Journal, func(entry *journal.Entry, _ string) { observed = append(observed, entry.Seq) })
		require.NoError(t, n.note(t.Context(), 1, "one", nil))
		require.Error(t, n.note(t.Context(), 1, "rolled back", errors.New("refused")))
		require.NoError(t, n.note(t.Context(), 2, "two", nil))
		require.NoError(t, n.note(t.Context(), 1, "three", nil))
		assert.Equal(t, []int64{1, 2, 3}, observed)

		for realmID, want := range map[int64][]string{0: {"one", "two", "three"}, 1: {"one", "three"}, 2: {"two"}} {
			texts, err := n.replay(access.SystemIn(t.Context(), realmID), 0)
			require.NoError(t, err)
			assert.Equal(t, want, texts)
		}
		_, err := n.replay(t.Context(), 0)
		assert.Equal(t, errs.Unauthenticated, errs.CodeOf(err))
	})
}

// With a bare sequence, an entry could commit before an earlier one, and a reader would pass that by.
func TestTwoNodesThatWriteAtOnceSeeEveryEntryInOneOrder(t *testing.T) {
	t.Parallel()
	db, clock := testdb.Postgres(t), clockwork.NewFakeClock()
	nodes, seen := []node{open(t, db, clock), open(t, db, clock)}, make([][]string, 2)
	var all sync.WaitGroup
	for i, n := range nodes {
		notes.Observe(n.Journal, func(_ *journal.Entry, text string) { seen[i] = append(seen[i], text) })
		for writer := range 3 {
			all.Go(func() {
				for count := range 15 {
					assert.NoError(t, n.note(t.Context(), 1, string([]rune{'a' + rune(i), 'a' + rune(writer), 'a' + rune(count)}), nil))
					assert.NoError(t, n.Refresh(t.Context()))
				}
			})
		}
	}
	all.Wait()
	for _, n := range nodes {
		require.NoError(t, n.Refresh(t.Context()))
	}
	assert.Equal(t, seen[0], seen[1])
	assert.Len(t, slices.Compact(slices.Sorted(slices.Values(seen[0]))), 90)
}

func TestTrimmingKeepsWhatIsRecentSmallOrUnread(t *testing.T) {
	testdb.Each(t, func(t *testing.T, db store.Config) {
		clock := clockwork.NewFakeClock()
		n, ctx := open(t, db, clock), access.System(t.Context())
		readUpTo := func(seq int64) {
			require.NoError(t, n.store.Write(ctx, func(ctx context.Context, tx *store.Tx) error {
				return n.SetPosition(ctx, tx, "reader", journal.Position{Seq: seq})
			}))
		}
		expectTrimmed := func(want int64) {
			t.Helper()
			require.NoError(t, n.Trim(ctx))
			texts, err := n.replay(ctx, want)
			require.NoError(t, err)
			assert.Len(t, texts, int(n.Head()-want))
			if want > 0 {
				_, err = n.replay(ctx, want-1)
				assert.Equal(t, errs.CursorExpired, errs.CodeOf(err))
			}
		}
		readUpTo(0)
		for range 10 { // Each takes a fifth of the size limit.
			require.NoError(t, n.note(ctx, 1, strings.Repeat("x", 870), nil))
			clock.Advance(time.Minute)
		}
		expectTrimmed(0)
		readUpTo(2)
		expectTrimmed(2)
		readUpTo(8)
		expectTrimmed(5)
		clock.Advance(56*time.Minute + time.Second)
		expectTrimmed(7)
		clock.Advance(time.Hour)
		expectTrimmed(8)
	})
}

func TestASignalComesOnlyOnceHeadHasMoved(t *testing.T) {
	t.Parallel()
	n := open(t, testdb.SQLite(t), clockwork.NewFakeClock())
	signal := notes.Signal(n.Journal)
	notes.Observe(n.Journal, func(*journal.Entry, string) { assert.Empty(t, signal) })
	require.NoError(t, n.note(t.Context(), 1, "one", nil))
	assert.Len(t, signal, 1)
	assert.EqualValues(t, 1, n.Head())
}

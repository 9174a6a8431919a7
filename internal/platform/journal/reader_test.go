package journal_test

import (
	"context"
	"errors"
	"strconv"
	"testing"
	"time"

	"github.com/jonboulle/clockwork"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/fieldgraph/fieldgraph/internal/platform/journal"
	"github.com/fieldgraph/fieldgraph/internal/platform/store"
	"github.com/fieldgraph/fieldgraph/internal/testkit/testdb"
)

func TestAReaderTakesEachEntryOnceAndWritesOnlyForNews(t *testing.T) {
	ctx, clock := t.Context(), clockwork.NewFakeClock()
	n := open(t, testdb.SQLite(t), clock)
	numbers, noise := journal.JSONTopic[int]("numbers"), journal.JSONTopic[int]("noise")
	add := func(topic journal.Topic[int], number int) {
		require.NoError(t, n.store.Write(ctx, func(ctx context.Context, tx *store.Tx) error { return topic.Append(ctx, n.Journal, tx, 1, number) }))
	}
	var taken []string
	var failure error
	take := func(_ context.Context, tx *store.Tx, _ *journal.Entry, text string) error {
		tx.AfterCommit(func() { taken = append(taken, text) })
		return failure
	}
	openReader := func() *journal.Reader {
		r, err := journal.OpenReader(ctx, n.Journal, "test", notes.Handle(take),
			numbers.Handle(func(ctx context.Context, tx *store.Tx, entry *journal.Entry, number int) error {
				return take(ctx, tx, entry, strconv.Itoa(number))
			}))
		require.NoError(t, err)
		r.Idle = func(realmID int64) bool { return realmID == 2 }
		return r
	}

	require.NoError(t, n.note(ctx, 1, "before its time", nil))
	r, rival := openReader(), openReader()
	require.NoError(t, n.note(ctx, 1, "one", nil))
	add(numbers, 2)
	add(journal.JSONTopic[int](notes.Name), 0) // Damaged, as a note.
	require.NoError(t, n.note(ctx, 1, "three", nil))
	failure = errors.New("not now")
	require.ErrorIs(t, r.Step(ctx), failure)
	failure = nil
	require.NoError(t, errors.Join(r.Step(ctx), rival.Step(ctx)))
	assert.Equal(t, []string{"one", "2", "three"}, taken)

	add(numbers, 4)
	r = openReader()
	require.NoError(t, r.Step(ctx))
	assert.Equal(t, []string{"one", "2", "three", "4"}, taken)

	writes := 0
	counted := func(step func(context.Context) error) {
		var before, after journal.Position
		position := func(into *journal.Position) {
			require.NoError(t, n.store.Write(ctx, func(ctx context.Context, tx *store.Tx) (err error) {
				*into, err = n.Position(ctx, tx, "test")
				return err
			}))
		}
		position(&before)
		require.NoError(t, step(ctx))
		if position(&after); after != before {
			writes++
		}
	}
	add(noise, 5)
	require.NoError(t, n.note(ctx, 2, "of an idle realm", nil))
	counted(r.Step)
	assert.Zero(t, writes)

	clock.Advance(2 * time.Hour)
	counted(r.Step)
	assert.Equal(t, 1, writes)
	require.NoError(t, n.Trim(ctx))
	trimmed, err := n.Trimmed(ctx)
	require.NoError(t, err)
	assert.Equal(t, n.Head(), trimmed)
	assert.Len(t, taken, 4)

	// With no Step, a trim passes what is not the reader's, and stops at what is.
	add(noise, 6)
	passable := n.Head()
	clock.Advance(2 * time.Hour)
	require.NoError(t, n.Trim(ctx))
	add(numbers, 7)
	clock.Advance(2 * time.Hour)
	require.NoError(t, n.Trim(ctx))
	trimmed, err = n.Trimmed(ctx)
	require.NoError(t, err)
	assert.Equal(t, passable, trimmed)
}

package password

import (
	"context"
	"sync"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/fieldgraph/fieldgraph/internal/platform/errs"
	"github.com/fieldgraph/fieldgraph/internal/testkit/client"
)

func TestAHashIsSaltedAndMatchesOnlyItsPassword(t *testing.T) {
	h := NewHasher()
	hash, err := h.Hash(t.Context(), "the password")
	require.NoError(t, err)
	assert.Regexp(t, `^\$argon2id\$v=19\$m=19456,t=2,p=1\$[\w+/]{22}\$[\w+/]{43}$`, hash)
	other, err := h.Hash(t.Context(), "the password")
	require.NoError(t, err)
	assert.NotEqual(t, hash, other)

	for attempt, want := range map[[2]string]bool{{"the password", hash}: true, {"the Password", hash}: false, {"", ""}: false} {
		right, err := h.Verify(t.Context(), attempt[0], attempt[1])
		require.NoError(t, err)
		assert.Equal(t, want, right)
	}
}

func TestHashesWaitTheirTurnAndTheQueueIsBounded(t *testing.T) {
	h := NewHasher()
	for range cap(h.running) {
		h.running <- struct{}{}
	}
	ctx, giveUp := context.WithCancel(t.Context())
	var waiting sync.WaitGroup
	for range maxWaiting {
		waiting.Go(func() {
			_, err := h.Hash(ctx, "the password")
			assert.ErrorIs(t, err, context.Canceled)
		})
	}
	require.True(t, client.Until(func() bool { return h.waiting.Load() == maxWaiting }))
	_, err := h.Hash(ctx, "one too many")
	assert.Equal(t, errs.Unavailable, errs.CodeOf(err))
	giveUp()
	waiting.Wait()
}

func FuzzParse(f *testing.F) {
	f.Add("$argon2id$v=19$m=19456,t=2,p=1$c2FsdA$a2V5")
	f.Add("$argon2id$v=19$m=1,t=0,p=0$$")
	f.Fuzz(func(t *testing.T, hash string) {
		if _, _, c, err := parse(hash); err == nil { // argon2 panics on a zero.
			require.True(t, c.passes > 0 && c.lanes > 0)
		}
	})
}

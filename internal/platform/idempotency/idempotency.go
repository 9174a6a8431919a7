// Package idempotency runs a request at most once for each Idempotency-Key, and gives its retries
// the first reply.
//
// A key is marked in the transaction of the operation's own write, and the reply is added after it.
// Whenever the server stops, the table thus tells whether the operation has taken effect.
package idempotency

import (
	"context"
	"crypto/rand"
	"log/slog"
	"net/http"
	"sync"
	"sync/atomic"
	"time"

	"github.com/jonboulle/clockwork"

	"github.com/fieldgraph/fieldgraph/internal/platform/errs"
	"github.com/fieldgraph/fieldgraph/internal/platform/request"
	"github.com/fieldgraph/fieldgraph/internal/platform/secrets"
	"github.com/fieldgraph/fieldgraph/internal/platform/store"
)

const (
	keepFor       = 24 * time.Hour
	maxReplyBytes = 1 << 20
	// A request that changed nothing can safely run again, so it gets less room.
	maxIdleReplyBytes = 16 << 10
	// An operation goes on when its caller hangs up, for at most this long.
	runTimeout = 2 * time.Minute
)

var (
	errConflict = errs.New(errs.IdempotencyConflict,
		"this %s was used for another request in the last 24 hours; give each request a key of its own", Header)
	errReplyLost = errs.New(errs.IdempotencyReplyLost,
		"the request with this %s has taken effect, and is not run again; its reply was lost or too large to keep, so read the present state",
		Header)
)

// Reply is the answer to a request.
type Reply struct {
	Status int         `json:"status"`
	Header http.Header `json:"header,omitempty"`
	Body   []byte      `json:"body"`
	// Passing marks a refusal that a retry may not meet. It is kept only if something was written.
	Passing bool `json:"-"`
	// Replayed is true if the reply is that of an earlier request.
	Replayed bool `json:"-"`
}

// Passing reports whether a refusal with this HTTP status is worth a retry.
func Passing(status int) bool {
	return status == http.StatusUnauthorized || status == http.StatusTooManyRequests || status >= http.StatusInternalServerError
}

// Keys is the keys of all callers.
type Keys struct {
	store *store.Store
	box   *secrets.Box
	clock clockwork.Clock
	log   *slog.Logger
	// running has, for each id whose request is under way, a channel that closes when it ends.
	running sync.Map
}

// New returns the Keys. Those that have expired are deleted while Run runs.
func New(st *store.Store, box *secrets.Box, clock clockwork.Clock, log *slog.Logger) *Keys {
	return &Keys{store: st, box: box, clock: clock, log: log}
}

// Do returns the stored reply for a key, or else that of run. The content is all that makes up the
// request. Requests with one key take turns, so a retry waits for the first and gets its reply.
func (k *Keys) Do(ctx context.Context, key Key, content [][]byte, run func(ctx context.Context) Reply) (Reply, error) {
	leave, err := k.takeTurn(ctx, key.id)
	if err != nil {
		return Reply{}, err
	}
	defer leave()

	fingerprint := digest(content...)
	stored, err := k.find(ctx, key.id)
	switch {
	case err != nil:
		return Reply{}, err
	case stored == nil:
		return k.runFirst(ctx, &attempt{id: key.id, name: rand.Text(), fingerprint: fingerprint}, run), nil
	case stored.Fingerprint != fingerprint:
		return Reply{}, errConflict
	case stored.Reply == nil:
		return Reply{}, errReplyLost
	default:
		stored.Reply.Replayed = true
		return *stored.Reply, nil
	}
}

func (k *Keys) takeTurn(ctx context.Context, id string) (leave func(), err error) {
	ours := make(chan struct{})
	for {
		theirs, taken := k.running.LoadOrStore(id, ours)
		if !taken {
			return func() {
				k.running.Delete(id)
				close(ours)
			}, nil
		}
		select {
		case <-theirs.(chan struct{}):
		case <-ctx.Done():
			return nil, ctx.Err()
		}
	}
}

// attempt is one run of a request.
type attempt struct {
	id, name, fingerprint string
	committed, overtaken  atomic.Bool
}

func (k *Keys) runFirst(ctx context.Context, a *attempt, run func(ctx context.Context) Reply) Reply {
	ctx = context.WithoutCancel(ctx) // A caller who hangs up is the very one who comes back for the reply.
	bounded, cancel := context.WithTimeout(ctx, runTimeout)
	defer cancel()
	reply := run(store.WithWitness(bounded, func(ctx context.Context, tx *store.Tx) error {
		err := k.put(ctx, tx, a, nil)
		if err == nil {
			tx.AfterCommit(func() { a.committed.Store(true) })
		}
		return err
	}))
	if a.keeps(reply) {
		err := k.store.Write(ctx, func(ctx context.Context, tx *store.Tx) error { return k.put(ctx, tx, a, &reply) })
		if err != nil { // This caller still gets it.
			k.log.ErrorContext(ctx, "cannot store the reply for an "+Header, "request_id", request.From(ctx).ID, "error", err)
		}
	}
	return reply
}

func (a *attempt) keeps(reply Reply) bool {
	if a.committed.Load() {
		return len(reply.Body) <= maxReplyBytes
	}
	return !reply.Passing && !a.overtaken.Load() && len(reply.Body) <= maxIdleReplyBytes
}

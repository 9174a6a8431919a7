package identity

import (
	"context"
	"crypto/sha256"
	"sync"

	"github.com/hashicorp/golang-lru/v2/simplelru"

	"github.com/fieldgraph/fieldgraph/internal/platform/access"
	"github.com/fieldgraph/fieldgraph/internal/platform/errs"
	"github.com/fieldgraph/fieldgraph/internal/platform/journal"
	"github.com/fieldgraph/fieldgraph/internal/platform/store"
)

const maxKnownCredentials = 10_000

// revocation has the ids of the realms, users, sessions and keys whose streams must end. Ids are
// unique across types. Even an empty one makes every node look credentials up anew.
type revocation []int64

var (
	revocations = journal.JSONTopic[revocation]("revocations")
	errRevoked  = errs.New(errs.Unauthenticated, "the credential has been revoked, or its rights have changed")
)

func (s *Service) revoke(ctx context.Context, tx *store.Tx, ids ...int64) error {
	caller, err := access.Caller(ctx)
	if err != nil {
		return err
	}
	return revocations.Append(ctx, s.journal, tx, caller.RealmID, append(revocation{}, ids...))
}

// knownCredentials is the principals of recent requests and of open streams.
type knownCredentials struct {
	mu sync.Mutex
	// generation counts revocations, so that what was loaded before one is not kept after it.
	generation int
	recent     *simplelru.LRU[[sha256.Size]byte, *access.Principal]
	streams    map[*stream]struct{}
}

type stream struct {
	principal *access.Principal
	cancel    context.CancelCauseFunc
}

func newKnownCredentials() *knownCredentials {
	recent, _ := simplelru.NewLRU[[sha256.Size]byte, *access.Principal](maxKnownCredentials, nil) // Fails only for a size below 1.
	return &knownCredentials{recent: recent, streams: map[*stream]struct{}{}}
}

func fingerprint(credential access.Credential) [sha256.Size]byte {
	secret := sha256.Sum256([]byte(credential.Secret))
	return sha256.Sum256(append(secret[:], credential.Realm...))
}

func (k *knownCredentials) lookUp(credential access.Credential) (p *access.Principal, generation int) {
	key := fingerprint(credential)
	k.mu.Lock()
	defer k.mu.Unlock()
	p, _ = k.recent.Get(key)
	return p, k.generation
}

func (k *knownCredentials) remember(credential access.Credential, p *access.Principal, generation int) {
	key := fingerprint(credential)
	k.mu.Lock()
	defer k.mu.Unlock()
	if generation == k.generation {
		k.recent.Add(key, p)
	}
}

func (k *knownCredentials) watch(p *access.Principal, cancel context.CancelCauseFunc, generation int) (forget func(), ok bool) {
	k.mu.Lock()
	defer k.mu.Unlock()
	if generation != k.generation {
		return nil, false
	}
	open := &stream{principal: p, cancel: cancel}
	k.streams[open] = struct{}{}
	return func() {
		k.mu.Lock()
		defer k.mu.Unlock()
		delete(k.streams, open)
	}, true
}

func (k *knownCredentials) revoke(ids revocation) {
	revoked := make(map[int64]bool, len(ids))
	for _, id := range ids {
		revoked[id] = true
	}
	k.mu.Lock()
	defer k.mu.Unlock()
	k.generation++
	k.recent.Purge()
	for open := range k.streams {
		if p := open.principal; revoked[p.RealmID] || revoked[p.UserID] || revoked[p.SessionID] || revoked[p.KeyID] {
			open.cancel(errRevoked)
		}
	}
}

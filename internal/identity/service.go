// Package identity keeps realms, users, roles, logins and API keys, and turns a credential into a
// principal. Nobody can hand out a right that they lack, or change a user or role that has one.
package identity

import (
	"cmp"
	"context"
	"crypto/rand"
	"fmt"
	"sync/atomic"
	"time"

	"github.com/jonboulle/clockwork"

	"github.com/fieldgraph/fieldgraph/ent"
	"github.com/fieldgraph/fieldgraph/ent/realm"
	"github.com/fieldgraph/fieldgraph/internal/identity/password"
	"github.com/fieldgraph/fieldgraph/internal/platform/access"
	"github.com/fieldgraph/fieldgraph/internal/platform/journal"
	"github.com/fieldgraph/fieldgraph/internal/platform/limits"
	"github.com/fieldgraph/fieldgraph/internal/platform/store"
)

const minSigningKeyBytes = 32

// Config holds the settings for logins.
type Config struct {
	// SigningKey signs tokens. If it is empty, one is made on first start and kept in the database.
	SigningKey    string
	LoginLifetime time.Duration
	// FailuresByAddress and FailuresByName limit wrong passwords.
	FailuresByAddress, FailuresByName limits.Limit
}

// FieldNetworks is told when the networks of a realm change.
type FieldNetworks interface {
	Recheck(ctx context.Context, tx *store.Tx, realmID int64) error
}

// Service is the identities of all realms.
type Service struct {
	cfg      Config
	store    *store.Store
	journal  *journal.Journal
	networks FieldNetworks
	clock    clockwork.Clock
	hasher   *password.Hasher

	signingKey  []byte
	masterID    int64
	setupToken  string
	initialized atomic.Bool
	known       *knownCredentials
}

// Open creates the realm master if need be, and gives every realm this release's built-in roles.
func Open(
	ctx context.Context, cfg Config, st *store.Store, j *journal.Journal, networks FieldNetworks, clock clockwork.Clock,
) (*Service, error) {
	if cfg.SigningKey != "" && len(cfg.SigningKey) < minSigningKeyBytes {
		return nil, fmt.Errorf("the signing key must be at least %d bytes long", minSigningKeyBytes)
	}
	generated, err := st.Setting(ctx, "signing-key", rand.Text()+rand.Text())
	if err != nil {
		return nil, err
	}
	s := &Service{
		cfg: cfg, store: st, journal: j, networks: networks, clock: clock, hasher: password.NewHasher(),
		signingKey: []byte(cmp.Or(cfg.SigningKey, generated)), setupToken: rand.Text(), known: newKnownCredentials(),
	}
	revocations.Observe(j, func(_ *journal.Entry, r revocation) { s.known.revoke(r) })
	if err := st.Write(access.System(ctx), s.prepareRealms); err != nil {
		return nil, fmt.Errorf("cannot prepare the realms: %w", err)
	}
	return s, nil
}

func (s *Service) prepareRealms(ctx context.Context, tx *store.Tx) error {
	master, err := tx.Realm.Query().Where(realm.Key(access.MasterRealm)).Only(ctx)
	if ent.IsNotFound(err) {
		master, err = tx.Realm.Create().SetKey(access.MasterRealm).SetName("Master").SetFieldNetworks([]string{}).Save(ctx)
	}
	if err != nil {
		return err
	}
	s.masterID = master.ID
	ids, err := tx.Realm.Query().IDs(ctx)
	if err != nil {
		return err
	}
	for _, id := range ids {
		if err := syncBuiltinRoles(access.SystemIn(ctx, id), tx); err != nil {
			return err
		}
	}
	return nil
}

// InMaster returns a context in which the server itself acts in the realm master.
func (s *Service) InMaster(ctx context.Context) context.Context {
	return access.SystemIn(ctx, s.masterID)
}

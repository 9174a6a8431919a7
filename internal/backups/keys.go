package backups

import (
	"cmp"
	"context"
	"crypto/hmac"
	"crypto/rand"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"log/slog"

	"github.com/fieldgraph/fieldgraph/internal/backups/archive"
	"github.com/fieldgraph/fieldgraph/internal/platform/store"
)

// Each is the name of a flag, and of the setting with the key that stands in for it.
const (
	secretsKey = "secrets-key"
	signingKey = "signing-key"
)

// Keys are those that the operator supplies. One that is empty is made and stored.
type Keys struct{ Secrets, Signing string }

func (k Keys) byName() map[string]string {
	return map[string]string{secretsKey: k.Secrets, signingKey: k.Signing}
}

func fingerprint(key string) string {
	mac := hmac.New(sha256.New, []byte(key))
	mac.Write([]byte("fieldgraph key fingerprint"))
	return hex.EncodeToString(mac.Sum(nil)[:16])
}

// Start is what a server does about its data before it uses any.
type Start struct {
	// Data is the data folder.
	Data string
	Keys Keys
	// NewSecretsKey accepts that restored secrets cannot be read.
	NewSecretsKey bool
	Log           *slog.Logger
}

// Run finishes a restore that was cut short after its commit, and notes which keys and database are in use. It
// warns of a change. Restored data it refuses under the wrong secrets key, which is far more
// often forgotten than changed.
func (start Start) Run(ctx context.Context, st *store.Store) error {
	restored, err := st.StoredSetting(ctx, restoredSetting)
	if err != nil {
		return err
	}
	if err := settleFiles(start.Data, restored); err != nil {
		return fmt.Errorf("cannot finish the restore: %w", err)
	}
	before, err := readSetting[map[string]archive.Key](ctx, st, keysSetting)
	if err != nil {
		return err
	}
	now := map[string]archive.Key{}
	for name, supplied := range start.Keys.byName() {
		generated, err := st.Setting(ctx, name, rand.Text()+rand.Text())
		if err != nil {
			return err
		}
		now[name] = archive.Key{Supplied: supplied != "", Fingerprint: fingerprint(cmp.Or(supplied, generated))}
	}
	changed := func(name string) bool { return before != nil && before[name].Fingerprint != now[name].Fingerprint }
	if changed(secretsKey) {
		if restored != "" && !start.NewSecretsKey {
			return errors.New(wrongSecretsKey(before[secretsKey], now[secretsKey].Supplied) +
				"; if that key is lost, start once with --new-secrets-key, and enter all stored secrets again")
		}
		start.Log.Warn("--secrets-key is not the key of the last start, so the secrets stored under that cannot be read")
	}
	if changed(signingKey) {
		start.Log.Warn("--signing-key is not the key of the last start, so all logins have ended")
	}
	if !st.Shared() && isOutdated(start.Data) {
		start.Log.Warn("this installation has moved to PostgreSQL, but there is no --database-url, so its old SQLite database is used again")
	}
	if err := noteDatabase(start.Data, st.Shared()); err != nil {
		start.Log.Warn("cannot note in the data folder which database is in use", "error", err)
	}
	return st.Write(ctx, func(ctx context.Context, tx *store.Tx) error {
		if err := store.PutSetting(ctx, tx.SQL, restoredSetting, ""); err != nil {
			return err
		}
		return putSetting(ctx, tx, keysSetting, now)
	})
}

func wrongSecretsKey(right archive.Key, given bool) string {
	switch {
	case !right.Supplied:
		return "the data's secrets are encrypted under the key that it holds itself: leave out --secrets-key"
	case given:
		return "--secrets-key is not the key under which the data's secrets are encrypted"
	default:
		return "the data's secrets are encrypted under a key that it does not hold: give that as --secrets-key"
	}
}

// check refuses the keys that are given and are not those of a backup.
func (k Keys) check(right map[string]archive.Key) error {
	wrong := func(name string) bool {
		key, known := right[name]
		return known && k.byName()[name] != "" && fingerprint(k.byName()[name]) != key.Fingerprint
	}
	switch {
	case wrong(secretsKey):
		return errors.New(wrongSecretsKey(right[secretsKey], true))
	case wrong(signingKey):
		return errors.New("--signing-key is not the key that signed the backup's logins; leave it out to restore all the same")
	}
	return nil
}

package identity

import (
	"cmp"
	"context"
	"crypto/sha256"
	"encoding/hex"

	"github.com/google/uuid"

	"github.com/fieldgraph/fieldgraph/ent"
	"github.com/fieldgraph/fieldgraph/internal/audit"
	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/platform/access"
	"github.com/fieldgraph/fieldgraph/internal/platform/errs"
	"github.com/fieldgraph/fieldgraph/internal/platform/store"
)

const (
	keySecretBytes = 24
	// This much of the random part is kept in the clear, to recognise a key by.
	keyHintChars = 6
)

var keyPrefixes = map[model.Dialect]string{model.DialectHeimdall: "hm_", model.DialectOpenSense: "ua_live_"}

// hashKey needs no salt and no slowness, as a key is random and long.
func hashKey(secret string) string {
	sum := sha256.Sum256([]byte(secret))
	return hex.EncodeToString(sum[:])
}

// CreateAPIKey returns a new key and its secret, which is not stored.
func (s *Service) CreateAPIKey(ctx context.Context, input model.APIKeyInput) (key *ent.APIKey, secret string, err error) {
	ctx, caller, err := access.Authorize(ctx, access.APIKeysWrite)
	if err != nil {
		return nil, "", err
	}
	dialect := model.Or(input.Dialect, model.DialectHeimdall)
	scopes, err := access.ParseRights(input.Scopes)
	if err := cmp.Or(err, model.CheckName("the name", input.Name, maxNameBytes), model.CheckEnum(dialect)); err != nil {
		return nil, "", err
	}
	if err := cmp.Or(caller.MustCover(scopes), s.checkKeyExpiry(caller, input)); err != nil {
		return nil, "", err
	}
	secret = newSecret(keyPrefixes[dialect])

	key, err = store.Update(ctx, s.store, func(ctx context.Context, tx *store.Tx) (*ent.APIKey, error) {
		builder := tx.APIKey.Create().SetName(input.Name).SetUUID(uuid.NewString()).SetDialect(dialect).
			SetPrefix(secret[:len(keyPrefixes[dialect])+keyHintChars]).SetSecretHash(hashKey(secret)).
			SetScopes(scopes.Names()).SetNillableExpiresAt(input.ExpiresAt)
		if caller.UserID != 0 && !caller.Visiting() {
			builder.SetOwnerID(caller.UserID)
		}
		created, err := builder.Save(ctx)
		if err != nil {
			return nil, err
		}
		return created, audit.Record(ctx, tx, audit.Action{Verb: "create", Type: "api_key", Resource: input.Name, Details: input})
	})
	if err != nil {
		return nil, "", err
	}
	return key, secret, nil
}

func (s *Service) checkKeyExpiry(caller *access.Principal, input model.APIKeyInput) error {
	if input.ExpiresAt != nil && !input.ExpiresAt.After(s.clock.Now()) {
		return errs.New(errs.Invalid, "expiresAt (%s) has passed already", model.FormatTime(*input.ExpiresAt))
	}
	if caller.KeyID != 0 && !caller.ExpiresAt.IsZero() && (input.ExpiresAt == nil || input.ExpiresAt.After(caller.ExpiresAt)) {
		return errs.New(errs.Forbidden, "a key cannot outlast the key that creates it, which expires at %s", model.FormatTime(caller.ExpiresAt))
	}
	return nil
}

// RevokeAPIKey deletes a key that has no right that the caller lacks.
func (s *Service) RevokeAPIKey(ctx context.Context, id int64) error {
	ctx, caller, err := access.Authorize(ctx, access.APIKeysDelete)
	if err != nil {
		return err
	}
	return s.store.Write(ctx, func(ctx context.Context, tx *store.Tx) error {
		key, err := tx.APIKey.Get(ctx, id)
		if err != nil {
			return store.OrNotFound(err, "there is no API key with the id %d", id)
		}
		if err := caller.MustCover(access.RightsOf(key.Scopes)); err != nil {
			return err
		}
		if err := tx.APIKey.DeleteOne(key).Exec(ctx); err != nil {
			return err
		}
		if err := s.revoke(ctx, tx, id); err != nil {
			return err
		}
		return audit.Record(ctx, tx, audit.Action{Verb: "revoke", Type: "api_key", Resource: key.Name})
	})
}

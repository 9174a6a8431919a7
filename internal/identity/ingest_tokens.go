package identity

import (
	"context"
	"crypto/rand"
	"encoding/hex"

	"github.com/fieldgraph/fieldgraph/ent"
	"github.com/fieldgraph/fieldgraph/ent/device"
	"github.com/fieldgraph/fieldgraph/ent/webhooksecret"
	"github.com/fieldgraph/fieldgraph/internal/audit"
	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/platform/access"
	"github.com/fieldgraph/fieldgraph/internal/platform/store"
)

const (
	deviceTokenPrefix   = "ds_live_"
	webhookSecretPrefix = "whk_"
)

func newSecret(prefix string) string {
	random := make([]byte, keySecretBytes)
	_, _ = rand.Read(random) // It never fails.
	return prefix + hex.EncodeToString(random)
}

// NewDeviceToken returns a token, and the hash to store on its device.
func NewDeviceToken() (token, hash string) {
	token = newSecret(deviceTokenPrefix)
	return token, hashKey(token)
}

func (s *Service) loadDeviceToken(ctx context.Context, token string) (*access.Principal, error) {
	d, err := s.store.Device.Query().Where(device.TokenHash(hashKey(token))).WithRealm().Only(ctx)
	if err != nil {
		return nil, err
	}
	p := principalIn(d.Edges.Realm)
	p.DeviceID, p.Name, p.DisplayName = d.ID, "device:"+d.Key, d.Name
	return p, nil
}

func (s *Service) loadWebhookSecret(ctx context.Context, secret string) (*access.Principal, error) {
	found, err := s.store.WebhookSecret.Query().Where(webhooksecret.SecretHash(hashKey(secret))).WithRealm().Only(ctx)
	if err != nil {
		return nil, err
	}
	p := principalIn(found.Edges.Realm)
	p.WebhookID, p.Name, p.DisplayName = found.ID, "webhook:"+found.Name, found.Name
	return p, nil
}

// CreateWebhookSecret returns a new webhook secret and its text, which is not stored.
func (s *Service) CreateWebhookSecret(ctx context.Context, name string) (*ent.WebhookSecret, string, error) {
	return s.issueWebhookSecret(ctx, "create", func(ctx context.Context, tx *store.Tx, prefix, hash string) (*ent.WebhookSecret, error) {
		if err := model.CheckName("the name", name, maxNameBytes); err != nil {
			return nil, err
		}
		return tx.WebhookSecret.Create().SetName(name).SetPrefix(prefix).SetSecretHash(hash).Save(ctx)
	})
}

// RotateWebhookSecret gives a webhook secret a new text, and returns it.
func (s *Service) RotateWebhookSecret(ctx context.Context, id int64) (*ent.WebhookSecret, string, error) {
	return s.issueWebhookSecret(ctx, "rotate", func(ctx context.Context, tx *store.Tx, prefix, hash string) (*ent.WebhookSecret, error) {
		old, err := findWebhookSecret(ctx, tx, id)
		if err != nil {
			return nil, err
		}
		return old.Update().SetPrefix(prefix).SetSecretHash(hash).Save(ctx)
	})
}

func (s *Service) issueWebhookSecret(
	ctx context.Context, verb string, save func(ctx context.Context, tx *store.Tx, prefix, hash string) (*ent.WebhookSecret, error),
) (*ent.WebhookSecret, string, error) {
	ctx, caller, err := access.Authorize(ctx, access.APIKeysWrite)
	if err != nil {
		return nil, "", err
	}
	if err := caller.MustCover(access.Rights{access.SamplesWrite}); err != nil {
		return nil, "", err
	}
	if err := s.checkKeyExpiry(caller, model.APIKeyInput{}); err != nil { // A webhook secret never expires.
		return nil, "", err
	}
	secret := newSecret(webhookSecretPrefix)
	saved, err := store.Update(ctx, s.store, func(ctx context.Context, tx *store.Tx) (*ent.WebhookSecret, error) {
		saved, err := save(ctx, tx, secret[:len(webhookSecretPrefix)+keyHintChars], hashKey(secret))
		if err != nil {
			return nil, err
		}
		return saved, audit.Record(ctx, tx, audit.Action{Verb: verb, Type: "webhook_secret", Resource: saved.Name})
	})
	if err != nil {
		return nil, "", err
	}
	return saved, secret, nil
}

// RevokeWebhookSecret deletes a webhook secret.
func (s *Service) RevokeWebhookSecret(ctx context.Context, id int64) error {
	ctx, _, err := access.Authorize(ctx, access.APIKeysDelete)
	if err != nil {
		return err
	}
	return s.store.Write(ctx, func(ctx context.Context, tx *store.Tx) error {
		old, err := findWebhookSecret(ctx, tx, id)
		if err != nil {
			return err
		}
		if err := tx.WebhookSecret.DeleteOne(old).Exec(ctx); err != nil {
			return err
		}
		return audit.Record(ctx, tx, audit.Action{Verb: "revoke", Type: "webhook_secret", Resource: old.Name})
	})
}

func findWebhookSecret(ctx context.Context, tx *store.Tx, id int64) (*ent.WebhookSecret, error) {
	found, err := tx.WebhookSecret.Get(ctx, id)
	return found, store.OrNotFound(err, "there is no webhook secret with the id %d", id)
}

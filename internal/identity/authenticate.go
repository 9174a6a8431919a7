package identity

import (
	"context"
	"strings"

	"github.com/fieldgraph/fieldgraph/ent"
	"github.com/fieldgraph/fieldgraph/ent/apikey"
	"github.com/fieldgraph/fieldgraph/ent/realm"
	"github.com/fieldgraph/fieldgraph/ent/session"
	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/platform/access"
	"github.com/fieldgraph/fieldgraph/internal/platform/errs"
	"github.com/fieldgraph/fieldgraph/internal/platform/store"
)

// Authenticate returns whom a credential stands for. A warm call makes no query.
func (s *Service) Authenticate(ctx context.Context, credential access.Credential) (*access.Principal, error) {
	if credential.Secret == "" {
		return nil, access.ErrAnonymous
	}
	p, generation := s.known.lookUp(credential)
	if p == nil {
		var err error
		if p, err = s.load(access.System(ctx), credential); err != nil {
			return nil, err
		}
		if !p.IngestOnly() { // Those are read anew each time: a fleet's would crowd out all others.
			s.known.remember(credential, p, generation)
		}
	}
	if !p.ExpiresAt.IsZero() && !s.clock.Now().Before(p.ExpiresAt) {
		return nil, errExpired
	}
	return p, nil
}

// Hold authenticates a stream. The context that it returns acts for the principal, and ends, with
// the reason as its cause, the moment that the credential expires, is revoked, or changes its rights.
func (s *Service) Hold(ctx context.Context, credential access.Credential) (context.Context, context.CancelFunc, error) {
	for {
		_, generation := s.known.lookUp(credential)
		p, err := s.Authenticate(ctx, credential)
		if err != nil {
			return nil, nil, err
		}
		if p.IngestOnly() {
			return nil, nil, access.ErrIngestOnly
		}
		held, cancel := context.WithCancelCause(access.With(ctx, p))
		forget, ok := s.known.watch(p, cancel, generation)
		if !ok { // Something was revoked meanwhile, which may have been this.
			cancel(nil)
			continue
		}
		stop := func() bool { return false }
		if !p.ExpiresAt.IsZero() {
			stop = s.clock.AfterFunc(s.clock.Until(p.ExpiresAt), func() { cancel(errExpired) }).Stop
		}
		return held, func() {
			stop()
			forget()
			cancel(nil)
		}, nil
	}
}

func (s *Service) load(ctx context.Context, credential access.Credential) (*access.Principal, error) {
	load := s.loadSession
	for _, prefix := range keyPrefixes {
		if strings.HasPrefix(credential.Secret, prefix) {
			load = s.loadKey
		}
	}
	switch {
	case strings.HasPrefix(credential.Secret, deviceTokenPrefix):
		load = s.loadDeviceToken
	case strings.HasPrefix(credential.Secret, webhookSecretPrefix):
		load = s.loadWebhookSecret
	}
	var p *access.Principal
	err := s.store.Snapshot(ctx, func(ctx context.Context) (err error) {
		p, err = load(ctx, credential.Secret)
		return err
	})
	if ent.IsNotFound(err) {
		return nil, errBadCredential
	}
	if err != nil || credential.Realm == "" || credential.Realm == p.Realm {
		return p, err
	}
	if !p.Can(access.RealmsEnter) {
		return nil, errs.New(errs.Forbidden, "X-Realm names another realm than the credential's, which needs %s in %s",
			access.RealmsEnter, access.MasterRealm)
	}
	visited, err := s.store.Realm.Query().Where(realm.Key(model.Clip(credential.Realm, maxNameBytes))).Only(ctx)
	if err != nil {
		return nil, store.OrNotFound(err, "there is no realm with the key %.100q", credential.Realm)
	}
	return p.Visit(visited.ID, visited.Key), nil
}

func withRights(q *ent.UserQuery) { q.WithRoles().WithRealm() }

func (s *Service) loadSession(ctx context.Context, token string) (*access.Principal, error) {
	id, err := s.verify(token)
	if err != nil {
		return nil, err
	}
	found, err := s.store.Session.Query().Where(session.UUID(id)).WithUser(withRights).Only(ctx)
	if err != nil {
		return nil, err
	}
	if found.Edges.User.Disabled {
		return nil, errDisabled
	}
	return sessionPrincipal(found, found.Edges.User), nil
}

func (s *Service) loadKey(ctx context.Context, secret string) (*access.Principal, error) {
	key, err := s.store.APIKey.Query().Where(apikey.SecretHash(hashKey(secret))).WithRealm().WithOwner(withRights).Only(ctx)
	if err != nil {
		return nil, err
	}
	p := principalIn(key.Edges.Realm)
	p.KeyID, p.Name, p.DisplayName, p.Rights = key.ID, "key:"+key.Name, key.Name, access.RightsOf(key.Scopes)
	if key.ExpiresAt != nil {
		p.ExpiresAt = *key.ExpiresAt
	}
	if owner := key.Edges.Owner; owner != nil {
		if owner.Disabled {
			return nil, errDisabled
		}
		p.UserID, p.UserUUID, p.Rights = owner.ID, owner.UUID, p.Rights.Intersect(rightsOf(owner.Edges.Roles))
	}
	return p, nil
}

func principalIn(r *ent.Realm) *access.Principal {
	return &access.Principal{RealmID: r.ID, Realm: r.Key, HomeID: r.ID, FromMaster: r.Key == access.MasterRealm}
}

// sessionPrincipal needs the user's roles and realm loaded.
func sessionPrincipal(login *ent.Session, u *ent.User) *access.Principal {
	p := principalIn(u.Edges.Realm)
	p.SessionID, p.ExpiresAt = login.ID, login.ExpiresAt
	p.UserID, p.UserUUID, p.Name, p.DisplayName = u.ID, u.UUID, u.Username, u.DisplayName
	p.Roles, p.Rights = namesOf(u.Edges.Roles), rightsOf(u.Edges.Roles)
	return p
}

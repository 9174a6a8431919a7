package identity

import (
	"cmp"
	"context"
	"strings"
	"time"

	"github.com/google/uuid"

	"github.com/fieldgraph/fieldgraph/ent"
	"github.com/fieldgraph/fieldgraph/ent/realm"
	"github.com/fieldgraph/fieldgraph/ent/session"
	"github.com/fieldgraph/fieldgraph/ent/user"
	"github.com/fieldgraph/fieldgraph/internal/audit"
	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/platform/access"
	"github.com/fieldgraph/fieldgraph/internal/platform/errs"
	"github.com/fieldgraph/fieldgraph/internal/platform/limits"
	"github.com/fieldgraph/fieldgraph/internal/platform/request"
	"github.com/fieldgraph/fieldgraph/internal/platform/store"
)

const (
	maxUserAgentBytes = 512
	// anonymous is the audit log's actor for a login as a user who does not exist.
	anonymous = "anonymous"
)

var (
	errWrongPassword = errs.New(errs.Unauthenticated, "wrong username or password")
	errDisabled      = errs.New(errs.Forbidden, "this user is disabled")
)

// Login checks a password and starts a session. An empty realm is that of the request, or master.
func (s *Service) Login(ctx context.Context, realmKey, username, password string) (*model.Login, error) {
	realmKey = model.Clip(cmp.Or(realmKey, request.From(ctx).Realm, access.MasterRealm), maxNameBytes)
	username = strings.ToLower(model.Clip(username, maxNameBytes+1))

	succeeded, err := s.countAttempt(ctx, realmKey, username)
	if err != nil {
		return nil, err
	}
	realmID, found, err := s.findLogin(access.System(ctx), realmKey, username)
	if err != nil {
		return nil, err
	}
	right, err := s.hasher.Verify(ctx, password, found.PasswordHash)
	if err != nil {
		return nil, err
	}
	if right && !found.Disabled {
		succeeded()
		return s.startSession(access.SystemIn(ctx, realmID), found)
	}
	refusal := errWrongPassword
	if right {
		refusal = errDisabled
	}
	ctx = access.Trust(ctx, &access.Principal{RealmID: realmID, Name: cmp.Or(found.Username, anonymous), UserUUID: found.UUID})
	return nil, audit.Failed(ctx, s.store, audit.Action{Verb: "login", Resource: username, Details: audit.Fields{"realm": realmKey}, Err: refusal})
}

// countAttempt counts a password as wrong, until succeeded says otherwise.
func (s *Service) countAttempt(ctx context.Context, realmKey, username string) (succeeded func(), err error) {
	network, name := limits.Network(request.From(ctx).Address), realmKey+"/"+username
	if err := s.cfg.FailuresByAddress.Allow(ctx, network); err != nil {
		return nil, err
	}
	if err := s.cfg.FailuresByName.Allow(ctx, name); err != nil {
		s.cfg.FailuresByAddress.Refund(ctx, network)
		return nil, err
	}
	return func() {
		s.cfg.FailuresByAddress.Refund(ctx, network)
		s.cfg.FailuresByName.Refund(ctx, name)
	}, nil
}

// findLogin returns an empty user if there is none, and master's id for an unknown realm.
func (s *Service) findLogin(ctx context.Context, realmKey, username string) (realmID int64, found *ent.User, err error) {
	realmID, err = s.store.Realm.Query().Where(realm.Key(realmKey)).OnlyID(ctx)
	if err != nil {
		return s.masterID, &ent.User{}, ent.MaskNotFound(err)
	}
	found, err = s.store.User.Query().Where(user.Username(username)).Only(access.SystemIn(ctx, realmID))
	if err != nil {
		return realmID, &ent.User{}, ent.MaskNotFound(err)
	}
	return realmID, found, nil
}

// startSession logs in a user whose password has been checked against the given row.
func (s *Service) startSession(ctx context.Context, checked *ent.User) (*model.Login, error) {
	return store.Update(ctx, s.store, func(ctx context.Context, tx *store.Tx) (*model.Login, error) {
		u, err := tx.User.Query().Where(user.ID(checked.ID), user.PasswordHash(checked.PasswordHash), user.Disabled(false)).
			WithRoles().WithRealm().Only(ctx)
		if ent.IsNotFound(err) { // Changed while the password was being checked.
			return nil, errWrongPassword
		}
		if err != nil {
			return nil, err
		}
		if _, err := tx.Session.Delete().Where(session.ExpiresAtLTE(tx.Now)).Exec(ctx); err != nil {
			return nil, err
		}
		origin := request.From(ctx)
		started, err := tx.Session.Create().SetUUID(uuid.NewString()).SetUser(u).
			SetExpiresAt(tx.Now.Add(s.cfg.LoginLifetime).Truncate(time.Second)). // As exact as a JWT can say it.
			SetAddress(origin.Address).SetUserAgent(model.Clip(origin.UserAgent, maxUserAgentBytes)).Save(ctx)
		if err != nil {
			return nil, err
		}
		if err := u.Update().SetLastLoginAt(tx.Now).Exec(ctx); err != nil {
			return nil, err
		}
		p := sessionPrincipal(started, u)
		token, err := s.sign(p, started.UUID, tx.Now)
		if err != nil {
			return nil, err
		}
		login := &model.Login{Token: token, ExpiresAt: p.ExpiresAt, Me: describe(p)}
		return login, audit.Record(access.Trust(ctx, p), tx, audit.Action{Verb: "login", Resource: u.Username})
	})
}

// Me returns what the caller may know of itself.
func (s *Service) Me(ctx context.Context) (*model.Caller, error) {
	p, err := access.Caller(ctx)
	if err != nil {
		return nil, err
	}
	return describe(p), nil
}

func describe(p *access.Principal) *model.Caller {
	caller := &model.Caller{
		Name: p.Name, DisplayName: p.DisplayName, Realm: p.Realm, Roles: p.Roles,
		Permissions: p.Rights.Names(), ExpiresAt: model.TimeOrNil(p.ExpiresAt),
	}
	if p.UserID != 0 {
		caller.UserID, caller.UserUUID = new(p.UserID), new(p.UserUUID)
	}
	return caller
}

package identity

import (
	"context"

	"github.com/fieldgraph/fieldgraph/ent"
	"github.com/fieldgraph/fieldgraph/ent/session"
	"github.com/fieldgraph/fieldgraph/ent/user"
	"github.com/fieldgraph/fieldgraph/internal/audit"
	"github.com/fieldgraph/fieldgraph/internal/platform/access"
	"github.com/fieldgraph/fieldgraph/internal/platform/errs"
	"github.com/fieldgraph/fieldgraph/internal/platform/store"
)

// atHome returns a context in which a logged-in user acts on their own account, even during a visit.
func atHome(ctx context.Context) (context.Context, *access.Principal, error) {
	caller, err := access.Caller(ctx)
	if err != nil {
		return nil, nil, err
	}
	if caller.SessionID == 0 {
		return nil, nil, errs.New(errs.Forbidden, "this needs a user's login, and not an API key")
	}
	return access.Trust(ctx, caller.AtHome()), caller.AtHome(), nil
}

// Logout ends the caller's session.
func (s *Service) Logout(ctx context.Context) error {
	ctx, caller, err := atHome(ctx)
	if err != nil {
		return err
	}
	return s.store.Write(ctx, func(ctx context.Context, tx *store.Tx) error {
		if err := s.endSessions(ctx, tx, tx.Session.Query().Where(session.ID(caller.SessionID))); err != nil {
			return err
		}
		return audit.Record(ctx, tx, audit.Action{Verb: "logout", Resource: caller.Name})
	})
}

// RevokeSession ends a session of a user who has no right that the caller lacks.
func (s *Service) RevokeSession(ctx context.Context, id int64) error {
	ctx, caller, err := access.Authorize(ctx, access.SessionsDelete)
	if err != nil {
		return err
	}
	return s.store.Write(ctx, func(ctx context.Context, tx *store.Tx) error {
		found, err := tx.Session.Get(ctx, id)
		if err != nil {
			return store.OrNotFound(err, "there is no session with the id %d", id)
		}
		owner, err := findWeakerUser(ctx, tx, caller, found.UserID)
		if err != nil {
			return err
		}
		if err := s.endSessions(ctx, tx, tx.Session.Query().Where(session.ID(id))); err != nil {
			return err
		}
		return audit.Record(ctx, tx, audit.Action{Verb: "revoke", Type: "session", Resource: owner.Username})
	})
}

// ChangePassword sets the caller's own password, and ends their other sessions.
func (s *Service) ChangePassword(ctx context.Context, current, next string) error {
	ctx, caller, err := atHome(ctx)
	if err != nil {
		return err
	}
	self, err := s.store.User.Get(ctx, caller.UserID)
	if err != nil {
		return store.OrNotFound(err, "your user has been deleted")
	}
	action := audit.Action{Verb: "change_password", Resource: self.Username}
	succeeded, err := s.countAttempt(ctx, caller.Realm, self.Username)
	if err != nil {
		return err
	}
	right, err := s.hasher.Verify(ctx, current, self.PasswordHash)
	if err != nil {
		return err
	}
	if !right {
		action.Err = errs.New(errs.Invalid, "currentPassword is wrong")
		return audit.Failed(ctx, s.store, action)
	}
	succeeded()
	hash, err := s.hasher.Hash(ctx, next)
	if err != nil {
		return err
	}
	return s.store.Write(ctx, func(ctx context.Context, tx *store.Tx) error {
		err := self.Update().Where(user.PasswordHash(self.PasswordHash)).SetPasswordHash(hash).Exec(ctx)
		if ent.IsNotFound(err) {
			return errs.New(errs.Conflict, "the password has just been changed by someone else")
		}
		if err != nil {
			return err
		}
		if err := s.endSessions(ctx, tx, tx.Session.Query().Where(session.UserID(self.ID), session.IDNEQ(caller.SessionID))); err != nil {
			return err
		}
		return audit.Record(ctx, tx, action)
	})
}

func (s *Service) endSessions(ctx context.Context, tx *store.Tx, query *ent.SessionQuery) error {
	ids, err := query.IDs(ctx)
	if err != nil {
		return err
	}
	if _, err := tx.Session.Delete().Where(session.IDIn(ids...)).Exec(ctx); err != nil {
		return err
	}
	return s.revoke(ctx, tx, ids...)
}

package identity

import (
	"cmp"
	"context"
	"net/mail"
	"slices"
	"strings"

	"github.com/google/uuid"

	"github.com/fieldgraph/fieldgraph/ent"
	"github.com/fieldgraph/fieldgraph/ent/role"
	"github.com/fieldgraph/fieldgraph/ent/session"
	"github.com/fieldgraph/fieldgraph/ent/user"
	"github.com/fieldgraph/fieldgraph/internal/audit"
	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/platform/access"
	"github.com/fieldgraph/fieldgraph/internal/platform/errs"
	"github.com/fieldgraph/fieldgraph/internal/platform/store"
)

const (
	maxNameBytes        = 128
	maxDisplayNameBytes = 256
	maxEmailBytes       = 254
)

// CreateUser creates a user.
func (s *Service) CreateUser(ctx context.Context, input model.UserInput) (*ent.User, error) {
	ctx, caller, err := access.Authorize(ctx, access.UsersWrite)
	if err != nil {
		return nil, err
	}
	username := strings.ToLower(input.Username)
	if err := cmp.Or(checkUsername(username), checkUser(input.UserUpdate)); err != nil {
		return nil, err
	}
	hash, err := s.hasher.Hash(ctx, model.Or(input.Password, ""))
	if err != nil {
		return nil, err
	}
	return store.Update(ctx, s.store, func(ctx context.Context, tx *store.Tx) (*ent.User, error) {
		roles, err := findGrantableRoles(ctx, tx, caller, input.Roles)
		if err != nil {
			return nil, err
		}
		builder := newUser(tx, username, hash).AddRoles(roles...)
		setProfile(builder.Mutation(), input.UserUpdate)
		created, err := builder.Save(ctx)
		if err != nil {
			return nil, store.OrConflict(err, "a user with this username or e-mail address exists already")
		}
		return created, audit.Record(ctx, tx, audit.Action{Verb: "create", Type: "user", Resource: username, Details: input})
	})
}

// UpdateUser changes a user, with effect at once on their logins and keys.
func (s *Service) UpdateUser(ctx context.Context, id int64, input model.UserUpdate) (*ent.User, error) {
	ctx, caller, err := access.Authorize(ctx, access.UsersWrite)
	if err != nil {
		return nil, err
	}
	if err := checkUser(input); err != nil {
		return nil, err
	}
	var hash *string
	if input.Password != nil {
		hashed, err := s.hasher.Hash(ctx, *input.Password)
		if err != nil {
			return nil, err
		}
		hash = &hashed
	}
	return store.Update(ctx, s.store, func(ctx context.Context, tx *store.Tx) (*ent.User, error) {
		return s.updateUser(ctx, tx, caller, id, input, hash)
	})
}

func (s *Service) updateUser(
	ctx context.Context, tx *store.Tx, caller *access.Principal, id int64, input model.UserUpdate, hash *string,
) (*ent.User, error) {
	old, err := findWeakerUser(ctx, tx, caller, id)
	if err != nil {
		return nil, err
	}
	update, roles := old.Update().SetNillablePasswordHash(hash), old.Edges.Roles
	setProfile(update.Mutation(), input)
	if input.Roles != nil {
		if roles, err = findGrantableRoles(ctx, tx, caller, input.Roles); err != nil {
			return nil, err
		}
		update.ClearRoles().AddRoles(roles...)
	}
	updated, err := update.Save(ctx)
	if err != nil {
		return nil, store.OrConflict(err, "a user with this e-mail address exists already")
	}
	action := audit.Action{Verb: "update", Type: "user", Resource: old.Username, Details: struct {
		model.UserUpdate
		NewPassword bool `json:"newPassword,omitzero"`
	}{input, hash != nil}}
	if hash != nil {
		if err := s.endSessions(ctx, tx, tx.Session.Query().Where(session.UserID(id))); err != nil {
			return nil, err
		}
	}
	var affected []int64
	if updated.Disabled || !slices.Equal(rightsOf(roles), rightsOf(old.Edges.Roles)) {
		affected = []int64{id}
	}
	return updated, s.rightsChanged(ctx, tx, affected, action)
}

// DeleteUser deletes a user with their logins and keys.
func (s *Service) DeleteUser(ctx context.Context, id int64) error {
	ctx, caller, err := access.Authorize(ctx, access.UsersDelete)
	if err != nil {
		return err
	}
	if id == caller.UserID {
		return errs.New(errs.Invalid, "you cannot delete yourself").Because(errs.OwnAccount)
	}
	return s.store.Write(ctx, func(ctx context.Context, tx *store.Tx) error {
		old, err := findWeakerUser(ctx, tx, caller, id)
		if err != nil {
			return err
		}
		if err := tx.User.DeleteOne(old).Exec(ctx); err != nil {
			return err
		}
		return s.rightsChanged(ctx, tx, []int64{id}, audit.Action{Verb: "delete", Type: "user", Resource: old.Username})
	})
}

// rightsChanged finishes a change to users or roles: it refuses one that would lock everybody out,
// ends the streams of the users who are affected, and audits.
func (s *Service) rightsChanged(ctx context.Context, tx *store.Tx, userIDs []int64, action audit.Action) error {
	if len(userIDs) > 0 {
		held, err := tx.Role.Query().Where(role.HasUsersWith(user.Disabled(false))).All(s.InMaster(ctx))
		if err != nil {
			return err
		}
		if !rightsOf(held).Has(access.Everything) {
			return errs.New(errs.Conflict, "the realm %s must keep one enabled user with all rights", access.MasterRealm)
		}
	}
	if err := s.revoke(ctx, tx, userIDs...); err != nil {
		return err
	}
	return audit.Record(ctx, tx, action)
}

func newUser(tx *store.Tx, username, hash string) *ent.UserCreate {
	return tx.User.Create().SetUUID(uuid.NewString()).SetUsername(username).SetDisplayName(username).SetPasswordHash(hash).SetDisabled(false)
}

func setProfile(m *ent.UserMutation, input model.UserUpdate) {
	if input.DisplayName != nil {
		m.SetDisplayName(*input.DisplayName)
	}
	if input.Disabled != nil {
		m.SetDisabled(*input.Disabled)
	}
	if input.Email != nil && *input.Email == "" {
		m.ClearEmail()
	} else if input.Email != nil {
		m.SetEmail(strings.ToLower(*input.Email))
	}
}

func findWeakerUser(ctx context.Context, tx *store.Tx, caller *access.Principal, id int64) (*ent.User, error) {
	found, err := tx.User.Query().Where(user.ID(id)).WithRoles().Only(ctx)
	if err != nil {
		return nil, store.OrNotFound(err, "there is no user with the id %d", id)
	}
	return found, caller.MustCover(rightsOf(found.Edges.Roles))
}

func findGrantableRoles(ctx context.Context, tx *store.Tx, caller *access.Principal, names []string) ([]*ent.Role, error) {
	roles, err := findRoles(ctx, tx, names)
	if err != nil {
		return nil, err
	}
	return roles, caller.MustCover(rightsOf(roles))
}

// checkUsername keeps a user from passing, in the audit log, for the system, a key or a visitor.
func checkUsername(username string) error {
	if username == "system" || username == anonymous || strings.ContainsAny(username, ":/") {
		return errs.New(errs.Invalid, `a username must not be "system" or "anonymous", nor hold a colon or a slash`)
	}
	return model.CheckName("the username", username, maxNameBytes)
}

func checkUser(input model.UserUpdate) error {
	if email := model.Or(input.Email, ""); email != "" {
		if parsed, err := mail.ParseAddress(email); err != nil || parsed.Address != email || len(email) > maxEmailBytes {
			return errs.New(errs.Invalid, "%.100q is not an e-mail address", email)
		}
	}
	if input.DisplayName != nil {
		return model.CheckName("the display name", *input.DisplayName, maxDisplayNameBytes)
	}
	return nil
}

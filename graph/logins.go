package graph

import (
	"context"

	"github.com/fieldgraph/fieldgraph/ent"
	"github.com/fieldgraph/fieldgraph/ent/session"
	"github.com/fieldgraph/fieldgraph/graph/exec"
	"github.com/fieldgraph/fieldgraph/internal/model"
)

// CheckInitialized is the setup gate: it refuses until the installation has its first user.
func (r *Resolver) CheckInitialized(ctx context.Context) error {
	return r.core.services.Identity.CheckInitialized(ctx)
}

func (r queryResolver) Me(ctx context.Context) (*model.Caller, error) {
	return r.services.Identity.Me(ctx)
}

func (r queryResolver) Sessions(
	ctx context.Context, first *int, after *model.Cursor, last *int, before *model.Cursor,
	where *ent.SessionWhereInput, orderBy *ent.SessionOrder,
) (*ent.SessionConnection, error) {
	current := r.db.Session.Query().Where(session.ExpiresAtGT(r.services.Clock.Now()))
	return paginate(ctx, r.core, current, page{first, last, after, before},
		ent.WithSessionFilter(filterOf(where)), ent.WithSessionOrder(orderBy))
}

func (r queryResolver) APIKeys(
	ctx context.Context, first *int, after *model.Cursor, last *int, before *model.Cursor, orderBy *ent.ApiKeyOrder,
) (*ent.ApiKeyConnection, error) {
	return paginate(ctx, r.core, r.db.APIKey.Query(), page{first, last, after, before}, ent.WithApiKeyOrder(orderBy))
}

func (r mutationResolver) Setup(ctx context.Context, password string, setupToken *string) (*model.Login, error) {
	return r.services.Identity.Setup(ctx, password, model.Or(setupToken, ""))
}

// Login has no use for a code, as no user has a second factor.
func (r mutationResolver) Login(ctx context.Context, username, password string, realm, _ *string) (*model.Login, error) {
	return r.services.Identity.Login(ctx, model.Or(realm, ""), username, password)
}

func (r mutationResolver) Logout(ctx context.Context) (bool, error) {
	return true, r.services.Identity.Logout(ctx)
}

func (r mutationResolver) ChangePassword(ctx context.Context, currentPassword, newPassword string) (bool, error) {
	return true, r.services.Identity.ChangePassword(ctx, currentPassword, newPassword)
}

func (r mutationResolver) RevokeSession(ctx context.Context, id int64) (int64, error) {
	return id, r.services.Identity.RevokeSession(ctx, id)
}

func (r mutationResolver) CreateAPIKey(ctx context.Context, input model.APIKeyInput) (*exec.NewAPIKey, error) {
	key, secret, err := r.services.Identity.CreateAPIKey(ctx, input)
	if err != nil {
		return nil, err
	}
	return &exec.NewAPIKey{Secret: secret, APIKey: key}, nil
}

func (r mutationResolver) RevokeAPIKey(ctx context.Context, id int64) (int64, error) {
	return id, r.services.Identity.RevokeAPIKey(ctx, id)
}

func (r sessionResolver) User(ctx context.Context, s *ent.Session) (*ent.User, error) {
	return userOf(ctx, r.core, s, func(s *ent.Session) int64 { return s.UserID })
}

func (r apiKeyResolver) Owner(ctx context.Context, key *ent.APIKey) (*ent.User, error) {
	return userOf(ctx, r.core, key, func(key *ent.APIKey) int64 { return model.Or(key.OwnerID, 0) })
}

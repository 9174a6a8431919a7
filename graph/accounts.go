package graph

import (
	"context"

	"github.com/fieldgraph/fieldgraph/ent"
	"github.com/fieldgraph/fieldgraph/ent/role"
	"github.com/fieldgraph/fieldgraph/ent/user"
	"github.com/fieldgraph/fieldgraph/graph/batch"
	"github.com/fieldgraph/fieldgraph/internal/audit"
	"github.com/fieldgraph/fieldgraph/internal/model"
)

func (r queryResolver) Permissions(ctx context.Context) ([]*model.PermissionInfo, error) {
	return r.services.Identity.Permissions(ctx)
}

func (r queryResolver) Realms(
	ctx context.Context, first *int, after *model.Cursor, last *int, before *model.Cursor, orderBy *ent.RealmOrder,
) (*ent.RealmConnection, error) {
	return paginate(ctx, r.core, r.db.Realm.Query(), page{first, last, after, before}, ent.WithRealmOrder(orderBy))
}

func (r queryResolver) Users(
	ctx context.Context, first *int, after *model.Cursor, last *int, before *model.Cursor,
	offset *int, where *ent.UserWhereInput, orderBy *ent.UserOrder,
) (*ent.UserConnection, error) {
	if err := checkOffset(offset); err != nil {
		return nil, err
	}
	return paginate(ctx, r.core, r.db.User.Query().Offset(model.Or(offset, 0)), page{first, last, after, before},
		ent.WithUserFilter(filterOf(where)), ent.WithUserOrder(orderBy))
}

func (r queryResolver) Roles(
	ctx context.Context, first *int, after *model.Cursor, last *int, before *model.Cursor, orderBy *ent.RoleOrder,
) (*ent.RoleConnection, error) {
	return paginate(ctx, r.core, r.db.Role.Query(), page{first, last, after, before}, ent.WithRoleOrder(orderBy))
}

func (r queryResolver) AuditEntries(
	ctx context.Context, first *int, after *model.Cursor, last *int, before *model.Cursor,
	offset *int, where *ent.AuditEntryWhereInput, orderBy *ent.AuditEntryOrder,
) (*ent.AuditEntryConnection, error) {
	if err := checkOffset(offset); err != nil {
		return nil, err
	}
	return paginate(ctx, r.core, r.db.AuditEntry.Query().Offset(model.Or(offset, 0)), page{first, last, after, before},
		ent.WithAuditEntryFilter(filterOf(where)), ent.WithAuditEntryOrder(orderBy))
}

func (queryResolver) AuditActions(ctx context.Context) ([]string, error) { return audit.Actions(ctx) }

func (r mutationResolver) CreateRealm(ctx context.Context, input model.RealmInput) (*ent.Realm, error) {
	return r.services.Identity.CreateRealm(ctx, input)
}

func (r mutationResolver) UpdateRealm(ctx context.Context, key string, input model.RealmUpdate) (*ent.Realm, error) {
	return r.services.Identity.UpdateRealm(ctx, key, input)
}

func (r mutationResolver) DeleteRealm(ctx context.Context, key string) (int64, error) {
	return r.services.Identity.DeleteRealm(ctx, key)
}

func (r mutationResolver) CreateUser(ctx context.Context, input model.UserInput) (*ent.User, error) {
	return r.services.Identity.CreateUser(ctx, input)
}

func (r mutationResolver) UpdateUser(ctx context.Context, id int64, input model.UserUpdate) (*ent.User, error) {
	return r.services.Identity.UpdateUser(ctx, id, input)
}

func (r mutationResolver) DeleteUser(ctx context.Context, id int64) (int64, error) {
	return id, r.services.Identity.DeleteUser(ctx, id)
}

func (r mutationResolver) CreateRole(ctx context.Context, input model.RoleInput) (*ent.Role, error) {
	return r.services.Identity.CreateRole(ctx, input)
}

func (r mutationResolver) UpdateRole(ctx context.Context, id int64, input model.RoleUpdate) (*ent.Role, error) {
	return r.services.Identity.UpdateRole(ctx, id, input)
}

func (r mutationResolver) DeleteRole(ctx context.Context, id int64) (int64, error) {
	return id, r.services.Identity.DeleteRole(ctx, id)
}

func userID(u *ent.User) int64 { return u.ID }

// userOf is the edge from a row to its user.
func userOf[T any](ctx context.Context, c *core, row *T, reference func(*T) int64) (*ent.User, error) {
	return batch.Load(ctx, row, "user", reference, func(ids []int64) (map[int64]*ent.User, error) {
		return batch.Index(ctx, c.db.User.Query().Where(user.IDIn(ids...)), userID)
	})
}

func (r userResolver) Roles(ctx context.Context, u *ent.User) ([]*ent.Role, error) {
	loaded, err := batch.Load(ctx, u, "roles", userID, func(ids []int64) (map[int64]*ent.User, error) {
		byName := func(q *ent.RoleQuery) { q.Order(role.ByName()) }
		return batch.Index(ctx, r.db.User.Query().Where(user.IDIn(ids...)).WithRoles(byName), userID)
	})
	if loaded == nil {
		return nil, err
	}
	return loaded.Edges.Roles, err
}

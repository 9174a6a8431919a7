package opencrate

import (
	"context"
	"slices"

	"github.com/fieldgraph/fieldgraph/ent"
	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/platform/access"
	"github.com/fieldgraph/fieldgraph/internal/platform/errs"
	"github.com/fieldgraph/fieldgraph/rest"
)

func (a *api) userRoutes() []rest.Route {
	return []rest.Route{
		{Method: post, Pattern: "/api/auth/login", Handler: rest.JSON(a.login), Summary: "Log in", Audience: rest.Anyone},
		{Method: get, Pattern: "/api/users", Handler: rest.JSON(a.listUsers), Summary: "List users"},
		{
			Method: post, Pattern: "/api/users", Handler: rest.JSON(a.createUser),
			Summary: "Create a user", Admit: rest.Needing(access.UsersWrite),
		},
		{
			Method: put, Pattern: "/api/users/{id}", Handler: rest.JSON(a.updateUser),
			Summary: "Change a user", Admit: rest.Needing(access.UsersWrite),
		},
		{Method: del, Pattern: "/api/users/{id}", Handler: rest.JSON(a.deleteUser), Summary: "Delete a user"},
	}
}

type user struct {
	loginUser
	CreatedMS   int64  `json:"created_ms"`
	LastLoginMS *int64 `json:"last_login_ms" jsonschema:"nullable"`
	Disabled    bool   `json:"disabled"`
}

func userOf(u *ent.User, role string) user {
	return user{
		loginUser: loginUser{ID: u.UUID, Username: u.Username, DisplayName: u.DisplayName, Role: role},
		CreatedMS: u.CreatedAt.UnixMilli(), LastLoginMS: millisOrNil(u.LastLoginAt), Disabled: u.Disabled,
	}
}

func (a *api) roleOf(ctx context.Context, u *ent.User) (string, error) {
	roles, err := a.graph.User().Roles(ctx, u)
	names := make([]string, len(roles))
	for i, role := range roles {
		names[i] = role.Name
	}
	return model.MainRole(names), err
}

func (a *api) listUsers(ctx context.Context, in pageParams) (page[user], error) {
	list := newPage[user](in, a.graph.MaxPage())
	byName := &ent.UserOrder{Field: ent.UserOrderFieldUsername, Direction: "ASC"}
	found, err := a.graph.Query().Users(ctx, &list.Limit, nil, nil, nil, &list.Offset, nil, byName)
	if err != nil {
		return list, err
	}
	for _, edge := range found.Edges {
		role, err := a.roleOf(ctx, edge.Node)
		if err != nil {
			return list, err
		}
		list.Items = append(list.Items, userOf(edge.Node, role))
	}
	list.finish(found.TotalCount, found.PageInfo.HasNextPage)
	return list, nil
}

type userProfile struct {
	DisplayName string `json:"display_name"`
	Role        string `json:"role" jsonschema:"enum=admin,enum=operator,enum=viewer"`
}

func (p userProfile) update() (model.UserUpdate, error) {
	if !slices.Contains([]string{model.RoleAdmin, model.RoleOperator, model.RoleViewer}, p.Role) {
		return model.UserUpdate{}, errs.New(errs.Invalid, "role must be admin, operator or viewer")
	}
	return model.UserUpdate{DisplayName: &p.DisplayName, Roles: []string{p.Role}}, nil
}

type createUserInput struct {
	Body struct {
		Username string `json:"username"`
		Password string `json:"password"`
		userProfile
	}
}

func (a *api) createUser(ctx context.Context, in createUserInput) (user, error) {
	profile, err := in.Body.update()
	if err != nil {
		return user{}, err
	}
	profile.Password = &in.Body.Password
	made, err := a.graph.Mutation().CreateUser(ctx, model.UserInput{Username: in.Body.Username, UserUpdate: profile})
	if err != nil {
		return user{}, err
	}
	return userOf(made, in.Body.Role), nil
}

type userInput struct {
	ID string `path:"id" doc:"The user's UUID."`
}

func (a *api) findUser(ctx context.Context, uuid string) (*ent.User, error) {
	found, err := a.graph.Query().Users(ctx, new(1), nil, nil, nil, nil, &ent.UserWhereInput{UUID: &uuid}, nil)
	if err != nil {
		return nil, err
	}
	if len(found.Edges) == 0 {
		return nil, errs.New(errs.NotFound, "there is no user with the id %.100q", uuid)
	}
	return found.Edges[0].Node, nil
}

type updateUserInput struct {
	userInput
	Body struct {
		userProfile
		Disabled *bool   `json:"disabled,omitempty"`
		Password *string `json:"password,omitempty" jsonschema_description:"A new one, which ends the user's sessions."`
	}
}

func (a *api) updateUser(ctx context.Context, in updateUserInput) (okReply, error) {
	found, err := a.findUser(ctx, in.ID)
	if err != nil {
		return okReply{}, err
	}
	shown, err := a.roleOf(ctx, found)
	if err != nil {
		return okReply{}, err
	}
	update, err := in.Body.update()
	if err != nil {
		return okReply{}, err
	}
	update.Disabled, update.Password = in.Body.Disabled, in.Body.Password
	if in.Body.Role == shown {
		update.Roles = nil // A client that sends back what it read must not replace roles that it cannot see.
	}
	_, err = a.graph.Mutation().UpdateUser(ctx, found.ID, update)
	return ok, err
}

func (a *api) deleteUser(ctx context.Context, in userInput) (okReply, error) {
	found, err := a.findUser(ctx, in.ID)
	if err != nil {
		return okReply{}, err
	}
	_, err = a.graph.Mutation().DeleteUser(ctx, found.ID)
	return ok, err
}

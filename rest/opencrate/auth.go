package opencrate

import (
	"context"

	"github.com/fieldgraph/fieldgraph/internal/model"
)

type loginInput struct {
	Body struct {
		Username string `json:"username"`
		Password string `json:"password"`
	}
}

type loginReply struct {
	Token     string    `json:"token"`
	ExpiresAt string    `json:"expires_at" jsonschema:"format=date-time"`
	User      loginUser `json:"user"`
}

type loginUser struct {
	ID          string `json:"id"`
	Username    string `json:"username"`
	DisplayName string `json:"display_name"`
	Role        string `json:"role" jsonschema:"enum=admin,enum=operator,enum=viewer"`
}

func (a *api) login(ctx context.Context, in loginInput) (loginReply, error) {
	login, err := a.graph.Mutation().Login(ctx, in.Body.Username, in.Body.Password, nil, nil)
	if err != nil {
		return loginReply{}, err
	}
	me := login.Me
	return loginReply{
		Token: login.Token, ExpiresAt: model.FormatTime(login.ExpiresAt),
		User: loginUser{ID: *me.UserUUID, Username: me.Name, DisplayName: me.DisplayName, Role: model.MainRole(me.Roles)},
	}, nil
}

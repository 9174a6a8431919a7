// Package rustbaas serves RustBaas's routes for health and first-time setup.
package rustbaas

import (
	"context"
	"fmt"
	"net/http"

	"github.com/fieldgraph/fieldgraph/ent"
	"github.com/fieldgraph/fieldgraph/graph"
	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/platform/access"
	"github.com/fieldgraph/fieldgraph/internal/platform/errs"
	"github.com/fieldgraph/fieldgraph/internal/platform/request"
	"github.com/fieldgraph/fieldgraph/rest"
)

type api struct {
	graph *graph.Resolver
	auth  access.Authenticator
}

// Dialect returns the routes.
func Dialect(resolver *graph.Resolver, auth access.Authenticator) *rest.Dialect {
	a := &api{graph: resolver, auth: auth}
	return &rest.Dialect{
		Name: "rustbaas", Title: "fieldgraph: the RustBaas dialect", WriteError: writeError, ErrorBody: rest.Problem{},
		Routes: []rest.Route{
			{
				Method: http.MethodGet, Pattern: "/healthz", Audience: rest.Probe, Handler: rest.JSON(a.health),
				Summary: "Say that the process lives, and whether it has been set up",
			},
			{
				Method: http.MethodPost, Pattern: "/_/setup", Audience: rest.AnyoneBeforeSetup,
				Handler: rest.JSONWithStatus(http.StatusCreated, a.setup), Summary: "Set the password of admin, once",
			},
		},
	}
}

var codes = map[errs.Code]string{
	errs.Malformed:       "validation",
	errs.Invalid:         "validation",
	errs.LimitExceeded:   "validation",
	errs.Unauthenticated: "unauthorized",
}

// writeError has two statuses the other way round from HTTP's custom, as RustBaas has.
func writeError(w http.ResponseWriter, _ *http.Request, refusal *errs.Error) {
	status := request.StatusOf(refusal.Code)
	switch status {
	case http.StatusBadRequest:
		status = http.StatusUnprocessableEntity
	case http.StatusUnprocessableEntity:
		status = http.StatusBadRequest
	}
	rest.WriteJSON(w, status, rest.ProblemOf(refusal, codes))
}

type health struct {
	Initialized bool `json:"initialized"`
}

func (a *api) health(ctx context.Context, _ rest.None) (health, error) {
	return health{Initialized: a.graph.CheckInitialized(ctx) == nil}, nil
}

type setupInput struct {
	Body struct {
		Password   string  `json:"password"`
		SetupToken *string `json:"setup_token,omitempty"`
	}
}

type admin struct {
	ID        string `json:"id"`
	Username  string `json:"username"`
	CreatedAt string `json:"created_at"`
}

func (a *api) setup(ctx context.Context, in setupInput) (admin, error) {
	login, err := a.graph.Mutation().Setup(ctx, in.Body.Password, in.Body.SetupToken)
	if err != nil {
		return admin{}, err
	}
	ctx = access.Identify(ctx, a.auth, access.Credential{Secret: login.Token})
	node, err := a.graph.Query().Node(ctx, *login.Me.UserID)
	user, ok := node.(*ent.User)
	if !ok {
		return admin{}, fmt.Errorf("cannot read the new admin: %w", err)
	}
	_, err = a.graph.Mutation().Logout(ctx) // This route hands out no token.
	return admin{ID: user.UUID, Username: user.Username, CreatedAt: model.FormatTime(user.CreatedAt)}, err
}

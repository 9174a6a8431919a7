package identity

import (
	"context"
	"crypto/subtle"

	"github.com/fieldgraph/fieldgraph/ent"
	"github.com/fieldgraph/fieldgraph/internal/audit"
	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/platform/access"
	"github.com/fieldgraph/fieldgraph/internal/platform/errs"
	"github.com/fieldgraph/fieldgraph/internal/platform/request"
	"github.com/fieldgraph/fieldgraph/internal/platform/store"
)

// AdminName is the name of a realm's first user.
const AdminName = "admin"

var (
	errUninitialized = errs.New(errs.Uninitialized,
		"this server has no admin yet: call the mutation setup or POST /_/setup, or start it with FIELDGRAPH_ADMIN_PASSWORD")
	errInitialized = errs.New(errs.Conflict, "this server has been set up already")
)

// CheckInitialized is the setup gate: it refuses until the installation has its first user.
func (s *Service) CheckInitialized(ctx context.Context) error {
	if s.initialized.Load() {
		return nil
	}
	exists, err := s.store.User.Query().Exist(s.InMaster(ctx))
	if err != nil {
		return err
	}
	if !exists {
		return errUninitialized
	}
	s.initialized.Store(true)
	return nil
}

// SetupToken returns the secret that lets a remote caller through Setup. Each start has a new one.
func (s *Service) SetupToken() string { return s.setupToken }

// Setup creates the user admin for a caller who is on this machine or has the token, and logs in.
func (s *Service) Setup(ctx context.Context, password, token string) (*model.Login, error) {
	if s.CheckInitialized(ctx) == nil {
		return nil, errInitialized
	}
	if !request.From(ctx).Local && subtle.ConstantTimeCompare([]byte(token), []byte(s.setupToken)) != 1 {
		return nil, errs.New(errs.Forbidden, "setup needs the setup_token that the server has printed in its log")
	}
	admin, err := s.Initialize(ctx, password)
	if err != nil {
		return nil, err
	}
	return s.startSession(s.InMaster(ctx), admin)
}

// Initialize creates the user admin, with all rights, in the realm master. It works once.
func (s *Service) Initialize(ctx context.Context, password string) (*ent.User, error) {
	hash, err := s.hasher.Hash(ctx, password)
	if err != nil {
		return nil, err
	}
	return store.Update(s.InMaster(ctx), s.store, func(ctx context.Context, tx *store.Tx) (*ent.User, error) {
		if s.CheckInitialized(ctx) == nil {
			return nil, errInitialized
		}
		admin, err := createAdmin(ctx, tx, hash)
		if err != nil {
			return nil, err
		}
		return admin, audit.Record(ctx, tx, audit.Action{Verb: "setup", Resource: AdminName})
	})
}

func createAdmin(ctx context.Context, tx *store.Tx, hash string) (*ent.User, error) {
	roles, err := findRoles(ctx, tx, []string{model.RoleAdmin})
	if err != nil {
		return nil, err
	}
	return newUser(tx, AdminName, hash).SetDisplayName("Administrator").AddRoles(roles...).Save(ctx)
}

// IsAdminPassword is for the server's own use: it counts against no limit and starts no session.
func (s *Service) IsAdminPassword(ctx context.Context, password string) (bool, error) {
	_, admin, err := s.findLogin(access.System(ctx), access.MasterRealm, AdminName)
	if err != nil {
		return false, err
	}
	return s.hasher.Verify(ctx, password, admin.PasswordHash)
}

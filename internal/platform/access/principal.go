// Package access says who is calling and what they may do. It fails closed: a context without a
// principal may do nothing.
package access

import (
	"context"
	"strings"
	"time"

	"github.com/fieldgraph/fieldgraph/internal/platform/errs"
)

// MasterRealm is the key of the realm that owns the installation.
const MasterRealm = "master"

// Principal is whom a request acts for. It is never changed once it is in a context.
type Principal struct {
	// RealmID and Realm name the realm in which it acts.
	RealmID int64
	Realm   string
	// HomeID is the realm of its credential, which differs while a master admin visits another.
	HomeID     int64
	FromMaster bool

	// Name is how the audit log knows it.
	Name        string
	DisplayName string
	// UserID is the user, or the owner of the key. The ids that do not apply are 0.
	UserID, SessionID, KeyID int64
	UserUUID                 string
	// DeviceID is set for a device token, and WebhookID for a webhook secret.
	DeviceID, WebhookID int64

	Roles  []string
	Rights Rights
	// ExpiresAt is zero for a credential that does not expire.
	ExpiresAt time.Time

	trusted bool
}

// Can reports whether the principal has a permission.
func (p *Principal) Can(permission Permission) bool {
	return p.trusted || (p.Rights.Has(permission) && (p.FromMaster || !permission.MasterOnly()))
}

// Visiting reports whether the principal acts outside the realm of its credential.
func (p *Principal) Visiting() bool { return p.HomeID != 0 && p.HomeID != p.RealmID }

// Visit returns a principal of master as it acts inside another realm.
func (p *Principal) Visit(realmID int64, realm string) *Principal {
	visitor := *p
	visitor.RealmID, visitor.Realm, visitor.Name = realmID, realm, MasterRealm+"/"+p.Name
	return &visitor
}

// AtHome undoes Visit.
func (p *Principal) AtHome() *Principal {
	if !p.Visiting() {
		return p
	}
	home := *p
	home.RealmID, home.Realm, home.Name = p.HomeID, MasterRealm, strings.TrimPrefix(p.Name, MasterRealm+"/")
	return &home
}

// SpansRealms reports whether the principal is the system, bound to no realm.
func (p *Principal) SpansRealms() bool { return p.trusted && p.RealmID == 0 }

// MustCover refuses to let the principal hand out, or wield power over, rights that it lacks.
func (p *Principal) MustCover(rights Rights) error {
	for _, grant := range rights {
		if !p.Rights.Has(grant) {
			return errs.New(errs.Forbidden, "this involves the permission %s, which you lack", grant)
		}
	}
	return nil
}

type principalKey struct{}

// With returns a context that acts for p.
func With(ctx context.Context, p *Principal) context.Context {
	return context.WithValue(ctx, principalKey{}, p)
}

// Refused returns a context whose credential was refused. Whatever needs one fails with err, and
// what needs none, such as a login, still works.
func Refused(ctx context.Context, err error) context.Context {
	return context.WithValue(ctx, principalKey{}, err)
}

// System returns a context that acts for the server itself, across all realms.
func System(ctx context.Context) context.Context { return SystemIn(ctx, 0) }

// SystemIn returns a context that acts for the server itself, inside one realm.
func SystemIn(ctx context.Context, realmID int64) context.Context {
	return With(ctx, &Principal{RealmID: realmID, Name: "system", Rights: Rights{Everything}, trusted: true})
}

// ErrAnonymous is the refusal for a request that has no credential.
var ErrAnonymous = errs.New(errs.Unauthenticated, "a token or key is needed, in the header Authorization: Bearer <token>").
	Because(errs.NoCredential)

// Caller returns the principal of ctx.
func Caller(ctx context.Context) (*Principal, error) {
	switch found := ctx.Value(principalKey{}).(type) {
	case *Principal:
		if found.IngestOnly() && !found.trusted {
			return nil, ErrIngestOnly
		}
		return found, nil
	case error:
		return nil, found
	default:
		return nil, ErrAnonymous
	}
}

// Require returns the principal of ctx if it has the permission.
func Require(ctx context.Context, permission Permission) (*Principal, error) {
	p, err := Caller(ctx)
	switch {
	case err != nil:
		return nil, err
	case p.Can(permission):
		return p, nil
	case permission.MasterOnly():
		return nil, errs.New(errs.Forbidden, "this needs the permission %s in the realm %s", permission, MasterRealm)
	default:
		return nil, errs.New(errs.Forbidden, "this needs the permission %s", permission)
	}
}

// Authorize is Require for an operation that must read more than its caller may. The context that
// it returns is still the caller's, and bound to their realm, but passes every read check: it
// must not outlive the operation.
func Authorize(ctx context.Context, permission Permission) (context.Context, *Principal, error) {
	p, err := Require(ctx, permission)
	if err != nil {
		return nil, nil, err
	}
	return Trust(ctx, p), p, nil
}

// Trust returns a context in which p passes every permission check, within its realm.
func Trust(ctx context.Context, p *Principal) context.Context {
	trusted := *p
	trusted.trusted = true
	return With(ctx, &trusted)
}

package access

import (
	"context"
	"net/http"
	"strings"
)

// RealmHeader picks the realm for a login, and lets a master admin act inside another realm.
const RealmHeader = "X-Realm"

// Credential is what a caller presents.
type Credential struct {
	// Secret is a token or an API key. It is empty when none is given.
	Secret string
	// Realm is the realm to act in, or empty for the credential's own.
	Realm string
}

// CredentialOf reads the headers Authorization and X-Realm. The scheme Bearer may be left out.
func CredentialOf(header http.Header) Credential {
	secret := strings.TrimSpace(header.Get("Authorization"))
	if scheme, rest, ok := strings.Cut(secret, " "); ok && strings.EqualFold(scheme, "Bearer") {
		secret = strings.TrimSpace(rest)
	}
	return Credential{Secret: secret, Realm: header.Get(RealmHeader)}
}

// Authenticator turns credentials into principals.
type Authenticator interface {
	Authenticate(ctx context.Context, credential Credential) (*Principal, error)
	// Hold is Authenticate for a stream. Its context acts for the principal, and ends, with an
	// UNAUTHENTICATED error as its cause, the moment that the credential no longer holds.
	Hold(ctx context.Context, credential Credential) (context.Context, context.CancelFunc, error)
}

// Identify returns a context that acts for the credential, or that holds its refusal.
func Identify(ctx context.Context, authenticator Authenticator, credential Credential) context.Context {
	p, err := authenticator.Authenticate(ctx, credential)
	if err != nil {
		return Refused(ctx, err)
	}
	return With(ctx, p)
}

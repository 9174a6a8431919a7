package identity

import (
	"errors"
	"time"

	"github.com/golang-jwt/jwt/v5"

	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/platform/access"
	"github.com/fieldgraph/fieldgraph/internal/platform/errs"
)

var (
	errBadCredential = errs.New(errs.Unauthenticated, "the token or API key is not valid, or has been revoked")
	errExpired       = errs.New(errs.Unauthenticated, "the token or API key has expired").Because(errs.Expired)
)

// claims tell a client who it is. The server trusts only the id of the session, and looks up the
// rest, so that a change of rights holds at once.
type claims struct {
	jwt.RegisteredClaims
	Username    string   `json:"username"`
	Realm       string   `json:"realm"`
	Role        string   `json:"role"`
	Permissions []string `json:"permissions"`
}

func (s *Service) sign(p *access.Principal, sessionUUID string, now time.Time) (string, error) {
	return jwt.NewWithClaims(jwt.SigningMethodHS256, claims{
		RegisteredClaims: jwt.RegisteredClaims{
			ID: sessionUUID, Subject: p.UserUUID, IssuedAt: jwt.NewNumericDate(now), ExpiresAt: jwt.NewNumericDate(p.ExpiresAt),
		},
		Username: p.Name, Realm: p.Realm, Role: model.MainRole(p.Roles), Permissions: p.Rights.Names(),
	}).SignedString(s.signingKey)
}

func (s *Service) verify(token string) (sessionUUID string, err error) {
	var found claims
	_, err = jwt.ParseWithClaims(token, &found, func(*jwt.Token) (any, error) { return s.signingKey, nil },
		jwt.WithValidMethods([]string{jwt.SigningMethodHS256.Alg()}), jwt.WithExpirationRequired(), jwt.WithTimeFunc(s.clock.Now))
	switch {
	case errors.Is(err, jwt.ErrTokenExpired):
		return "", errExpired
	case err != nil:
		return "", errBadCredential
	default:
		return found.ID, nil
	}
}

package graph_test

import (
	"encoding/base64"
	"fmt"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/golang-jwt/jwt/v5"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"github.com/tidwall/gjson"

	"github.com/fieldgraph/fieldgraph/internal/testkit/client"
	"github.com/fieldgraph/fieldgraph/internal/testkit/testserver"
)

const (
	login    = `mutation($u: String!, $p: String!) { login(username: $u, password: $p) { token expiresAt } }`
	password = testserver.AdminPassword
)

func TestALoginLastsUntilItExpiresOrEnds(t *testing.T) {
	each(t, func(t *testing.T, s *server) {
		for _, wrong := range []vars{{"u": "admin", "p": "wrong"}, {"u": "nobody", "p": password}, {"u": "a\x00", "p": ""}} {
			s.Anonymous.Refused("UNAUTHENTICATED", "wrong username or password", login, wrong)
		}
		// A stale token must not stand in the way of a new one.
		result := s.Anonymous.As("stale").Must(login, vars{"u": "Admin", "p": password}).Get("login")
		assert.Equal(t, at(24*time.Hour), result.Get("expiresAt").Str)
		payload, err := base64.RawURLEncoding.DecodeString(strings.Split(result.Get("token").Str, ".")[1])
		require.NoError(t, err)
		assert.Equal(t, `["admin","admin",["*:*"]]`, gjson.GetBytes(payload, `[username,role,permissions]`).Raw)

		second := s.Anonymous.As(result.Get("token").Str)
		second.Must(`mutation { logout }`)
		second.Refused("UNAUTHENTICATED", "revoked", `{ me { name } }`)

		s.Restart()
		s.Advance(24*time.Hour - time.Second)
		s.Admin.Expect(`{"me": {"name": "admin", "realm": "master", "roles": ["admin"]}}`, `{ me { name realm roles } }`)
		s.Advance(time.Second)
		s.Admin.Refused("UNAUTHENTICATED", "expired", `{ me { name } }`)
	}, "--login-lifetime=24h")
}

func TestOnlyTokensSignedWithTheServersKeyCount(t *testing.T) {
	const key = "an operator's own key, of 32 bytes or more"
	s := start(t, "--signing-key", key)
	claims := jwt.MapClaims{}
	_, err := jwt.ParseWithClaims(s.Admin.Secret(), claims, func(*jwt.Token) (any, error) { return []byte(key), nil }, jwt.WithTimeFunc(s.Clock.Now))
	require.NoError(t, err)

	for method, secret := range map[jwt.SigningMethod]any{jwt.SigningMethodHS256: []byte("another key"), jwt.SigningMethodNone: jwt.UnsafeAllowNoneSignatureType} {
		forged, err := jwt.NewWithClaims(method, claims).SignedString(secret)
		require.NoError(t, err)
		s.Anonymous.As(forged).Refused("UNAUTHENTICATED", "not valid", `{ me { name } }`)
	}
}

func TestAnAPIKeyHasItsScopesAsFarAsItsOwnerHasThem(t *testing.T) {
	each(t, func(t *testing.T, s *server) {
		s.Admin.Must(`mutation { createRole(input: {name: "keys", permissions: ["api_keys:*"]}) { id } }`)
		owner, ownerID := s.User("owner", "operator", "keys")
		const create = `mutation($input: ApiKeyInput!) { createApiKey(input: $input) { secret apiKey { prefix } } }`
		created := owner.Must(create, vars{"input": vars{"name": "gateway", "scopes": []string{"samples:write", "points:read"}, "expiresAt": at(time.Hour)}})
		secret := created.Get("createApiKey.secret").Str
		assert.Regexp(t, `^hm_[0-9a-f]{48}$`, secret)
		assert.Equal(t, secret[:9], created.Get("createApiKey.apiKey.prefix").Str)
		assert.Regexp(t, `^ua_live_`, owner.Must(create, vars{"input": vars{"name": "x", "scopes": []string{}, "dialect": "OPENSENSE"}}).Get("createApiKey.secret").Str)
		owner.Refused("INVALID", `"point:read" is not a permission`, create, vars{"input": vars{"name": "x", "scopes": "point:read"}})

		key := s.Anonymous.As(secret)
		key.Must(testserver.RecordSamples, vars{"samples": []vars{sample("p", 1)}})
		key.Refused("FORBIDDEN", "points:write", `mutation { writePoint(key: "p", value: 1) { id } }`)
		key.Refused("FORBIDDEN", "alarms:read", `{ point(key: "p") { alarmRules { id } } }`)

		s.Admin.Must(`mutation($id: ID!) { updateUser(id: $id, input: {roles: ["viewer"]}) { id } }`, vars{"id": ownerID})
		key.Expect(`{"me": {"name": "key:gateway", "permissions": ["points:read"]}}`, `{ me { name permissions } }`)
		s.Advance(time.Hour)
		key.Refused("UNAUTHENTICATED", "expired", `{ me { name } }`)
	})
}

func TestNobodyCanGrantARightThatTheyLack(t *testing.T) {
	each(t, func(t *testing.T, s *server) {
		roles := s.Admin.Must(`mutation {
			own: createRole(input: {name: "hr", permissions: ["users:*", "roles:*", "api_keys:*", "sessions:*", "realms:write", "points:read"]}) { id }
			strong: createRole(input: {name: "strong", permissions: ["points:*"]}) { id }
		}`)
		hr, self := s.User("hr", "hr")
		_, strongKey := s.Key("*:*")
		admin := s.Admin.Must(`{ me { userId } sessions(first: 1) { edges { node { id } } } }`)
		adminID, own, strong := admin.Get("me.userId").Str, roles.Get("own.id").Str, roles.Get("strong.id").Str
		for _, attempt := range []string{
			`createApiKey(input: {name: "k", scopes: ["points:write"]}) { secret }`,
			`createApiKey(input: {name: "k", scopes: ["points:*"]}) { secret }`,
			`createApiKey(input: {name: "k", scopes: ["*:read"]}) { secret }`,
			`createRole(input: {name: "r", permissions: ["*:*"]}) { id }`,
			`updateRole(id: "` + own + `", input: {permissions: ["users:*", "audit:read"]}) { id }`,
			`updateRole(id: "` + strong + `", input: {permissions: []}) { id }`,
			`deleteRole(id: "` + strong + `")`,
			`createUser(input: {username: "u", password: "long enough", roles: ["viewer"]}) { id }`,
			`updateUser(id: "` + self + `", input: {roles: ["hr", "admin"]}) { id }`,
			`updateUser(id: "` + adminID + `", input: {password: "taken over"}) { id }`,
			`updateUser(id: "` + adminID + `", input: {disabled: true}) { id }`,
			`deleteUser(id: "` + adminID + `")`,
			`revokeSession(id: "` + admin.Get("sessions.edges.0.node.id").Str + `")`,
			`revokeApiKey(id: "` + strongKey + `")`,
			`createRealm(input: {key: "r", adminPassword: "long enough"}) { id }`,
			`createRealm(input: {key: "r", fieldNetworks: ["127.0.0.0/8"]}) { id }`,
		} {
			hr.Refused("FORBIDDEN", "which you lack", `mutation { `+attempt+` }`)
		}

		const create = `mutation($until: Time) { createApiKey(input: {name: "k", scopes: ["api_keys:write"], expiresAt: $until}) { secret } }`
		shortLived := s.Anonymous.As(hr.Must(create, vars{"until": at(time.Hour)}).Get("createApiKey.secret").Str)
		shortLived.Refused("FORBIDDEN", "cannot outlast", create)
		assert.NotEmpty(t, shortLived.Must(create, vars{"until": at(time.Hour)}).Get("createApiKey.secret").Str)
	})
}

func TestTheLastAdminAndTheBuiltInRolesStay(t *testing.T) {
	each(t, func(_ *testing.T, s *server) {
		found := s.Admin.Must(`{ me { userId } roles(first: 1) { edges { node { id } } } }`)
		self := vars{"id": found.Get("me.userId").Str}
		s.Admin.Refused("CONFLICT", "all rights", `mutation($id: ID!) { updateUser(id: $id, input: {roles: ["viewer"]}) { id } }`, self)
		s.Admin.Refused("CONFLICT", "all rights", `mutation($id: ID!) { updateUser(id: $id, input: {disabled: true}) { id } }`, self)
		s.Admin.Refused("INVALID", "yourself", `mutation($id: ID!) { deleteUser(id: $id) }`, self)
		s.Admin.Refused("INVALID", "built-in", `mutation($id: ID!) { deleteRole(id: $id) }`, vars{"id": found.Get("roles.edges.0.node.id").Str})
		s.Admin.Refused("CONFLICT", "exists already", `mutation { createUser(input: {username: "ADMIN", password: "long enough", roles: []}) { id } }`)
		s.Admin.Refused("INVALID", "from 8 to 256", `mutation { createUser(input: {username: "u", password: "short", roles: []}) { id } }`)

		second, _ := s.User("second", "admin")
		second.Must(`mutation($id: ID!) { deleteUser(id: $id) }`, self)
	})
}

func TestChangingAPasswordEndsTheOtherLogins(t *testing.T) {
	s := start(t)
	other := s.Anonymous.Login("master", "admin", password)
	const change = `mutation($old: String!) { changePassword(currentPassword: $old, newPassword: "a new password") }`
	s.Admin.Refused("INVALID", "currentPassword is wrong", change, vars{"old": "guess"})
	s.Admin.Must(change, vars{"old": password})
	other.Refused("UNAUTHENTICATED", "revoked", `{ me { name } }`)
	s.Admin.Expect(`{"sessions": {"totalCount": 1}}`, `{ sessions { totalCount } }`)
	s.Anonymous.Refused("UNAUTHENTICATED", "", login, vars{"u": "admin", "p": password})
	s.Anonymous.Login("master", "admin", "a new password")
}

func TestLosingAccessEndsOpenStreamsBeforeTheNextEvent(t *testing.T) {
	each(t, func(t *testing.T, s *server) {
		bystander := s.Admin.Subscribe(`subscription { pointChanged { value } }`)
		watcher := func(name string) (*client.Client, vars) {
			role := s.Admin.Must(`mutation($name: String!) { createRole(input: {name: $name, permissions: ["points:read"]}) { id } }`, vars{"name": name})
			user, id := s.User(name, name)
			return user, vars{
				"user": id, "role": role.Get("createRole.id").Str,
				"session": s.Admin.Must(`{ sessions(last: 1) { edges { node { id } } } }`).Get("sessions.edges.0.node.id").Str,
			}
		}
		for i, way := range []struct{ mutation, target string }{
			{`deleteUser(id: $id)`, "user"},
			{`updateUser(id: $id, input: {disabled: true}) { id }`, "user"},
			{`updateUser(id: $id, input: {roles: []}) { id }`, "user"},
			{`updateUser(id: $id, input: {password: "another password"}) { id }`, "user"},
			{`updateRole(id: $id, input: {permissions: ["alarms:read"]}) { id }`, "role"},
			{`deleteRole(id: $id)`, "role"},
			{`revokeSession(id: $id)`, "session"},
			{`revokeApiKey(id: $id)`, "key"},
			{``, "logout"},
		} {
			caller, ids := watcher(fmt.Sprint("watcher", i))
			if way.target == "key" {
				caller, ids["key"] = s.Key("points:read")
			}
			key := fmt.Sprint("p", i)
			sub := caller.Subscribe(`subscription { pointChanged(keys: ["` + key + `"]) { value } }`)
			if way.target == "logout" {
				caller.Must(`mutation { logout }`)
			} else {
				s.Admin.Must(`mutation($id: ID!) { `+way.mutation+` }`, vars{"id": ids[way.target]})
			}
			s.Record(sample(key, i))

			code, _ := sub.Closed()
			assert.Equal(t, 4403, code, way.mutation)
			assert.Contains(t, []string{"UNAUTHENTICATED", "FORBIDDEN"}, caller.Do(`{ points { totalCount } }`).Code())
			bystander.Expect(fmt.Sprintf(`{"value": %d}`, i))
		}
	})
}

func TestAMasterAdminVisitsAnotherRealm(t *testing.T) {
	each(t, func(t *testing.T, s *server) {
		tenant, visitor := s.Realm("tenant"), s.Admin.With("X-Realm", "tenant")
		visitor.Must(`mutation { createPoint(input: {key: "p"}) { id } }`)
		tenant.Expect(`{"points": {"totalCount": 1}, "auditEntries": {"edges": [{"node": {"actor": "master/admin"}}]}}`,
			`{ points { totalCount } auditEntries(where: {action: "create_point"}) { edges { node { actor } } } }`)
		s.Admin.Expect(`{"points": {"totalCount": 0}}`, `{ points { totalCount } }`)
		s.Admin.With("X-Realm", "nope").Refused("NOT_FOUND", "no realm", `{ me { name } }`)
		operator, _ := s.User("operator", "operator")
		operator.With("X-Realm", "tenant").Refused("FORBIDDEN", "realms:enter", `{ points { totalCount } }`)
		assert.Equal(t, "tenant", s.Anonymous.With("X-Realm", "tenant").
			Must(`mutation($p: String!) { login(username: "admin", password: $p) { me { realm } } }`, vars{"p": password}).Get("login.me.realm").Str)

		tenant.Refused("FORBIDDEN", "in the realm master", `{ realms { totalCount } }`)
		assert.Equal(t, http.StatusForbidden, tenant.Request(http.MethodGet, "/metrics", nil).Status)

		s.Admin.Refused("CONFLICT", "still has", `mutation { deleteRealm(key: "tenant") }`)
		visitor.Must(`mutation { deletePoint(key: "p") }`)
		sub := tenant.Subscribe(`subscription { alarmChanged { cursor } }`)
		s.Admin.Must(`mutation { deleteRealm(key: "tenant") }`)
		code, _ := sub.Closed()
		assert.Equal(t, 4403, code)
		tenant.Refused("UNAUTHENTICATED", "", `{ me { name } }`)
	})
}

func TestLoginsAreAuditedAndNoSecretIs(t *testing.T) {
	each(t, func(t *testing.T, s *server) {
		s.Anonymous.With("X-Request-Id", "attempt-1").Do(login, vars{"u": "admin", "p": "a secret guess"})
		s.Admin.Expect(`{"auditEntries": {"edges": [
			{"node": {"actor": "admin", "success": true, "error": null, "address": "127.0.0.1"}},
			{"node": {"actor": "admin", "success": false, "error": "wrong username or password", "address": "127.0.0.1"}}
		]}, "byID": {"totalCount": 1}}`, `{
			auditEntries(where: {action: "login"}) { edges { node { actor success error address } } }
			byID: auditEntries(where: {requestID: "attempt-1"}) { totalCount }
		}`)

		s.Anonymous.Do(login, vars{"u": "system", "p": "a secret guess"})
		s.Admin.Expect(`{"auditEntries": {"edges": [{"node": {"actor": "anonymous", "resource": "system"}}]}}`,
			`{ auditEntries(last: 1) { edges { node { actor resource } } } }`)

		s.Realm("tenant")
		key, _ := s.Key("*:*")
		_, id := s.User("user")
		s.Admin.Must(`mutation($id: ID!) { updateUser(id: $id, input: {password: "a secret change"}) { id } }`, vars{"id": id})
		log := s.Admin.Must(`{ auditEntries { edges { node { resource details error } } } }`).Raw + s.Log()
		for _, secret := range []string{"a secret", password, key.Secret(), s.Admin.Secret()} {
			assert.NotContains(t, log, secret)
		}
	}, "--log-level=debug")
}

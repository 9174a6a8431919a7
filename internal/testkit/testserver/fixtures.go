package testserver

import (
	"time"

	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/testkit/client"
)

// RecordSamples is the mutation behind Record, for tests that look at its refusals.
const RecordSamples = `mutation($samples: [SampleInput!]!) { recordSamples(samples: $samples) { accepted duplicates } }`

// Sample is a sample that the server stamps.
func Sample(key string, value any) client.Vars { return client.Vars{"key": key, "value": value} }

// SampleAt is a sample stamped some way from Epoch.
func SampleAt(key string, value any, sinceEpoch time.Duration) client.Vars {
	return client.Vars{"key": key, "value": value, "time": At(sinceEpoch)}
}

// At returns a time some way from Epoch, as the API writes it.
func At(sinceEpoch time.Duration) string { return model.FormatTime(Epoch.Add(sinceEpoch)) }

// Record stores samples as the admin, and returns the counts.
func (s *Server) Record(samples ...client.Vars) (accepted, duplicates int) {
	s.t.Helper()
	result := s.Admin.Must(RecordSamples, client.Vars{"samples": samples}).Get("recordSamples")
	return int(result.Get("accepted").Int()), int(result.Get("duplicates").Int())
}

// User creates a user of master, and returns a client for them and their id.
func (s *Server) User(username string, roles ...string) (*client.Client, string) {
	s.t.Helper()
	created := s.Admin.Must(`mutation($input: UserInput!) { createUser(input: $input) { id } }`,
		client.Vars{"input": client.Vars{"username": username, "password": AdminPassword, "roles": append([]string{}, roles...)}})
	return s.Anonymous.Login("master", username, AdminPassword), created.Get("createUser.id").Str
}

// Key creates an API key of the admin's, and returns a client for it and its id.
func (s *Server) Key(scopes ...string) (*client.Client, string) {
	s.t.Helper()
	created := s.Admin.Must(`mutation($scopes: [String!]!) { createApiKey(input: {name: "test", scopes: $scopes}) { secret apiKey { id } } }`,
		client.Vars{"scopes": append([]string{}, scopes...)}).Get("createApiKey")
	return s.Anonymous.As(created.Get("secret").Str), created.Get("apiKey.id").Str
}

// Realm creates a realm, and returns a client for its admin.
func (s *Server) Realm(key string, fieldNetworks ...string) *client.Client {
	s.t.Helper()
	s.Admin.Must(`mutation($input: RealmInput!) { createRealm(input: $input) { id } }`,
		client.Vars{"input": client.Vars{"key": key, "adminPassword": AdminPassword, "fieldNetworks": fieldNetworks}})
	return s.Anonymous.Login(key, "admin", AdminPassword)
}

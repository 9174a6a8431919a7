// Package peer finds the outside programs and services that tests talk to. A test whose peer is
// missing is skipped, unless FIELDGRAPH_TEST_REQUIRE_PEERS is set: then it fails.
package peer

import (
	"os"
	"os/exec"
	"testing"
)

// Missing ends a test that cannot run without the named peer.
func Missing(t testing.TB, what string) {
	t.Helper()
	if os.Getenv("FIELDGRAPH_TEST_REQUIRE_PEERS") != "" {
		t.Fatalf("required peer is missing: %s", what)
	}
	t.Skipf("peer is missing: %s", what)
}

// Program returns the path of an installed program.
func Program(t testing.TB, name string) string {
	t.Helper()
	path, err := exec.LookPath(name)
	if err != nil {
		Missing(t, name)
	}
	return path
}

// PostgresURL returns the address of a server on which tests may create databases.
func PostgresURL(t testing.TB) string {
	t.Helper()
	return fromEnvironment(t, "PostgreSQL", "FIELDGRAPH_TEST_POSTGRES")
}

// RedisURL returns the address of a server on which tests may set keys.
func RedisURL(t testing.TB) string {
	t.Helper()
	return fromEnvironment(t, "Redis", "FIELDGRAPH_TEST_REDIS")
}

func fromEnvironment(t testing.TB, what, variable string) string {
	t.Helper()
	url := os.Getenv(variable)
	if url == "" {
		Missing(t, what+" (set "+variable+" to its URL)")
	}
	return url
}

package e2e

import (
	"net/http"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"github.com/tidwall/gjson"

	"github.com/fieldgraph/fieldgraph/internal/testkit/client"
	"github.com/fieldgraph/fieldgraph/internal/testkit/peer"
	"github.com/fieldgraph/fieldgraph/internal/testkit/process"
	"github.com/fieldgraph/fieldgraph/internal/testkit/testdb"
)

func TestEveryFlagHasAVariableOfTheSameName(t *testing.T) {
	t.Parallel()
	help := process.Run(t, []string{"serve", "--help"})
	require.Zero(t, help.Wait())
	flags := regexp.MustCompile(`(?m)^ +--([a-z-]+)`).FindAllStringSubmatch(help.Output(), -1)
	require.Greater(t, len(flags), 20, help.Output())
	for _, flag := range flags {
		assert.Contains(t, help.Output(), "($FIELDGRAPH_"+strings.ToUpper(strings.ReplaceAll(flag[1], "-", "_"))+")")
	}
}

func TestVariablesConfigureTheServerAndFlagsOverrideThem(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	server := process.Start(t, []string{"--max-page", "3"},
		"FIELDGRAPH_DATA="+dir, "FIELDGRAPH_ADMIN_PASSWORD=from the environment", "FIELDGRAPH_LOG_FORMAT=json",
		"FIELDGRAPH_MAX_SAMPLES=1", "FIELDGRAPH_MAX_PAGE=2")
	admin := server.Anonymous.Login("master", "admin", "from the environment")
	assert.FileExists(t, filepath.Join(dir, "fieldgraph.db"))
	admin.Refused("LIMIT_EXCEEDED", "1", recordSamples, client.Vars{"samples": []client.Vars{{"key": "a", "value": 1}, {"key": "b", "value": 2}}})
	admin.Must(`{ points(first: 3) { totalCount } }`)
	admin.Refused("LIMIT_EXCEEDED", "3", `{ points(first: 4) { totalCount } }`)

	server.Stop()
	assert.Equal(t, server.URL, gjson.Get(server.Log(), `..#(msg=="serving").url`).Str)
	assert.NotContains(t, server.Output()+server.Log(), "from the environment")
}

func TestARateLimitInRedisOutlastsARestart(t *testing.T) {
	t.Parallel()
	redis, db := peer.RedisURL(t), testdb.Postgres(t)
	server := process.Start(t, []string{"--data", db.Dir},
		"FIELDGRAPH_DATABASE_URL="+db.URL, "FIELDGRAPH_REDIS_URL="+redis,
		"FIELDGRAPH_ADMIN_PASSWORD="+process.AdminPassword, "FIELDGRAPH_RATE_LIMIT_IP=1/1h")
	server.Anonymous.Must(`{ __typename }`)
	assert.NoFileExists(t, filepath.Join(db.Dir, "fieldgraph.db"))

	server.Stop()
	server.Restart()
	refused := server.Anonymous.Do(`{ __typename }`)
	assert.Equal(t, http.StatusTooManyRequests, refused.Status)
	assert.NotEmpty(t, refused.Header.Get("Retry-After"))
}

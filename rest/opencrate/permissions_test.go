package opencrate_test

import (
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/tidwall/gjson"

	"github.com/fieldgraph/fieldgraph/internal/testkit/client"
	"github.com/fieldgraph/fieldgraph/internal/testkit/testserver"
)

// roles are in order: each may do what those before it may.
var roles = []string{"viewer", "operator", "admin"}

// leastRoles is OpenCrate's permission table. The first pattern that matches a route counts.
var leastRoles = []struct{ route, role string }{
	{`^\w+ /api/(users|audit|fdd|webhooks|export|system/backup)`, "admin"},
	{`^GET /api/(points|history|nodes|alarms|overrides|schedules|programs|discovery|system/(health|info))`, "viewer"},
	{`^POST /api/points/{id}/write`, "operator"},
	{`^POST /api/alarms/{id}/(acknowledge|shelve|unshelve)`, "operator"},
	{`^\w+ /api/(overrides|schedules|energy|reports)`, "operator"},
	{`^\w+ /api/(nodes|programs|discovery)`, "admin"},
}

func leastRole(route string) int {
	for _, row := range leastRoles {
		if regexp.MustCompile(row.route).MatchString(route) {
			return slices.Index(roles, row.role)
		}
	}
	return -1
}

// The routes come from the OpenAPI document, so a new one fails here until the table has it. Bodies
// are empty and ids unknown: a caller without the right is to be told that, and nothing else.
func TestEachRouteIsOpenToExactlyTheRolesOfThePermissionTable(t *testing.T) {
	t.Parallel()
	s := testserver.Start(t, testserver.Options{})
	callers := make([]*client.Client, len(roles))
	for i, role := range roles {
		callers[i], _ = s.User("the-"+role, role)
	}
	noRights, _ := s.Key()
	s.Anonymous.Request(get, "/openapi/opencrate.json", nil).Get("paths").ForEach(func(path, methods gjson.Result) bool {
		if path.Str == "/ws" || path.Str == "/api/auth/login" {
			return true
		}
		for method := range methods.Map() {
			method = strings.ToUpper(method)
			route, url := method+" "+path.Str, regexp.MustCompile(`{\w+}`).ReplaceAllString(path.Str, "1")
			least := leastRole(route)
			assert.GreaterOrEqual(t, least, 0, "%s is not in the table", route)
			assert.Equal(t, 401, s.Anonymous.Request(method, url, "{}").Status, route)
			assert.Equal(t, 403, noRights.Request(method, url, "{}").Status, route)
			for i, caller := range callers {
				response := caller.Request(method, url, "{}")
				assert.Equal(t, i < least, response.Status == 403, "%s as %s: %s", route, roles[i], response.Text)
				assert.Less(t, response.Status, 500, route)
			}
		}
		return true
	})
}

package opensense_test

import (
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/fieldgraph/fieldgraph/internal/testkit/testserver"
)

func TestASitesDigestSettingsAreEchoedAndStored(t *testing.T) {
	s := testserver.Start(t, testserver.Options{})
	a := furnish(t, s, s.Admin)
	path := "/v1/sites/" + a.siteID + "/notifications"
	assert.JSONEq(t, `{"digest": {"enabled": true, "min_interval_min": 15, "summary_only": false}}`,
		a.call(200, patch, path, vars{"digest": vars{"min_interval_min": 15}}).Text)
	assert.JSONEq(t, `{"digest": {"enabled": true, "min_interval_min": 15, "summary_only": true}}`,
		a.call(200, patch, path, vars{"digest": vars{"summary_only": true}}).Text)
	refused(t, a.user.Request(patch, path, vars{"digest": vars{"enabled": false, "min_interval_min": 1e30}}), 422, "invalid_field", "1 to 1440")
	key := s.Admin.Must(`{ assets(where: {kind: SITE}) { edges { node { key } } } }`).Get("assets.edges.0.node.key").Str
	s.Admin.Expect(`{"siteDigest": {"enabled": true, "interval": "15m", "summaryOnly": true}}`,
		`query($key: String!) { siteDigest(siteKey: $key) { enabled interval summaryOnly } }`, vars{"key": key})
}

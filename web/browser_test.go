package web_test

import (
	"encoding/json"
	"os"
	"os/exec"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/fieldgraph/fieldgraph/internal/testkit/peer"
	"github.com/fieldgraph/fieldgraph/internal/testkit/testserver"
)

// TestBrowser runs browsertest/scenarios.mjs in headless Chromium, against the committed bundle.
func TestBrowser(t *testing.T) {
	node, chromium := peer.Program(t, "node"), peer.Program(t, "chromium")
	if _, err := os.Stat("node_modules/playwright-core"); err != nil {
		peer.Missing(t, "playwright-core (run npm ci in web)")
	}
	// Listing the scripts makes go test drop its cached result when one of them changes.
	_, err := os.ReadDir("browsertest")
	require.NoError(t, err)

	for scenario, options := range map[string]testserver.Options{
		"login":        {},
		"rateLimit":    {Args: []string{"--rate-limit=on", "--rate-limit-login-ip=1/24h"}},
		"anonymous":    {},
		"examples":     {Demo: true},
		"subscription": {},
		"realms":       {},
		"apiKey":       {},
		"failures":     {},
		"setup":        {Uninitialized: true},
	} {
		t.Run(scenario, func(t *testing.T) {
			options.RealClock = true
			server := testserver.Start(t, options)
			settings, err := json.Marshal(map[string]string{
				"scenario":   scenario,
				"chromium":   chromium,
				"url":        server.URL,
				"password":   testserver.AdminPassword,
				"setupToken": server.SetupToken,
			})
			require.NoError(t, err)
			output, err := exec.CommandContext(t.Context(), node, "browsertest/run.mjs", string(settings)).CombinedOutput()
			require.NoError(t, err, "%s", output)
		})
	}
}

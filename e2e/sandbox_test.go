package e2e

import (
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/fieldgraph/fieldgraph/internal/testkit/process"
)

func TestTheBinaryIsItsOwnSandboxAndEndsWithItsInput(t *testing.T) {
	t.Parallel()
	child := process.Run(t, []string{"script-sandbox", "250ms", "134217728"})
	assert.Zero(t, child.Wait())
	assert.Empty(t, child.Output()+child.Log())
}

func TestScriptLimitsThatCannotWorkAreRefused(t *testing.T) {
	t.Parallel()
	for flag, reason := range map[string]string{
		"--max-script-memory=1MiB": "--max-script-memory must be from 64MiB",
		"--max-script-size=3MiB":   "--max-script-size may be at most 2097152 bytes",
		"--max-script-time=0s":     "is not a duration",
	} {
		server := process.Run(t, []string{"serve", "--data", t.TempDir(), flag})
		assert.NotZero(t, server.Wait(), flag)
		assert.Contains(t, server.Log(), reason)
	}
}

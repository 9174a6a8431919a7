package e2e

import (
	"os"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/fieldgraph/fieldgraph/internal/testkit/process"
)

func TestImportHistoryFromTheCommandLine(t *testing.T) {
	t.Parallel()
	path := filepath.Join(t.TempDir(), "trend.csv")
	require.NoError(t, os.WriteFile(path, []byte("Zeit;Vorlauf [\xb0C]\r\n01.02.2024 10:00;21,5\r\nSumme;21,5\r\n"), 0o600))
	args := []string{"import", "history", path, "--prefix", "ahu", "--time-zone", "Europe/Berlin"}

	asked := process.Run(t, append(args, "--dry-run"))
	assert.Equal(t, 1, asked.Wait())
	assert.Contains(t, asked.Log(), "--date-order")
	assert.Empty(t, asked.Output())

	dry := process.Run(t, append(args, "--dry-run", "--date-order", "dmy"))
	assert.Equal(t, 2, dry.Wait())
	assert.JSONEq(t, `{"key": "ahu/Vorlauf", "value": 21.5, "time": "2024-02-01T09:00:00Z"}`, dry.Output())
	assert.Contains(t, dry.Log(), `line 3: "Summe"`)

	server := process.Start(t, []string{"--data", t.TempDir()}, "FIELDGRAPH_ADMIN_PASSWORD="+process.AdminPassword)
	admin := server.Anonymous.Login("master", "admin", process.AdminPassword)
	sent := process.Run(t, append(args, "--date-order", "dmy", "--server", server.URL), "FIELDGRAPH_TOKEN="+admin.Secret())
	assert.Equal(t, 2, sent.Wait(), sent.Log())
	admin.Expect(`{"point": {"value": 21.5, "unit": "°C"}}`, `{ point(key: "ahu/Vorlauf") { value unit } }`)
}

package opencrate_test

import (
	"fmt"
	"os"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/fieldgraph/fieldgraph/internal/testkit/testserver"
)

func TestABackupIsMadeAndListed(t *testing.T) {
	t.Parallel()
	folder := t.TempDir()
	s := testserver.Start(t, testserver.Options{Args: []string{"--backup-dir", folder}})
	const status = `{"enabled": false, "interval_hours": 24, "retention_count": 7, "last_backup_ms": %v, "backups": [%s]}`
	assert.JSONEq(t, fmt.Sprintf(status, "null", ""), s.Admin.Request(get, "/api/system/backup/status", nil).Text)

	path := filepath.Join(folder, "fieldgraph-20260302T100000Z.zip")
	assert.JSONEq(t, fmt.Sprintf(`{"ok": true, "path": %q}`, path), s.Admin.Request(post, "/api/system/backup", nil).Text)
	file, err := os.Stat(path)
	require.NoError(t, err)
	now := testserver.Epoch.UnixMilli()
	listed := fmt.Sprintf(`{"filename": %q, "size_bytes": %d, "created_ms": %d}`, file.Name(), file.Size(), now)
	assert.JSONEq(t, fmt.Sprintf(status, now, listed), s.Admin.Request(get, "/api/system/backup/status", nil).Text)
}

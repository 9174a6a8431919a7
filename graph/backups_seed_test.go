package graph_test

import (
	"os"
	"path/filepath"

	"github.com/fieldgraph/fieldgraph/internal/testkit/client"
)

const seededBackup = "fieldgraph-20260101T000000Z.zip"

var backupsExamples = map[string]string{
	"verifyBackup": `name: "` + seededBackup + `"`,
	"deleteBackup": `name: "` + seededBackup + `"`,
}

// seedBackups gives master a backup of a known name, and a failed one. Backups have no ids.
func seedBackups(c *client.Client) {
	folder := c.Do(`{ backupStatus { folder } }`).Get("data.backupStatus.folder").Str
	if _, err := os.Stat(filepath.Join(folder, seededBackup)); folder == "" || err == nil {
		return
	}
	const create = `mutation { createBackup { path } }`
	// The walk fails if any of these does.
	_ = os.Rename(c.Must(create).Get("createBackup.path").Str, filepath.Join(folder, seededBackup))
	_ = os.Rename(folder, folder+"-away")
	_ = os.WriteFile(folder, nil, 0o600)
	c.Refused("UNAVAILABLE", "not a directory", create)
	_ = os.Remove(folder)
	_ = os.Rename(folder+"-away", folder)
}

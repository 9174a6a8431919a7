package backups_test

import (
	"net/http"
	"os"
	"path/filepath"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/fieldgraph/fieldgraph/internal/backups"
	"github.com/fieldgraph/fieldgraph/internal/remote"
	"github.com/fieldgraph/fieldgraph/internal/testkit/client"
	"github.com/fieldgraph/fieldgraph/internal/testkit/testdb"
	"github.com/fieldgraph/fieldgraph/internal/testkit/testserver"
)

const setSchedule = `mutation($input: BackupScheduleInput!) { setBackupSchedule(input: $input) { enabled intervalHours keep } }`

func TestTheScheduleKeepsItsCountAcrossRestartsAndAFailureCostsNoBackup(t *testing.T) {
	t.Parallel()
	db, folder := testdb.SQLite(t), filepath.Join(t.TempDir(), "elsewhere")
	s := testserver.Start(t, options{DB: db, Args: []string{"--backup-dir", folder}, LogsErrors: true})
	after := func(d time.Duration, want ...string) {
		t.Helper()
		s.Clock.Advance(d)
		_ = s.Services.Backups.Step(t.Context()) // The worker may have been first.
		names := []string{".lock"}
		for _, stamp := range want {
			names = append(names, "fieldgraph-20260302T"+stamp+".zip")
		}
		require.Equal(t, names, namesIn(t, folder))
	}
	health := func(c *client.Client) string {
		return c.Must(`{ systemHealth { components { name status } } }`).Get(`systemHealth.components.#(name=="backups").status`).Str
	}
	backUp(s)
	after(time.Hour, "100000Z")
	for field, value := range map[string]int{"keep": 0, "intervalHours": 9000} {
		s.Admin.Refused("INVALID", field, setSchedule, vars{"input": vars{"enabled": true, field: value}})
	}
	s.Admin.Expect(`{"setBackupSchedule": {"enabled": false, "intervalHours": 24, "keep": 2}}`, setSchedule, vars{"input": vars{"keep": 2}})
	s.Admin.Must(setSchedule, vars{"input": vars{"enabled": true, "intervalHours": 2}})
	after(0, "100000Z", "110000Z-scheduled")
	s.Stop()
	writeFile(t, "left by a kill", folder, ".fieldgraph-20260302T110001Z.zip.1.partial")
	s.Resume()
	after(119*time.Minute, "100000Z", "110000Z-scheduled")
	after(time.Minute, "100000Z", "110000Z-scheduled", "130000Z-scheduled")

	// This fails a backup when most of it has been written.
	writeFile(t, "", db.Dir, "files", "f")
	require.NoError(t, os.Symlink("f", filepath.Join(db.Dir, "files", "link")))
	after(2*time.Hour, "100000Z", "110000Z-scheduled", "130000Z-scheduled")
	s.Restart()
	status := s.Admin.Must(`{ backupStatus { nextBackupAt lastBackupAt failure { at message } } }`).Get("backupStatus")
	assert.Equal(t, []any{testserver.At(3 * time.Hour), testserver.At(5 * time.Hour), testserver.At(315 * time.Minute)},
		status.Get("[lastBackupAt,failure.at,nextBackupAt]").Value())
	assert.Contains(t, status.Get("failure.message").Str, "link")
	assert.Equal(t, []string{"DEGRADED", "HEALTHY"}, []string{health(s.Admin), health(s.Realm("tenant"))})
	s.Admin.Refused("UNAVAILABLE", "is a link", createBackup)

	require.NoError(t, os.Remove(filepath.Join(db.Dir, "files", "link")))
	after(15*time.Minute, "100000Z", "130000Z-scheduled", "151500Z-scheduled")
	s.Admin.Expect(`{"backupStatus": {"failure": null}}`, `{ backupStatus { failure { at } } }`)
	assert.Equal(t, "HEALTHY", health(s.Admin))
}

func TestBackupsAreMastersAloneAndDownloadingNeedsAllRights(t *testing.T) {
	t.Parallel()
	s := testserver.Start(t, options{})
	tenant := s.Realm("tenant")
	keeper, _ := s.Key("backups:*")
	made := keeper.Must(createBackup).Get("createBackup")
	name, path, url := made.Get("name").Str, made.Get("path").Str, made.Get("downloadPath").Str
	for file, mode := range map[string]os.FileMode{path: 0o600, filepath.Dir(path): 0o700} {
		info, err := os.Stat(file)
		require.NoError(t, err)
		assert.Equal(t, mode, info.Mode().Perm())
	}
	const verify, remove = `mutation($name: String!) { verifyBackup(name: $name) { database } }`, `mutation($name: String!) { deleteBackup(name: $name) }`
	for _, operation := range []string{`{ backupStatus { folder } }`, createBackup, `mutation { setBackupSchedule(input: {}) { keep } }`} {
		tenant.Refused("FORBIDDEN", "in the realm master", operation)
	}
	for caller, want := range map[*client.Client]int{s.Anonymous: 401, tenant: 403, keeper: 403, s.Admin.With("Range", "bytes=2-"): 206} {
		assert.Equal(t, want, caller.Request(http.MethodGet, url, nil).Status)
	}
	writeFile(t, "", filepath.Dir(path), "notes.zip")
	for _, operation := range []string{verify, remove} {
		tenant.Refused("FORBIDDEN", "in the realm master", operation, vars{"name": name})
		for _, other := range []string{"../fieldgraph.db", "../backups/" + name, "notes.zip", ""} {
			keeper.Refused("NOT_FOUND", "no backup named", operation, vars{"name": other})
		}
	}
	assert.Equal(t, 404, s.Admin.Request(http.MethodGet, "/backups/..%2Ffieldgraph.db", nil).Status)

	here := t.TempDir()
	order := func(c *client.Client, output string) backups.Order {
		return backups.Order{Remote: remote.Config{Server: s.URL, Token: c.Secret()}, Output: output}
	}
	refused(t, "needs the permission *:*", order(keeper, here))
	assert.Empty(t, namesIn(t, here))
	copied := must(t, order(s.Admin, here))
	assert.Equal(t, filepath.Join(here, "fieldgraph-20260302T100000Z-3.zip"), copied)
	assert.Equal(t, readFile(t, filepath.Dir(path), filepath.Base(copied)), readFile(t, copied))
	refused(t, "exists already", order(s.Admin, copied))

	keeper.Expect(`{"verifyBackup": {"database": "SQLite"}}`, verify, vars{"name": name})
	require.NoError(t, os.Truncate(path, 1000))
	keeper.Refused("INVALID", "damaged", verify, vars{"name": name})
	s.Admin.With("X-Realm", "tenant").Must(remove, vars{"name": name})
	assert.NoFileExists(t, path)
	const audited = `{ auditEntries(where: {resourceType: "backup", success: true}) { edges { node { action } } } }`
	assert.ElementsMatch(t,
		[]any{"create_backup", "create_backup", "create_backup", "download_backup", "download_backup", "verify_backup", "delete_backup"},
		s.Admin.Must(audited).Get("auditEntries.edges.#.node.action").Value())
	assert.Empty(t, tenant.Must(audited).Get("auditEntries.edges").Array())
}

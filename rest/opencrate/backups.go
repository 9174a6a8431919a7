package opencrate

import (
	"context"

	"github.com/fieldgraph/fieldgraph/rest"
)

func (a *api) backupRoutes() []rest.Route {
	return []rest.Route{
		{Method: post, Pattern: "/api/system/backup", Handler: rest.JSON(a.createBackup), Summary: "Back up the installation"},
		{Method: get, Pattern: "/api/system/backup/status", Handler: rest.JSON(a.getBackupStatus), Summary: "Get the backups and their schedule"},
	}
}

type backupReply struct {
	OK   bool   `json:"ok"`
	Path string `json:"path" jsonschema_description:"Where the backup lies on the server."`
}

func (a *api) createBackup(ctx context.Context, _ rest.None) (backupReply, error) {
	backup, err := a.graph.Mutation().CreateBackup(ctx)
	if err != nil {
		return backupReply{}, err
	}
	return backupReply{OK: true, Path: backup.Path}, nil
}

type backupStatusReply struct {
	Enabled        bool         `json:"enabled"`
	IntervalHours  int          `json:"interval_hours"`
	RetentionCount int          `json:"retention_count"`
	LastBackupMS   *int64       `json:"last_backup_ms" jsonschema:"nullable"`
	LastError      *string      `json:"last_error,omitempty" jsonschema_description:"Why the last backup failed, if it did."`
	Backups        []backupFile `json:"backups"`
}

type backupFile struct {
	Filename  string `json:"filename"`
	SizeBytes int64  `json:"size_bytes"`
	CreatedMS int64  `json:"created_ms"`
}

func (a *api) getBackupStatus(ctx context.Context, _ rest.None) (backupStatusReply, error) {
	status, err := a.graph.Query().BackupStatus(ctx)
	if err != nil {
		return backupStatusReply{}, err
	}
	reply := backupStatusReply{
		Enabled: status.Schedule.Enabled, IntervalHours: status.Schedule.IntervalHours, RetentionCount: status.Schedule.Keep,
		Backups: []backupFile{},
	}
	if status.LastBackupAt != nil {
		reply.LastBackupMS = new(status.LastBackupAt.UnixMilli())
	}
	if status.Failure != nil {
		reply.LastError = &status.Failure.Message
	}
	for _, backup := range status.Backups {
		reply.Backups = append(reply.Backups, backupFile{backup.Name, int64(backup.SizeBytes), backup.CreatedAt.UnixMilli()})
	}
	return reply, nil
}

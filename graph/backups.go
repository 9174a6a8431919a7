package graph

import (
	"context"
	"os"

	"github.com/fieldgraph/fieldgraph/internal/model"
)

func (r queryResolver) BackupStatus(ctx context.Context) (*model.BackupStatus, error) {
	return r.services.Backups.Status(ctx)
}

func (r mutationResolver) CreateBackup(ctx context.Context) (*model.Backup, error) {
	return r.services.Backups.Create(ctx)
}

func (r mutationResolver) VerifyBackup(ctx context.Context, name string) (*model.BackupContents, error) {
	return r.services.Backups.Verify(ctx, name)
}

func (r mutationResolver) DeleteBackup(ctx context.Context, name string) (string, error) {
	return name, r.services.Backups.Delete(ctx, name)
}

func (r mutationResolver) SetBackupSchedule(ctx context.Context, input model.BackupScheduleInput) (*model.BackupSchedule, error) {
	return r.services.Backups.SetSchedule(ctx, input)
}

// DownloadBackup opens the file behind a backup's downloadPath, which is too large to be a field.
func (r *Resolver) DownloadBackup(ctx context.Context, name string) (*os.File, error) {
	return r.core.services.Backups.Download(ctx, name)
}

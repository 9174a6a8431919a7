// Package backups copies a whole installation: into an archive while it runs, back from one, and from
// SQLite to PostgreSQL.
package backups

import (
	"context"
	"errors"
	"log/slog"
	"os"
	"sync/atomic"

	"github.com/jonboulle/clockwork"

	"github.com/fieldgraph/fieldgraph/internal/audit"
	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/platform/access"
	"github.com/fieldgraph/fieldgraph/internal/platform/errs"
	"github.com/fieldgraph/fieldgraph/internal/platform/request"
	"github.com/fieldgraph/fieldgraph/internal/platform/store"
	"github.com/fieldgraph/fieldgraph/internal/system"
)

// Config says where the data folder is, and where backups go: by default into that.
type Config struct{ Data, Folder string }

// Service makes and keeps the backups of a running server.
type Service struct {
	data   string
	folder folder
	store  *store.Store
	clock  clockwork.Clock
	log    *slog.Logger

	// turn is held while a backup is made. It is a channel so that waiting can be cancelled.
	turn    chan struct{}
	running atomic.Bool
	// alive ends with Run, and with it a backup under way.
	alive context.Context
	stop  context.CancelFunc

	schedule    atomic.Pointer[model.BackupSchedule]
	rescheduled chan struct{}
	failure     atomic.Pointer[model.BackupFailure]
}

// Open loads the schedule, and what came of the last backup.
func Open(ctx context.Context, cfg Config, st *store.Store, clock clockwork.Clock, log *slog.Logger) (s *Service, err error) {
	s = &Service{data: cfg.Data, store: st, clock: clock, log: log, turn: make(chan struct{}, 1), rescheduled: make(chan struct{}, 1)}
	if s.folder, err = folderOf(cfg.Data, cfg.Folder); err != nil {
		return nil, err
	}
	schedule, err := s.storedSchedule(ctx)
	if err != nil {
		return nil, err
	}
	failure, err := readSetting[*model.BackupFailure](ctx, st, failureSetting)
	if err != nil {
		return nil, err
	}
	s.schedule.Store(schedule)
	s.failure.Store(failure)
	if lock, err := s.folder.claim(); err == nil { // Only to tidy up; the folder may not be there yet.
		_ = lock.Close()
	}
	s.alive, s.stop = context.WithCancel(context.WithoutCancel(ctx))
	return s, nil
}

// authorize has a visitor of another realm act, and be audited, in master.
func authorize(ctx context.Context) (context.Context, error) {
	caller, err := access.Require(ctx, access.BackupsManage)
	if err != nil {
		return nil, err
	}
	return access.Trust(ctx, caller.AtHome()), nil
}

func (s *Service) record(ctx context.Context, verb, name string) error {
	return s.store.Write(ctx, func(ctx context.Context, tx *store.Tx) error {
		return audit.Record(ctx, tx, audit.Action{Verb: verb, Type: "backup", Resource: name})
	})
}

// Status returns the schedule and the backups.
func (s *Service) Status(ctx context.Context) (*model.BackupStatus, error) {
	if _, err := access.Require(ctx, access.BackupsRead); err != nil {
		return nil, err
	}
	status := &model.BackupStatus{Schedule: s.schedule.Load(), Folder: string(s.folder), Running: s.running.Load(), Failure: s.failure.Load()}
	var err error
	if status.Backups, err = s.folder.list(); err != nil && status.Failure == nil {
		status.Failure = &model.BackupFailure{At: s.clock.Now(), Message: err.Error()}
	}
	if len(status.Backups) > 0 {
		status.LastBackupAt = &status.Backups[0].CreatedAt
	}
	if status.Schedule.Enabled {
		status.NextBackupAt = new(s.nextAt(status.Backups, s.clock.Now()))
	}
	return status, nil
}

// Health tells master, and no other realm, that the last backup has failed.
func (s *Service) Health(ctx context.Context) (system.Finding, error) {
	caller, err := access.Caller(ctx)
	if err != nil || caller.Realm != access.MasterRealm || s.failure.Load() == nil {
		return system.Finding{}, err
	}
	return system.Finding{Status: model.HealthDegraded, Reason: "the last backup has failed; backupStatus says why"}, nil
}

// Create makes a backup, after any that is under way. Once begun, it outlasts its caller.
func (s *Service) Create(ctx context.Context) (*model.Backup, error) {
	ctx, err := authorize(ctx)
	if err != nil {
		return nil, err
	}
	defer request.TakeTime(ctx)()
	if err := s.awaitTurn(ctx); err != nil {
		return nil, err
	}
	defer s.endTurn()
	ctx = context.WithoutCancel(ctx)
	backup, err := s.make(ctx, false)
	if err != nil {
		s.log.Warn("cannot make a backup", "error", err)
		return nil, audit.Failed(ctx, s.store, audit.Action{Verb: "create", Type: "backup", Err: err})
	}
	return backup, s.record(ctx, "create", backup.Name)
}

func (s *Service) awaitTurn(ctx context.Context) error {
	select {
	case s.turn <- struct{}{}:
		return nil
	case <-ctx.Done():
		return ctx.Err()
	case <-s.alive.Done():
		return s.alive.Err()
	}
}

func (s *Service) endTurn() { <-s.turn }

// make makes a backup in the caller's turn, and notes the outcome.
func (s *Service) make(ctx context.Context, scheduled bool) (*model.Backup, error) {
	s.running.Store(true)
	defer s.running.Store(false)
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	defer context.AfterFunc(s.alive, cancel)()

	backup, err := s.folder.add(ctx, s.store, s.data, s.clock.Now(), scheduled)
	if err != nil && ctx.Err() != nil { // A shutdown is no failure.
		return nil, ctx.Err()
	}
	if err == nil {
		s.note(ctx, nil)
		s.log.Info("made a backup", "path", backup.Path, "bytes", int64(backup.SizeBytes))
		return backup, nil
	}
	// Whoever may make backups runs the machine, and needs to hear of its paths and disks.
	s.note(ctx, &model.BackupFailure{At: s.clock.Now().UTC(), Message: err.Error()})
	code := errs.CodeOf(err)
	if code != errs.Conflict && code != errs.LimitExceeded {
		code = errs.Unavailable
	}
	return nil, errs.New(code, "the backup has failed: %v", err)
}

// note keeps the failure in memory too, since a full disk may take no write.
func (s *Service) note(ctx context.Context, failure *model.BackupFailure) {
	if s.failure.Swap(failure) == nil && failure == nil {
		return
	}
	err := s.store.Write(store.Aside(ctx), func(ctx context.Context, tx *store.Tx) error {
		return putSetting(ctx, tx, failureSetting, failure)
	})
	if err != nil {
		s.log.Warn("cannot store the outcome of a backup", "error", err)
	}
}

func (s *Service) open(name string) (*os.File, error) {
	backup, err := s.folder.find(name)
	if err != nil {
		return nil, err
	}
	return os.Open(backup.Path)
}

// Verify reads a backup whole.
func (s *Service) Verify(ctx context.Context, name string) (*model.BackupContents, error) {
	ctx, err := authorize(ctx)
	if err != nil {
		return nil, err
	}
	file, err := s.open(name)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	defer request.TakeTime(ctx)()
	reader, err := verified(ctx, file)
	if err != nil {
		return nil, audit.Failed(ctx, s.store, audit.Action{Verb: "verify", Type: "backup", Resource: name, Err: err})
	}
	return contentsOf(reader.Manifest), s.record(ctx, "verify", name)
}

// Download opens a backup for a caller who has all rights, since it holds all data and the keys.
func (s *Service) Download(ctx context.Context, name string) (*os.File, error) {
	caller, err := access.Require(ctx, access.BackupsManage)
	if err != nil {
		return nil, err
	}
	if !caller.Rights.Has(access.Everything) {
		return nil, errs.New(errs.Forbidden, "a backup holds all data and the keys, so downloading one needs the permission %s", access.Everything)
	}
	file, err := s.open(name)
	if err != nil {
		return nil, err
	}
	if err := s.record(access.Trust(ctx, caller.AtHome()), "download", name); err != nil {
		return nil, errors.Join(err, file.Close())
	}
	return file, nil
}

// Delete deletes a backup. It does that before it writes, so that it can free a full disk.
func (s *Service) Delete(ctx context.Context, name string) error {
	ctx, err := authorize(ctx)
	if err != nil {
		return err
	}
	backup, err := s.folder.find(name)
	if err != nil {
		return err
	}
	if err := os.Remove(backup.Path); err != nil {
		return errs.New(errs.Unavailable, "cannot delete the backup: %v", err)
	}
	return s.record(context.WithoutCancel(ctx), "delete", name)
}

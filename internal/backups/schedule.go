package backups

import (
	"context"
	"errors"
	"os"
	"time"

	"github.com/fieldgraph/fieldgraph/internal/audit"
	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/platform/errs"
	"github.com/fieldgraph/fieldgraph/internal/platform/store"
)

const (
	checkEvery       = time.Minute
	retryAfter       = 15 * time.Minute
	maxIntervalHours = 366 * 24
)

func (s *Service) storedSchedule(ctx context.Context) (*model.BackupSchedule, error) {
	stored, err := readSetting[*model.BackupSchedule](ctx, s.store, scheduleSetting)
	return new(model.Or(stored, model.BackupSchedule{IntervalHours: 24, Keep: 7})), err
}

// SetSchedule changes the schedule. A lower count takes effect with the next scheduled backup.
func (s *Service) SetSchedule(ctx context.Context, input model.BackupScheduleInput) (*model.BackupSchedule, error) {
	ctx, err := authorize(ctx)
	if err != nil {
		return nil, err
	}
	return store.Update(ctx, s.store, func(ctx context.Context, tx *store.Tx) (*model.BackupSchedule, error) {
		old, err := s.storedSchedule(ctx)
		if err != nil {
			return nil, err
		}
		schedule := &model.BackupSchedule{
			Enabled: model.Or(input.Enabled, old.Enabled), Keep: model.Or(input.Keep, old.Keep),
			IntervalHours: model.Or(input.IntervalHours, old.IntervalHours),
		}
		if schedule.IntervalHours < 1 || schedule.IntervalHours > maxIntervalHours {
			return nil, errs.New(errs.Invalid, "intervalHours must be from 1 to %d", maxIntervalHours)
		}
		if schedule.Keep < 1 || schedule.Keep > maxBackups {
			return nil, errs.New(errs.Invalid, "keep must be from 1 to %d", maxBackups)
		}
		if err := putSetting(ctx, tx, scheduleSetting, schedule); err != nil {
			return nil, err
		}
		tx.AfterCommit(func() {
			s.schedule.Store(schedule)
			select {
			case s.rescheduled <- struct{}{}:
			default:
			}
		})
		return schedule, audit.Record(ctx, tx, audit.Action{Verb: "set", Type: "backup_schedule", Details: schedule})
	})
}

// nextAt returns when a backup is due, and now if one is overdue. The folder is the schedule's only
// memory, so restarts and restores need no care. What a wrong clock has put in the future does not count.
func (s *Service) nextAt(present []*model.Backup, now time.Time) time.Time {
	next := now
	notBefore := func(at time.Time) {
		if at.After(next) {
			next = at
		}
	}
	for _, backup := range only(true, present) {
		if !backup.CreatedAt.After(now) { // To the minute, so that the time of day does not drift.
			notBefore(backup.CreatedAt.Truncate(checkEvery).Add(time.Duration(s.schedule.Load().IntervalHours) * time.Hour))
			break
		}
	}
	if failure := s.failure.Load(); failure != nil && !failure.At.After(now) {
		notBefore(failure.At.Add(retryAfter))
	}
	return next
}

// Run follows the schedule until ctx ends, and then cuts short a backup that is under way.
func (s *Service) Run(ctx context.Context) {
	ticker := s.clock.NewTicker(checkEvery)
	defer ticker.Stop()
	for {
		if err := s.Step(ctx); err != nil && ctx.Err() == nil {
			s.log.Error("cannot keep to the schedule of backups", "error", err)
		}
		select {
		case <-ticker.Chan():
		case <-s.rescheduled:
		case <-ctx.Done():
			s.stop()
			s.turn <- struct{}{}
			return
		}
	}
}

// Step makes a backup if one is due, and only then deletes those that are too many.
func (s *Service) Step(ctx context.Context) error {
	if err := s.awaitTurn(ctx); err != nil {
		return err
	}
	defer s.endTurn()
	if !s.schedule.Load().Enabled {
		return nil
	}
	present, _ := s.folder.list() // If that fails, so does the backup, which then tells why.
	if now := s.clock.Now(); s.nextAt(present, now).After(now) {
		return nil
	}
	_, err := s.make(ctx, true)
	if err != nil {
		return err
	}
	older := only(true, present)
	for _, backup := range older[min(len(older), s.schedule.Load().Keep-1):] {
		if failed := os.Remove(backup.Path); !errors.Is(failed, os.ErrNotExist) {
			err = errors.Join(err, failed)
		}
	}
	return err
}

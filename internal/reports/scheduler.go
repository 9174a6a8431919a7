package reports

import (
	"cmp"
	"context"
	"errors"
	"time"

	"github.com/fieldgraph/fieldgraph/ent"
	"github.com/fieldgraph/fieldgraph/ent/reportschedule"
	"github.com/fieldgraph/fieldgraph/internal/platform/access"
	"github.com/fieldgraph/fieldgraph/internal/platform/errs"
	"github.com/fieldgraph/fieldgraph/internal/platform/store"
)

// Schedules are asked at this interval whether they are due. Unlike a timer, that stays right when the clock jumps.
const tickEvery = 15 * time.Second

// Run starts the runs that fall due, and deletes old ones, until ctx ends.
func (s *Service) Run(ctx context.Context) {
	ticker := s.clock.NewTicker(tickEvery)
	defer ticker.Stop()
	for failing := false; ; {
		err := s.Step(ctx)
		if err != nil && !failing && ctx.Err() == nil {
			s.log.Error("cannot run the report schedules; trying again", "error", err)
		}
		failing = err != nil
		select {
		case <-ctx.Done():
			return
		case <-ticker.Chan():
		}
	}
}

// Step queues a run for each schedule that is due, and deletes the runs that are too old.
func (s *Service) Step(ctx context.Context) error {
	ctx = access.System(ctx)
	due, err := s.store.ReportSchedule.Query().Where(reportschedule.NextRunAtLTE(s.clock.Now())).
		Order(reportschedule.ByID()).Select(reportschedule.FieldRealmID).All(ctx)
	failures := []error{err, s.expire(ctx)}
	for _, c := range due {
		failures = append(failures, s.store.Write(access.SystemIn(ctx, c.RealmID), func(ctx context.Context, tx *store.Tx) error {
			return s.start(ctx, tx, c.ID)
		}))
	}
	return errors.Join(failures...)
}

// start queues one run, however many have been missed, as of the last time that the schedule was due.
func (s *Service) start(ctx context.Context, tx *store.Tx, scheduleID int64) error {
	c, err := tx.ReportSchedule.Query().Where(reportschedule.ID(scheduleID), reportschedule.NextRunAtLTE(tx.Now)).Only(ctx)
	if err != nil {
		return ent.MaskNotFound(err)
	}
	recurrence, err := recurrenceOf(c)
	if err != nil {
		return err
	}
	r, err := s.findReport(ctx, c.ReportID)
	if err != nil {
		return err
	}
	zone, err := s.zoneOf(ctx, *r)
	if err != nil && errs.CodeOf(err) != errs.NotFound { // A site that is gone fails the run, where it can be seen.
		return err
	}
	planned, refusal := plan(*r, recurrence.Latest(tx.Now), cmp.Or(zone, c.TimeZone))
	planned.ScheduleID = &c.ID
	run, err := storeRun(ctx, tx, planned, c.Recipients)
	if err != nil {
		return err
	}
	if err := c.Update().SetLastRunAt(tx.Now).SetNextRunAt(recurrence.After(tx.Now)).Exec(ctx); err != nil {
		return err
	}
	if refusal != nil {
		return fail(ctx, tx, run, refusal)
	}
	return s.renderJobs.Add(ctx, tx, renderJob{run.ID})
}

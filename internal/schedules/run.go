package schedules

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"time"

	"github.com/fieldgraph/fieldgraph/ent/command"
	"github.com/fieldgraph/fieldgraph/ent/point"
	"github.com/fieldgraph/fieldgraph/ent/scheduleassignment"
	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/platform/access"
)

const (
	// The time is checked at this interval. Unlike a timer, that stays right when the clock jumps.
	tickEvery  = 250 * time.Millisecond
	retryAfter = 5 * time.Second
)

// Run commands the points of all schedules until ctx ends.
func (s *Service) Run(ctx context.Context) {
	defer s.agenda.awaitIdle()
	ticker := s.clock.NewTicker(tickEvery)
	defer ticker.Stop()
	for {
		if err := s.dispatch(ctx); err != nil && ctx.Err() == nil {
			s.log.Error("cannot read the schedules", "error", err)
		}
		select {
		case <-ctx.Done():
			return
		case <-ticker.Chan():
		case <-s.agenda.wake:
		}
	}
}

// Step does what is due, and returns once every device has answered or failed to.
func (s *Service) Step(ctx context.Context) error {
	s.agenda.awaitIdle() // What is under way may have read the clock earlier, and plans what follows.
	err := s.dispatch(ctx)
	s.agenda.awaitIdle()
	return err
}

// now has no monotonic reading, which would hide a clock that is set.
func (s *Service) now() time.Time { return s.clock.Now().Round(0) }

// dispatch starts what is due.
func (s *Service) dispatch(ctx context.Context) (failures error) {
	s.agenda.dispatching.Lock()
	defer s.agenda.dispatching.Unlock()
	for _, realmID := range s.agenda.takeSurveys(s.now()) {
		if err := s.survey(access.SystemIn(ctx, realmID)); err != nil {
			s.agenda.surveyAt(realmID, s.now().Add(retryAfter))
			failures = errors.Join(failures, err)
		}
	}
	for _, lane := range s.agenda.enqueue(s.now()) {
		go func() {
			for t, more := s.agenda.next(lane); more; t, more = s.agenda.next(lane) {
				s.work(ctx, t)
			}
		}()
	}
	return failures
}

func (s *Service) work(ctx context.Context, t task) {
	if ctx.Err() != nil {
		return
	}
	next, err := s.settle(access.SystemIn(ctx, t.realmID), t.pointID)
	switch {
	case err != nil && ctx.Err() == nil:
		s.log.Error("cannot apply the schedules of a point", "point", t.pointID, "error", err)
		s.agenda.settleAt(t, s.now().Add(retryAfter))
	case next.IsZero():
		s.agenda.forget(t.pointID)
	default:
		s.agenda.settleAt(t, next)
	}
}

// survey plans every point that the schedules in ctx's realm, or in all, command or have yet to release.
func (s *Service) survey(ctx context.Context) error {
	pointIDs, err := s.scheduledPoints(ctx)
	if err != nil {
		return err
	}
	for ids := range slices.Chunk(pointIDs, idsAStatement) {
		tasks, err := s.tasks(ctx, ids)
		if err != nil {
			return err
		}
		for _, t := range tasks { // First, so that no release between the read and the plan is missed.
			s.agenda.settleAt(t, time.Time{})
		}
		plans, err := s.plans(ctx, ids)
		if err != nil {
			return err
		}
		now := s.now()
		for _, t := range tasks {
			if p := plans[t.pointID]; p.settled(now) {
				s.agenda.settleAt(t, p.nextChange(now))
			} else {
				s.agenda.settleAt(t, atOnce)
			}
		}
	}
	return nil
}

func (s *Service) scheduledPoints(ctx context.Context) ([]int64, error) {
	var assigned, held []int64
	err := errors.Join(
		s.store.ScheduleAssignment.Query().Select(scheduleassignment.FieldPointID).Scan(ctx, &assigned),
		s.store.Command.Query().Where(command.HolderKindEQ(model.HolderSchedule)).Select(command.FieldPointID).Scan(ctx, &held),
	)
	return slices.Compact(slices.Sorted(slices.Values(append(assigned, held...)))), err
}

func (s *Service) tasks(ctx context.Context, pointIDs []int64) ([]task, error) {
	points, err := s.store.Point.Query().Where(point.IDIn(pointIDs...)).
		Select(point.FieldRealmID, point.FieldDeviceID, point.FieldMqttSourceID).All(ctx)
	tasks := make([]task, len(points))
	for i, p := range points {
		tasks[i] = task{realmID: p.RealmID, pointID: p.ID, lane: model.Or(cmp.Or(p.DeviceID, p.MqttSourceID), p.RealmID)}
	}
	return tasks, err
}

package alarms

import (
	"context"
	"slices"
	"strconv"
	"time"

	"github.com/fieldgraph/fieldgraph/ent"
	"github.com/fieldgraph/fieldgraph/ent/silence"
	"github.com/fieldgraph/fieldgraph/internal/audit"
	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/platform/access"
	"github.com/fieldgraph/fieldgraph/internal/platform/errs"
	"github.com/fieldgraph/fieldgraph/internal/platform/journal"
	"github.com/fieldgraph/fieldgraph/internal/platform/store"
	"github.com/fieldgraph/fieldgraph/internal/telemetry"
)

const (
	// Those that have ended do not count.
	maxSilencesPerPoint = 100
	silencesPerWrite    = 200
	firstSilenceYear    = 1970
	lastSilenceYear     = 9998
)

// newSilences has the id of each new silence, so that every node looks when the next is due.
var newSilences = journal.JSONTopic[int64]("alarm-silences")

// CreateSilence mutes a point's notifications for a time.
func (s *Service) CreateSilence(ctx context.Context, input model.SilenceInput) (*ent.Silence, error) {
	ctx, caller, err := access.Authorize(ctx, access.AlarmsAcknowledge)
	if err != nil {
		return nil, err
	}
	if err := model.CheckText("the reason", input.Reason, maxTextBytes); err != nil {
		return nil, err
	}
	return store.Update(ctx, s.store, func(ctx context.Context, tx *store.Tx) (*ent.Silence, error) {
		from, to := model.Or(input.From, tx.Now).UTC().Truncate(time.Microsecond), input.To.UTC().Truncate(time.Microsecond)
		if !to.After(from) {
			return nil, errs.New(errs.Invalid, "to must lie after from (%s)", model.FormatTime(from))
		}
		if from.Year() < firstSilenceYear || to.Year() > lastSilenceYear {
			return nil, errs.New(errs.Invalid, "from and to must lie in the years %d to %d", firstSilenceYear, lastSilenceYear)
		}
		point, err := telemetry.FindPoint(ctx, tx.Client, input.PointKey)
		if err != nil {
			return nil, err
		}
		open, err := tx.Silence.Query().Where(silence.PointID(point.ID), silence.ToGT(tx.Now)).Count(ctx)
		if err != nil {
			return nil, err
		}
		if open >= maxSilencesPerPoint {
			return nil, errs.New(errs.LimitExceeded, "the point %q has its limit of %d silences that have yet to end", point.Key, open)
		}
		created, err := tx.Silence.Create().SetPoint(point).SetPointKey(point.Key).SetFrom(from).SetTo(to).
			SetReason(input.Reason).SetCreatedBy(caller.Name).SetOpened(false).SetDueAt(latest(from, tx.Now)).Save(ctx)
		if err != nil {
			return nil, err
		}
		if err := s.logSilence(ctx, tx, created, to); err != nil {
			return nil, err
		}
		if err := newSilences.Append(ctx, s.journal, tx, caller.RealmID, created.ID); err != nil {
			return nil, err
		}
		return created, audit.Record(ctx, tx, audit.Action{
			Verb: "create", Type: "silence", Resource: strconv.FormatInt(created.ID, 10), Details: input,
		})
	})
}

// DeleteSilence deletes a silence. If that runs, it closes now.
func (s *Service) DeleteSilence(ctx context.Context, id int64) error {
	ctx, _, err := access.Authorize(ctx, access.AlarmsAcknowledge)
	if err != nil {
		return err
	}
	if err := s.Step(ctx); err != nil { // The alarms that it has covered so far must know of it.
		return err
	}
	return s.store.Write(ctx, func(ctx context.Context, tx *store.Tx) error {
		found, err := tx.Silence.Get(ctx, id)
		if err != nil {
			return store.OrNotFound(err, "there is no silence with the id %d", id)
		}
		if err := s.logSilence(ctx, tx, found, earliest(found.To, tx.Now)); err != nil {
			return err
		}
		if err := tx.Silence.DeleteOne(found).Exec(ctx); err != nil {
			return err
		}
		return audit.Record(ctx, tx, audit.Action{
			Verb: "delete", Type: "silence", Resource: strconv.FormatInt(id, 10), Details: audit.Fields{"pointKey": found.PointKey},
		})
	})
}

// logSilence writes the events of a silence that are due, given when it ends.
func (s *Service) logSilence(ctx context.Context, tx *store.Tx, row *ent.Silence, ends time.Time) error {
	if row.DueAt == nil || (!row.Opened && row.DueAt.After(tx.Now)) {
		return nil
	}
	event := func(kind model.EventKind, at time.Time) *ent.EventCreate {
		return tx.Event.Create().SetKind(kind).SetTime(latest(at, row.CreatedAt).UTC()).
			SetPointID(row.PointID).SetPointKey(row.PointKey).SetSilenceID(row.ID).SetNote(row.Reason)
	}
	var due []*ent.EventCreate
	if !row.Opened {
		due = append(due, event(model.EventSilenceOpened, row.From))
	}
	update := tx.Silence.UpdateOneID(row.ID).SetOpened(true)
	if ends.After(tx.Now) {
		update.SetDueAt(ends.UTC())
	} else {
		update.ClearDueAt()
		due = append(due, event(model.EventSilenceClosed, ends))
	}
	for _, create := range due {
		logged, err := create.Save(ctx)
		if err == nil && !ends.Before(row.CreatedAt) { // One that lies in the past is no news.
			err = SilenceEvents.Append(ctx, s.journal, tx, row.RealmID, SilenceEvent{
				SilenceID: row.ID, EventID: logged.ID, PointID: row.PointID, PointKey: row.PointKey, Reason: row.Reason,
				Began: latest(row.From, row.CreatedAt).UTC(), Closed: logged.Kind == model.EventSilenceClosed, Time: logged.Time,
			})
		}
		if err != nil {
			return err
		}
	}
	return update.Exec(ctx)
}

func (s *Service) nextSilence(ctx context.Context) (time.Time, error) {
	next, err := s.store.Silence.Query().Where(silence.DueAtNotNil()).Order(silence.ByDueAt()).First(ctx)
	if err != nil {
		return time.Time{}, ent.MaskNotFound(err)
	}
	return *next.DueAt, nil
}

func (s *Service) logDueSilences(ctx context.Context, tx *store.Tx) error {
	due, err := tx.Silence.Query().Where(silence.DueAtLTE(tx.Now)).Order(silence.ByDueAt(), silence.ByID()).Limit(silencesPerWrite).All(ctx)
	if err != nil {
		return err
	}
	for _, row := range due {
		if err := s.logSilence(access.SystemIn(ctx, row.RealmID), tx, row, row.To); err != nil {
			return err
		}
	}
	return nil
}

// Silenced returns those of the points that are silenced now.
func (s *Service) Silenced(ctx context.Context, pointIDs []int64) (map[int64]bool, error) {
	now := s.clock.Now().UTC()
	running, err := s.store.Silence.Query().Where(silence.PointIDIn(pointIDs...), silence.FromLTE(now), silence.ToGT(now)).
		Select(silence.FieldPointID).All(ctx)
	silenced := map[int64]bool{}
	for _, row := range running {
		silenced[row.PointID] = true
	}
	return silenced, err
}

// silences is by point.
type silences map[int64][]*ent.Silence

// silencesOver returns the silences of some points that may cover a time, or a later one.
func silencesOver(ctx context.Context, tx *store.Tx, pointIDs []int64, first time.Time) (silences, error) {
	rows, err := tx.Silence.Query().Where(silence.PointIDIn(pointIDs...), silence.ToGT(first.UTC())).All(ctx)
	found := silences{}
	for _, row := range rows {
		found[row.PointID] = append(found[row.PointID], row)
	}
	return found, err
}

// cover leaves out a silence that was asked for afterwards, which only an engine that lags could see.
func (s silences) cover(pointID int64, at time.Time) bool {
	return slices.ContainsFunc(s[pointID], func(row *ent.Silence) bool {
		return !at.Before(latest(row.From, row.CreatedAt)) && at.Before(row.To)
	})
}

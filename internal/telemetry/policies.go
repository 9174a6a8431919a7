package telemetry

import (
	"context"
	"database/sql"
	"time"

	"github.com/fieldgraph/fieldgraph/ent"
	"github.com/fieldgraph/fieldgraph/ent/retention"
	"github.com/fieldgraph/fieldgraph/internal/audit"
	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/platform/access"
	"github.com/fieldgraph/fieldgraph/internal/platform/errs"
	"github.com/fieldgraph/fieldgraph/internal/platform/store"
	"github.com/fieldgraph/fieldgraph/internal/telemetry/rollup"
)

const (
	// A retention this short is more likely 1m typed for 1mo than meant.
	minKeep = time.Hour
	// One bucket's samples are in memory at once.
	maxDownsampleTo = 24 * time.Hour
)

// SetRetention sets the policy of a point, or of the realm if there is no key. A nil input removes it.
func (s *Service) SetRetention(ctx context.Context, pointKey *string, input *model.RetentionInput) (*ent.Retention, error) {
	ctx, caller, err := access.Authorize(ctx, access.PointsManage)
	if err != nil {
		return nil, err
	}
	if input != nil {
		if err := checkRetention(*input); err != nil {
			return nil, err
		}
	}
	return store.Update(ctx, s.store, func(ctx context.Context, tx *store.Tx) (policy *ent.Retention, err error) {
		old, builder := retention.PointIDIsNil(), tx.Retention.Create()
		if pointKey != nil {
			point, err := FindPoint(ctx, tx.Client, *pointKey)
			if err != nil {
				return nil, err
			}
			old, builder = retention.PointID(point.ID), builder.SetPoint(point)
		}
		if _, err := tx.Retention.Delete().Where(old).Exec(ctx); err != nil {
			return nil, err
		}
		if input != nil {
			policy, err = builder.SetNillableKeep(input.Keep).SetNillableDownsampleTo(input.DownsampleTo).
				SetNillableKeepDownsampled(input.KeepDownsampled).Save(ctx)
			if err != nil {
				return nil, err
			}
		}
		tx.AfterCommit(func() { notify(s.retainNow) })
		return policy, audit.Record(ctx, tx, audit.Action{Verb: "set", Type: "retention", Resource: model.Or(pointKey, caller.Realm), Details: input})
	})
}

func checkRetention(input model.RetentionInput) error {
	switch keep, every, keepMeans := input.Keep, input.DownsampleTo, input.KeepDownsampled; {
	case keep == nil && (every != nil || keepMeans != nil):
		return errs.New(errs.Invalid, "downsampling needs keep, the age at which it starts")
	case keep == nil:
		return nil
	case keep.Length() < minKeep:
		return errs.New(errs.Invalid, "keep must be at least %s; a month is 1mo", model.Span(minKeep))
	case every == nil && keepMeans != nil:
		return errs.New(errs.Invalid, "keepDownsampled needs downsampleTo")
	case every == nil:
		return nil
	case every.Length() > maxDownsampleTo:
		return errs.New(errs.Invalid, "downsampleTo must be at most a day")
	case keepMeans != nil && keepMeans.Length() <= keep.Length():
		return errs.New(errs.Invalid, "keepDownsampled counts from the same moment as keep, and must be longer")
	default:
		_, err := rollup.NewCalendar(*every, time.UTC)
		return errs.In(err, "downsampleTo")
	}
}

// Compact seals the caller's realm and applies its retention policies, without waiting for their turn.
func (s *Service) Compact(ctx context.Context) (*model.HistorySize, error) {
	ctx, caller, err := access.Authorize(ctx, access.PointsManage)
	if err != nil {
		return nil, err
	}
	if err := s.retain(ctx, caller.RealmID); err != nil {
		return nil, err
	}
	err = s.store.Write(ctx, func(ctx context.Context, tx *store.Tx) error {
		return audit.Record(ctx, tx, audit.Action{Verb: "compact", Type: "history", Resource: caller.Realm})
	})
	if err != nil {
		return nil, err
	}
	return s.Size(ctx)
}

// Size measures the sealed history of the caller's realm.
func (s *Service) Size(ctx context.Context) (*model.HistorySize, error) {
	caller, err := access.Require(ctx, access.PointsManage)
	if err != nil {
		return nil, err
	}
	size := &model.HistorySize{}
	return size, s.store.Rows(ctx,
		`SELECT COALESCE(SUM(samples), 0), COUNT(*), COALESCE(SUM(length(data)), 0) FROM chunks WHERE realm_id = $1`, []any{caller.RealmID},
		func(row *sql.Rows) error { return row.Scan(&size.Samples, &size.Chunks, &size.Bytes) })
}

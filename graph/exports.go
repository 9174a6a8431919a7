package graph

import (
	"context"

	"entgo.io/ent/dialect/sql"

	"github.com/fieldgraph/fieldgraph/ent"
	"github.com/fieldgraph/fieldgraph/ent/exportbackfill"
	"github.com/fieldgraph/fieldgraph/ent/exporttarget"
	"github.com/fieldgraph/fieldgraph/graph/batch"
	"github.com/fieldgraph/fieldgraph/graph/exec"
	"github.com/fieldgraph/fieldgraph/internal/model"
)

type exportTargetResolver struct{ *core }

// ExportTarget returns the resolvers of the type ExportTarget.
func (r *Resolver) ExportTarget() exec.ExportTargetResolver { return exportTargetResolver{r.core} }

func (r queryResolver) ExportTarget(ctx context.Context, key string) (*ent.ExportTarget, error) {
	return orNull(r.db.ExportTarget.Query().Where(exporttarget.Key(key)).Only(ctx))
}

func (r queryResolver) ExportTargets(ctx context.Context) ([]*ent.ExportTarget, error) {
	return r.db.ExportTarget.Query().Order(exporttarget.ByID()).All(ctx)
}

func (r mutationResolver) CreateExportTarget(ctx context.Context, input model.ExportTargetInput) (*ent.ExportTarget, error) {
	return r.services.Exports.CreateTarget(ctx, input)
}

func (r mutationResolver) UpdateExportTarget(ctx context.Context, key string, input model.ExportTargetUpdate) (*ent.ExportTarget, error) {
	return r.services.Exports.UpdateTarget(ctx, key, input)
}

func (r mutationResolver) DeleteExportTarget(ctx context.Context, key string) (int64, error) {
	return r.services.Exports.DeleteTarget(ctx, key)
}

func (r mutationResolver) TestExportTarget(ctx context.Context, key string) (*model.ExportTest, error) {
	return r.services.Exports.TestTarget(ctx, key)
}

func (r mutationResolver) StartExportBackfill(ctx context.Context, input model.ExportBackfillInput) (*ent.ExportBackfill, error) {
	return r.services.Exports.StartBackfill(ctx, input)
}

func (r mutationResolver) CancelExportBackfill(ctx context.Context, id int64) (*ent.ExportBackfill, error) {
	return r.services.Exports.CancelBackfill(ctx, id)
}

func (exportTargetResolver) HasSecret(_ context.Context, t *ent.ExportTarget) (bool, error) {
	return len(t.SealedSecret) > 0, nil
}

func (r exportTargetResolver) LagSeconds(ctx context.Context, t *ent.ExportTarget) (float64, error) {
	lag, err := r.services.Exports.Lag(ctx, t)
	return lag.Seconds(), err
}

func (r exportTargetResolver) Backfills(ctx context.Context, t *ent.ExportTarget) ([]*ent.ExportBackfill, error) {
	idOf := func(t *ent.ExportTarget) int64 { return t.ID }
	return batch.Load(ctx, t, "backfills", idOf, func(ids []int64) (map[int64][]*ent.ExportBackfill, error) {
		query := r.db.ExportBackfill.Query().Where(exportbackfill.TargetIDIn(ids...)).Order(exportbackfill.ByID(sql.OrderDesc()))
		return batch.Group(ctx, query, ids, func(b *ent.ExportBackfill) int64 { return b.TargetID })
	})
}

package graph

import (
	"context"
	"time"

	"entgo.io/ent/dialect/sql"

	"github.com/fieldgraph/fieldgraph/ent"
	"github.com/fieldgraph/fieldgraph/ent/program"
	"github.com/fieldgraph/fieldgraph/ent/programrun"
	"github.com/fieldgraph/fieldgraph/graph/batch"
	"github.com/fieldgraph/fieldgraph/graph/exec"
	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/platform/errs"
	"github.com/fieldgraph/fieldgraph/internal/programs"
)

type programResolver struct{ *core }

// Program returns the resolvers of the type Program.
func (r *Resolver) Program() exec.ProgramResolver { return programResolver{r.core} }

func (r queryResolver) Program(ctx context.Context, key string) (*ent.Program, error) {
	return orNull(r.db.Program.Query().Where(program.Key(key)).Only(ctx))
}

func (r queryResolver) Programs(
	ctx context.Context, first *int, after *model.Cursor, last *int, before *model.Cursor,
	where *ent.ProgramWhereInput, orderBy *ent.ProgramOrder,
) (*ent.ProgramConnection, error) {
	return paginate(ctx, r.core, r.db.Program.Query(), page{first, last, after, before},
		ent.WithProgramFilter(filterOf(where)), ent.WithProgramOrder(orderBy))
}

func (r mutationResolver) CreateProgram(ctx context.Context, input model.ProgramInput) (*ent.Program, error) {
	return r.services.Programs.Create(ctx, input)
}

func (r mutationResolver) UpdateProgram(ctx context.Context, key string, input model.ProgramUpdate, ifUpdatedAt *time.Time) (*ent.Program, error) {
	return r.services.Programs.Update(ctx, key, input, ifUpdatedAt)
}

func (r mutationResolver) DeleteProgram(ctx context.Context, key string) (int64, error) {
	return r.services.Programs.Delete(ctx, key)
}

func (r mutationResolver) RunProgram(ctx context.Context, key string) (*ent.ProgramRun, error) {
	return r.services.Programs.RunNow(ctx, key)
}

func (programResolver) CompiledScript(_ context.Context, p *ent.Program) (string, error) {
	return programs.Source(p)
}

// newestProgramRuns is the key under which a number of runs is loaded.
type newestProgramRuns int

func (r programResolver) Runs(ctx context.Context, p *ent.Program, first *int) ([]*ent.ProgramRun, error) {
	count := min(model.Or(first, programs.KeptRuns), programs.KeptRuns)
	if count < 0 {
		return nil, errs.New(errs.Invalid, "first must not be negative")
	}
	idOf := func(p *ent.Program) int64 { return p.ID }
	return batch.Load(ctx, p, newestProgramRuns(count), idOf, func(ids []int64) (map[int64][]*ent.ProgramRun, error) {
		query := r.db.ProgramRun.Query().Where(programrun.ProgramIDIn(ids...), func(runs *sql.Selector) {
			owners := sql.Dialect(runs.Dialect()).Table(program.Table).As("owners")
			runs.Join(owners).On(runs.C(programrun.FieldProgramID), owners.C(program.FieldID)).Where(sql.P(func(b *sql.Builder) {
				b.WriteString(owners.C(program.FieldRunCount) + " - " + runs.C(programrun.FieldNumber) + " < ").Arg(count)
			}))
		}).Order(programrun.ByNumber(sql.OrderDesc()))
		return batch.Group(ctx, query, ids, func(run *ent.ProgramRun) int64 { return run.ProgramID })
	})
}

func (r programResolver) LastRun(ctx context.Context, p *ent.Program) (*ent.ProgramRun, error) {
	runs, err := r.Runs(ctx, p, new(1))
	if len(runs) == 0 {
		return nil, err
	}
	return runs[0], err
}

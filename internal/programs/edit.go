package programs

import (
	"cmp"
	"context"
	"errors"
	"reflect"
	"slices"
	"strings"
	"time"

	"github.com/fieldgraph/fieldgraph/ent"
	"github.com/fieldgraph/fieldgraph/ent/program"
	"github.com/fieldgraph/fieldgraph/internal/audit"
	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/platform/access"
	"github.com/fieldgraph/fieldgraph/internal/platform/errs"
	"github.com/fieldgraph/fieldgraph/internal/platform/store"
)

// maxPrograms bounds each realm.
const maxPrograms = 500

var errGone = errs.New(errs.NotFound, "the program has been deleted")

// authorize admits only those who could do by hand what a program does.
func authorize(ctx context.Context) (context.Context, *access.Principal, error) {
	for _, permission := range []access.Permission{access.ProgramsManage, access.PointsRead} {
		if _, err := access.Require(ctx, permission); err != nil {
			return nil, nil, err
		}
	}
	return access.Authorize(ctx, access.PointsWrite)
}

// Create saves a new program.
func (s *Service) Create(ctx context.Context, input model.ProgramInput) (*ent.Program, error) {
	ctx, caller, err := authorize(ctx)
	if err != nil {
		return nil, err
	}
	p := edited(&ent.Program{RealmID: caller.RealmID, Key: input.Key, Enabled: true, Trigger: &model.ProgramTrigger{}}, model.ProgramUpdate{
		Name: &input.Name, Description: input.Description, Enabled: input.Enabled, Trigger: input.Trigger,
		Blocks: input.Blocks, Wires: input.Wires, Script: input.Script,
	})
	if err := checkSettings(p); err != nil {
		return nil, err
	}
	if _, err := s.checkLogic(ctx, p); err != nil {
		return nil, err
	}
	return store.Update(ctx, s.deps.Store, func(ctx context.Context, tx *store.Tx) (*ent.Program, error) {
		if count, err := tx.Program.Query().Count(ctx); err != nil || count >= maxPrograms {
			return nil, cmp.Or[error](err, errs.New(errs.LimitExceeded, "the realm has its limit of %d programs", maxPrograms))
		}
		created, err := tx.Program.Create().SetKey(p.Key).SetName(p.Name).SetDescription(p.Description).SetEnabled(p.Enabled).
			SetTrigger(p.Trigger).SetBlocks(p.Blocks).SetWires(p.Wires).SetNillableScript(p.Script).
			SetMemory(model.ProgramMemory{DueAt: firstDue(p, tx.Now), Seen: s.triggers.digest(p)}).
			SetRunCount(0).SetUpdatedAt(tx.Now.Truncate(time.Millisecond)).Save(ctx)
		if err != nil {
			return nil, store.OrConflict(err, "a program with the key %q exists already", p.Key)
		}
		if err := s.createVirtualPoints(ctx, tx, created); err != nil {
			return nil, err
		}
		tx.AfterCommit(func() { s.arm(created) })
		return created, audit.Record(ctx, tx, audit.Action{Verb: "create", Type: "program", Resource: p.Key, Details: input})
	})
}

// Update saves a new version of a program, between two runs of the old one.
func (s *Service) Update(ctx context.Context, key string, input model.ProgramUpdate, ifUpdatedAt *time.Time) (*ent.Program, error) {
	ctx, _, err := authorize(ctx)
	if err != nil {
		return nil, err
	}
	old, r, unlock, err := s.lock(ctx, key)
	if err != nil {
		return nil, err
	}
	defer unlock()
	stale := errs.New(errs.Conflict, "the program %q has been saved since you read it; read it again", key)
	if ifUpdatedAt != nil && !ifUpdatedAt.Equal(old.UpdatedAt) {
		return nil, stale
	}
	p := edited(old, input)
	if err := checkSettings(p); err != nil {
		return nil, err
	}
	p.Memory = rememberedState(old, p)
	var wanted []model.ProgramHold
	// A program can always be stopped, though its points are gone.
	if p.Enabled || !sameLogic(old, p) || !reflect.DeepEqual(old.Trigger, p.Trigger) {
		if wanted, err = s.checkLogic(ctx, p); err != nil {
			return nil, err
		}
	}
	p.Memory.Holds, p.Memory.Alarms = keptHolds(old, p, wanted), keptAlarms(old, p)
	saved, err := store.Update(ctx, s.deps.Store, func(ctx context.Context, tx *store.Tx) (*ent.Program, error) {
		p.Memory.DueAt, p.Memory.Seen = s.nextRun(old, p, tx.Now)
		builder := tx.Program.UpdateOneID(p.ID).Where(program.UpdatedAt(old.UpdatedAt)).
			SetName(p.Name).SetDescription(p.Description).SetEnabled(p.Enabled).
			SetTrigger(p.Trigger).SetBlocks(p.Blocks).SetWires(p.Wires).SetNillableScript(p.Script).SetMemory(p.Memory).
			SetUpdatedAt(old.UpdatedAt.Add(max(time.Millisecond, tx.Now.Sub(old.UpdatedAt).Truncate(time.Millisecond))))
		if p.Script == nil {
			builder.ClearScript()
		}
		saved, err := builder.Save(ctx)
		if ent.IsNotFound(err) {
			return nil, stale
		}
		if err != nil {
			return nil, err
		}
		if p.Enabled || !sameLogic(old, p) {
			if err := s.createVirtualPoints(ctx, tx, saved); err != nil {
				return nil, err
			}
		}
		if err := s.handOver(ctx, tx, old, saved); err != nil {
			return nil, err
		}
		tx.AfterCommit(func() { r.pause(time.Time{}); s.arm(saved) })
		return saved, auditUpdate(ctx, tx, old, saved, input)
	})
	if err == nil {
		s.dropNow(ctx, old, saved)
	}
	return saved, err
}

func auditUpdate(ctx context.Context, tx *store.Tx, old, saved *ent.Program, input model.ProgramUpdate) error {
	if old.Enabled != saved.Enabled {
		verb := "disable"
		if saved.Enabled {
			verb = "enable"
		}
		err := audit.Record(ctx, tx, audit.Action{Verb: verb, Type: "program", Resource: saved.Key})
		if err != nil || reflect.DeepEqual(input, model.ProgramUpdate{Enabled: input.Enabled}) {
			return err
		}
	}
	return audit.Record(ctx, tx, audit.Action{Verb: "update", Type: "program", Resource: saved.Key, Details: input})
}

// Delete deletes a program with its log, releases its levels and clears its alarms.
func (s *Service) Delete(ctx context.Context, key string) (int64, error) {
	ctx, _, err := access.Authorize(ctx, access.ProgramsManage)
	if err != nil {
		return 0, err
	}
	old, r, unlock, err := s.lock(ctx, key)
	if err != nil {
		return 0, err
	}
	defer unlock()
	nothing := &ent.Program{ID: old.ID, Name: old.Name}
	err = s.deps.Store.Write(ctx, func(ctx context.Context, tx *store.Tx) error {
		if err := tx.Program.DeleteOne(old).Exec(ctx); err != nil {
			return store.OrNotFound(err, "%v", errGone)
		}
		if err := s.handOver(ctx, tx, old, nothing); err != nil {
			return err
		}
		return audit.Record(ctx, tx, audit.Action{Verb: "delete", Type: "program", Resource: key})
	})
	if err != nil {
		return 0, err
	}
	s.forget(r)
	s.dropNow(ctx, old, nothing)
	return old.ID, nil
}

// lock waits until a program is not running, and returns it as it then is.
func (s *Service) lock(ctx context.Context, key string) (p *ent.Program, r *runner, unlock func(), err error) {
	if p, err = s.deps.Store.Program.Query().Where(program.Key(key)).Only(ctx); err != nil {
		return nil, nil, nil, store.OrNotFound(err, "there is no program with the key %.100q", key)
	}
	r = s.runnerOf(p)
	if unlock, err = r.lock(ctx); err != nil {
		return nil, nil, nil, err
	}
	if p, err = s.load(ctx, r); err != nil {
		if unlock(); errors.Is(err, errGone) {
			s.forget(r)
		}
		return nil, nil, nil, err
	}
	return p, r, unlock, nil
}

func (s *Service) load(ctx context.Context, r *runner) (*ent.Program, error) {
	p, err := s.deps.Store.Program.Get(ctx, r.id)
	if ent.IsNotFound(err) {
		return nil, errGone
	}
	return p, err
}

// edited returns a copy of a program with the changes made.
func edited(old *ent.Program, input model.ProgramUpdate) *ent.Program {
	p := *old
	p.Name, p.Description, p.Enabled = model.Or(input.Name, p.Name), model.Or(input.Description, p.Description), model.Or(input.Enabled, p.Enabled)
	if input.Trigger != nil {
		p.Trigger = &model.ProgramTrigger{Kind: input.Trigger.Kind, Interval: input.Trigger.Interval}
		p.Trigger.PointKeys = slices.Compact(slices.Sorted(slices.Values(input.Trigger.PointKeys)))
	}
	if input.Blocks != nil || p.Blocks == nil {
		p.Blocks = append([]*model.ProgramBlock{}, input.Blocks...)
	}
	if input.Wires != nil || p.Wires == nil {
		p.Wires = append([]*model.ProgramWire{}, input.Wires...)
	}
	if p.Script = cmp.Or(input.Script, p.Script); strings.TrimSpace(model.Or(p.Script, "")) == "" {
		p.Script = nil
	}
	return &p
}

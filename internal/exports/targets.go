package exports

import (
	"context"
	"fmt"
	"math/rand/v2"

	"github.com/fieldgraph/fieldgraph/ent"
	"github.com/fieldgraph/fieldgraph/ent/exporttarget"
	"github.com/fieldgraph/fieldgraph/internal/audit"
	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/platform/access"
	"github.com/fieldgraph/fieldgraph/internal/platform/errs"
	"github.com/fieldgraph/fieldgraph/internal/platform/store"
)

const (
	maxTargets = 20
	// auditType is OpenCrate's word for a target.
	auditType = "export_connector"
)

// CreateTarget adds a target, which is sent what happens from now on.
func (s *Service) CreateTarget(caller context.Context, input model.ExportTargetInput) (*ent.ExportTarget, error) {
	ctx, principal, err := access.Authorize(caller, access.ExportsManage)
	if err != nil {
		return nil, err
	}
	t, err := s.changedTarget(caller, &ent.ExportTarget{
		RealmID: principal.RealmID, Key: fmt.Sprintf("exp-%08x", rand.Uint32()), Name: input.Name, Kind: input.Kind,
		OnValues: true, OnAlarms: true, OnFaults: true, Enabled: true,
	}, model.ExportTargetUpdate{
		Influx: input.Influx, Postgres: input.Postgres, Secret: input.Secret, Selection: input.Selection,
		OnValues: input.OnValues, OnAlarms: input.OnAlarms, OnFaults: input.OnFaults, Enabled: input.Enabled,
	})
	if err != nil {
		return nil, err
	}
	return store.Update(ctx, s.store, func(ctx context.Context, tx *store.Tx) (*ent.ExportTarget, error) {
		count, err := tx.ExportTarget.Query().Count(ctx)
		if err != nil {
			return nil, err
		}
		if count >= maxTargets {
			return nil, errs.New(errs.LimitExceeded, "the realm has its limit of %d export targets", maxTargets)
		}
		create := tx.ExportTarget.Create().SetKey(t.Key).SetPosition(s.journal.Appended(tx)).SetUpdatedAt(tx.Now)
		applySettings(create.Mutation(), t)
		created, err := create.Save(ctx)
		if err != nil {
			return nil, err
		}
		tx.AfterCommit(func() { s.addWorker(created) })
		return created, audit.Record(ctx, tx, audit.Action{Verb: "create", Type: auditType, Resource: t.Key, Details: input})
	})
}

// UpdateTarget changes a target, which tries again at once and goes on from where it was.
func (s *Service) UpdateTarget(caller context.Context, key string, input model.ExportTargetUpdate) (*ent.ExportTarget, error) {
	ctx, _, err := access.Authorize(caller, access.ExportsManage)
	if err != nil {
		return nil, err
	}
	return store.Update(ctx, s.store, func(ctx context.Context, tx *store.Tx) (*ent.ExportTarget, error) {
		old, err := findTarget(ctx, tx.Client, key)
		if err != nil {
			return nil, err
		}
		t, err := s.changedTarget(caller, old, input)
		if err != nil {
			return nil, err
		}
		update := old.Update().SetUpdatedAt(tx.Now)
		applySettings(update.Mutation(), t)
		updated, err := update.Save(ctx)
		if err != nil {
			return nil, err
		}
		tx.AfterCommit(func() { s.tell(old.ID, (*worker).restart) })
		return updated, audit.Record(ctx, tx, audit.Action{Verb: "update", Type: auditType, Resource: key, Details: input})
	})
}

// DeleteTarget deletes a target with its backfills, and returns its id.
func (s *Service) DeleteTarget(ctx context.Context, key string) (int64, error) {
	ctx, _, err := access.Authorize(ctx, access.ExportsManage)
	if err != nil {
		return 0, err
	}
	return store.Update(ctx, s.store, func(ctx context.Context, tx *store.Tx) (int64, error) {
		old, err := findTarget(ctx, tx.Client, key)
		if err != nil {
			return 0, err
		}
		if err := tx.ExportTarget.DeleteOne(old).Exec(ctx); err != nil {
			return 0, err
		}
		tx.AfterCommit(func() { s.tell(old.ID, (*worker).restart) })
		return old.ID, audit.Record(ctx, tx, audit.Action{Verb: "delete", Type: auditType, Resource: key})
	})
}

// TestTarget tries a target on a connection of its own. Only settings that cannot be tried are an error.
func (s *Service) TestTarget(ctx context.Context, key string) (*model.ExportTest, error) {
	ctx, _, err := access.Authorize(ctx, access.ExportsManage)
	if err != nil {
		return nil, err
	}
	target, err := findTarget(ctx, s.store.Client, key)
	if err != nil {
		return nil, err
	}
	out, err := s.openOutlet(target)
	if err != nil {
		return nil, err
	}
	defer out.sink.Close()
	action := audit.Action{Verb: "test", Type: auditType, Resource: key}
	said, err := out.sink.Test(ctx)
	result := &model.ExportTest{Ok: err == nil, Message: out.scrub(said)}
	if err != nil {
		result.Message = out.scrub(err.Error())
		action.Err = errs.New(errs.Unavailable, "%s", result.Message)
	}
	return result, s.store.Write(ctx, func(ctx context.Context, tx *store.Tx) error { return audit.Record(ctx, tx, action) })
}

func findTarget(ctx context.Context, db *ent.Client, key string) (*ent.ExportTarget, error) {
	target, err := db.ExportTarget.Query().Where(exporttarget.Key(key)).Only(ctx)
	return target, store.OrNotFound(err, "there is no export target with the key %.100q", key)
}

// mayRead refuses a caller who could not read for themselves what a target takes.
func mayRead(caller context.Context, t *ent.ExportTarget) error {
	for _, data := range []struct {
		taken bool
		needs access.Permission
	}{{t.OnValues, access.PointsRead}, {t.OnAlarms, access.AlarmsRead}, {t.OnFaults, access.FaultsRead}} {
		if _, err := access.Require(caller, data.needs); data.taken && err != nil {
			return err
		}
	}
	return nil
}

func applySettings(m *ent.ExportTargetMutation, t *ent.ExportTarget) {
	m.SetName(t.Name)
	m.SetKind(t.Kind)
	m.SetSealedSecret(append([]byte{}, t.SealedSecret...))
	m.SetOnValues(t.OnValues)
	m.SetOnAlarms(t.OnAlarms)
	m.SetOnFaults(t.OnFaults)
	m.SetEnabled(t.Enabled)
	if t.Kind == model.ExportPostgreSQL {
		m.SetPostgres(t.Postgres)
		m.ClearInflux()
	} else {
		m.SetInflux(t.Influx)
		m.ClearPostgres()
	}
	if t.Selection == nil {
		m.ClearSelection()
	} else {
		m.SetSelection(*t.Selection)
	}
}

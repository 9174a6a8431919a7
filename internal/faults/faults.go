package faults

import (
	"context"
	"errors"
	"slices"
	"strconv"

	"github.com/fieldgraph/fieldgraph/ent"
	"github.com/fieldgraph/fieldgraph/ent/fault"
	"github.com/fieldgraph/fieldgraph/ent/faultbinding"
	"github.com/fieldgraph/fieldgraph/internal/audit"
	"github.com/fieldgraph/fieldgraph/internal/faults/detect"
	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/platform/access"
	"github.com/fieldgraph/fieldgraph/internal/platform/store"
)

var stands = fault.StateIn(model.FaultActive, model.FaultAcknowledged)

// flip is the raising or clearing of a binding's fault.
type flip struct {
	detect.Flip
	realmID, bindingID int64
	// watch is nil where a fault is cleared since its binding no longer runs.
	watch *watch
}

// storeFlips keeps those that it cannot store for the next step.
func (s *Service) storeFlips(ctx context.Context) error {
	for len(s.unstored) > 0 {
		some := s.unstored[:min(len(s.unstored), rowsPerWrite)]
		if err := s.store.Write(ctx, func(ctx context.Context, tx *store.Tx) error { return s.writeFlips(ctx, tx, some) }); err != nil {
			return err
		}
		s.unstored = s.unstored[len(some):]
	}
	s.unstored = nil
	return nil
}

// writeFlips goes by what is stored, so a flip that is written twice has its effect once.
func (s *Service) writeFlips(ctx context.Context, tx *store.Tx, flips []flip) error {
	ids := make([]int64, len(flips))
	for i, f := range flips {
		ids[i] = f.bindingID
	}
	bound, boundErr := tx.FaultBinding.Query().Where(faultbinding.IDIn(ids...)).IDs(ctx)
	found, foundErr := tx.Fault.Query().Where(fault.BindingIDIn(ids...), stands).All(ctx)
	if err := errors.Join(boundErr, foundErr); err != nil {
		return err
	}
	standing := map[int64]*ent.Fault{}
	for _, f := range found {
		standing[f.BindingID] = f
	}
	happened := outbox{}
	var changed []*watch
	for _, f := range flips {
		inside := access.SystemIn(ctx, f.realmID)
		switch old := standing[f.bindingID]; {
		case f.Raised && old == nil && slices.Contains(bound, f.bindingID):
			raised, err := raise(inside, tx, f)
			if err != nil {
				return err
			}
			standing[f.bindingID] = raised
			happened.add(model.FaultWasRaised, f.At, raised)
		case !f.Raised && old != nil:
			cleared, err := old.Update().SetState(model.FaultCleared).SetClearedAt(f.At).Save(inside)
			if err != nil {
				return err
			}
			delete(standing, f.bindingID)
			happened.add(model.FaultWasCleared, f.At, cleared)
		}
		if f.watch != nil && f.watch.unsaved() && !slices.Contains(changed, f.watch) {
			changed = append(changed, f.watch)
		}
	}
	if err := save(ctx, tx, changed); err != nil {
		return err
	}
	return happened.send(ctx, s.journal, tx)
}

func raise(ctx context.Context, tx *store.Tx, f flip) (*ent.Fault, error) {
	rule, e := f.watch.rule, f.watch.equipment
	return tx.Fault.Create().
		SetRuleID(rule.ID).SetRuleName(rule.Name).SetGuidance(rule.Guidance).SetSeverity(rule.Severity).
		SetBindingID(f.bindingID).SetEquipmentID(e.id).SetEquipmentKey(e.key).
		SetState(model.FaultActive).SetRaisedAt(f.At).SetReadings(f.Readings).SetNillableOperatingState(f.State).Save(ctx)
}

// Acknowledge marks a fault as seen. The first acknowledgement stays; another changes nothing.
func (s *Service) Acknowledge(ctx context.Context, id int64, note *string) (*ent.Fault, error) {
	ctx, caller, err := access.Authorize(ctx, access.FaultsAcknowledge)
	if err != nil {
		return nil, err
	}
	if err := model.CheckText("the note", model.Or(note, ""), maxTextBytes); err != nil {
		return nil, err
	}
	return store.Update(ctx, s.store, func(ctx context.Context, tx *store.Tx) (*ent.Fault, error) {
		found, err := tx.Fault.Get(ctx, id)
		if err != nil || found.AcknowledgedAt != nil {
			return found, store.OrNotFound(err, "there is no fault with the id %d", id)
		}
		update := found.Update().SetAcknowledgedAt(tx.Now).SetAcknowledgedBy(caller.Name).SetNillableNote(note)
		if found.State == model.FaultActive {
			update.SetState(model.FaultAcknowledged)
		}
		acknowledged, err := update.Save(ctx)
		if err != nil {
			return nil, err
		}
		happened := outbox{}
		happened.add(model.FaultWasAcknowledged, tx.Now, acknowledged)
		if err := happened.send(ctx, s.journal, tx); err != nil {
			return nil, err
		}
		return acknowledged, audit.Record(ctx, tx, audit.Action{
			Verb: "acknowledge", Type: "fdd_fault", Resource: strconv.FormatInt(id, 10),
			Details: audit.Fields{"equipmentKey": found.EquipmentKey, "rule": found.RuleName, "note": note},
		})
	})
}

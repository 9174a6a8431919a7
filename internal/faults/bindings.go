package faults

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/fieldgraph/fieldgraph/ent"
	"github.com/fieldgraph/fieldgraph/ent/asset"
	"github.com/fieldgraph/fieldgraph/ent/fault"
	"github.com/fieldgraph/fieldgraph/ent/faultbinding"
	"github.com/fieldgraph/fieldgraph/ent/faultrule"
	"github.com/fieldgraph/fieldgraph/internal/faults/detect"
	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/platform/access"
	"github.com/fieldgraph/fieldgraph/internal/platform/store"
)

// outdateRealmsInUse leaves out the realms that have nothing to bind or to clear.
func (s *Service) outdateRealmsInUse(ctx context.Context) error {
	var equipped, faulty []int64
	err := errors.Join(
		s.store.Asset.Query().Where(asset.KindEQ(model.AssetEquipment)).GroupBy(asset.FieldRealmID).Scan(ctx, &equipped),
		s.store.Fault.Query().Where(stands).GroupBy(fault.FieldRealmID).Scan(ctx, &faulty),
	)
	for _, realmID := range append(equipped, faulty...) {
		s.outdate(realmID)
	}
	return err
}

// bind makes a realm's bindings, and its monitors, what its rules and its tree call for.
func (s *Service) bind(ctx context.Context, realmID int64, now time.Time) error {
	s.suspendEdited() // The snapshot has these edits, so they must not suspend the new monitors.
	var watches []*watch
	var rows []*ent.FaultBinding
	var faulted []int64
	err := s.store.Snapshot(ctx, func(ctx context.Context) (err error) {
		rules, rulesErr := s.store.FaultRule.Query().Where(faultrule.Enabled(true)).Order(faultrule.ByID()).All(ctx)
		all, equipmentErr := s.loadEquipment(ctx)
		rows, err = s.store.FaultBinding.Query().All(ctx)
		faultsErr := s.store.Fault.Query().Where(stands).Select(fault.FieldBindingID).Scan(ctx, &faulted)
		if err = errors.Join(err, rulesErr, equipmentErr, faultsErr); err == nil {
			watches, err = s.plan(ctx, rules, all)
		}
		return err
	})
	if err != nil {
		return err
	}
	if err := s.storeBindings(ctx, watches, rows); err != nil {
		return err
	}
	isFaulted := map[int64]bool{}
	for _, id := range faulted {
		isFaulted[id] = true
	}
	s.replace(realmID, watches, isFaulted, now, s.present(ctx, realmID))
	for _, id := range faulted {
		if w := s.watches[realmID][id]; w == nil || w.monitor == nil { // Nothing else would ever clear it.
			s.unstored = append(s.unstored, flip{Flip: detect.Flip{At: now}, realmID: realmID, bindingID: id})
		}
	}
	return nil
}

// storeBindings gives each watch its row, which it creates if need be, and deletes the other rows.
func (s *Service) storeBindings(ctx context.Context, watches []*watch, rows []*ent.FaultBinding) error {
	spare := map[[3]int64]*ent.FaultBinding{}
	for _, row := range rows {
		spare[[3]int64{row.RuleID, row.EquipmentID, row.SensorID}] = row
	}
	var added []*watch
	for _, w := range watches {
		key := [3]int64{w.rule.ID, w.equipment.id, w.plan.SensorID}
		row := spare[key]
		if row == nil {
			added = append(added, w)
			continue
		}
		delete(spare, key)
		if w.id = row.ID; len(row.Memory) > 0 {
			if err := json.Unmarshal(row.Memory, &w.saved); err != nil {
				return fmt.Errorf("the state of the fault binding %d is damaged: %w", row.ID, err)
			}
		}
	}
	for some := range slices.Chunk(slices.Collect(maps.Values(spare)), rowsPerWrite) {
		ids := make([]int64, len(some))
		for i, row := range some {
			ids[i] = row.ID
		}
		err := s.store.Write(ctx, func(ctx context.Context, tx *store.Tx) error {
			_, err := tx.FaultBinding.Delete().Where(faultbinding.IDIn(ids...)).Exec(ctx)
			return err
		})
		if err != nil {
			return err
		}
	}
	for some := range slices.Chunk(added, rowsPerWrite) {
		if err := s.store.Write(ctx, func(ctx context.Context, tx *store.Tx) error { return createBindings(ctx, tx, some) }); err != nil {
			return err
		}
	}
	return nil
}

func createBindings(ctx context.Context, tx *store.Tx, watches []*watch) error {
	rows, err := tx.FaultBinding.MapCreateBulk(watches, func(create *ent.FaultBindingCreate, i int) {
		w := watches[i]
		create.SetRuleID(w.rule.ID).SetEquipmentID(w.equipment.id).SetEquipmentKey(w.equipment.key).SetSensorID(w.plan.SensorID)
	}).Save(ctx)
	for i, row := range rows {
		watches[i].id = row.ID
	}
	return err
}

// replace puts watches in the place of a realm's old ones. A monitor whose plan means the same goes on undisturbed.
func (s *Service) replace(realmID int64, watches []*watch, isFaulted map[int64]bool, now time.Time, read detect.Reader) {
	old := s.watches[realmID]
	for _, w := range old {
		for _, input := range w.plan.Inputs {
			delete(s.byPoint, input.ID)
		}
	}
	byID := make(map[int64]*watch, len(watches))
	for _, w := range watches {
		byID[w.id], w.savedAt = w, now
		if !w.plan.Complete() {
			continue
		}
		if was := old[w.id]; was != nil && was.monitor != nil {
			w.savedAt = was.savedAt
			if was.monitor.Active() == isFaulted[w.id] && was.monitor.Adopt(w.plan) {
				w.monitor = was.monitor
				w.monitor.Resume(now)
			}
		}
		if w.monitor == nil {
			w.monitor = detect.Start(w.plan, w.saved, isFaulted[w.id], now, read)
		}
		for _, input := range w.plan.Inputs {
			s.byPoint[input.ID] = append(s.byPoint[input.ID], w)
		}
	}
	if s.watches[realmID] = byID; len(byID) == 0 {
		delete(s.watches, realmID)
	}
	s.suspendEdited()
	for _, w := range watches {
		if w.monitor != nil {
			w.monitor.Advance(now)
			s.follow(w)
		}
	}
}

// Statuses returns where bindings stand, by their ids. One that is gone has none.
func (s *Service) Statuses(ctx context.Context, ids []int64) (map[int64]*model.FaultBindingStatus, error) {
	if _, err := access.Require(ctx, access.FaultsRead); err != nil {
		return nil, err
	}
	caller, err := access.Require(ctx, access.PointsRead)
	if err != nil {
		return nil, err
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	statuses, now, read := map[int64]*model.FaultBindingStatus{}, s.now(), s.present(ctx, caller.RealmID)
	for _, id := range ids {
		if w := s.watches[caller.RealmID][id]; w != nil {
			statuses[id] = w.status(now, read)
		}
	}
	return statuses, nil
}

func (w *watch) status(now time.Time, read detect.Reader) *model.FaultBindingStatus {
	status := &model.FaultBindingStatus{
		State: model.FaultBindingIncomplete, Inputs: w.plan.Readings(now, read), Missing: w.plan.Missing,
		OperatingState: detect.OperatingState(w.equipment.points, w.rule.MaxAge.Length(), now, read),
	}
	trouble := w.plan.Misfit
	if w.monitor != nil {
		status.State, trouble = w.monitor.State(), w.monitor.Failure()
	}
	if trouble != "" {
		status.Error = &trouble
	}
	return status
}

package faults

import (
	"slices"
	"sync"

	"github.com/fieldgraph/fieldgraph/internal/faults/detect"
	"github.com/fieldgraph/fieldgraph/internal/model"
)

// subject is something that plans are made from.
type subject struct {
	kind subjectKind
	id   int64
}

type subjectKind uint8

const (
	aRule subjectKind = iota
	anAsset
	aPoint
	// anySchedule has no id, since a changed schedule may have gained any point.
	anySchedule
)

// edits is what has been changed in each realm. It has its own lock, since the journal's observers
// must not wait for the engine.
type edits struct {
	mu      sync.Mutex
	byRealm map[int64]map[subject]bool
}

func (e *edits) add(realmID int64, kind subjectKind, ids []int64) {
	e.mu.Lock()
	defer e.mu.Unlock()
	if e.byRealm == nil {
		e.byRealm = map[int64]map[subject]bool{}
	}
	if e.byRealm[realmID] == nil {
		e.byRealm[realmID] = map[subject]bool{}
	}
	for _, id := range ids {
		e.byRealm[realmID][subject{kind, id}] = true
	}
}

func (e *edits) take() (taken map[int64]map[subject]bool) {
	e.mu.Lock()
	defer e.mu.Unlock()
	taken, e.byRealm = e.byRealm, nil
	return taken
}

// noteEdit outdates the realm last, so that a binding always follows the suspension.
func (s *Service) noteEdit(realmID int64, kind subjectKind, ids ...int64) {
	s.edits.add(realmID, kind, ids)
	s.outdate(realmID)
}

// suspendEdited keeps monitors from judging by what has been changed, until their realm is bound
// anew. Call it after reading values and before judging them: any edit older than they are is known by then.
func (s *Service) suspendEdited() {
	for realmID, changed := range s.edits.take() {
		for _, w := range s.watches[realmID] {
			if w.monitor != nil && w.dependsOn(changed) {
				w.monitor.Suspend()
			}
		}
	}
}

func (w *watch) dependsOn(changed map[subject]bool) bool {
	return changed[subject{aRule, w.rule.ID}] || changed[subject{anAsset, w.equipment.id}] ||
		(changed[subject{kind: anySchedule}] && w.rule.Condition.Kind == model.FaultScheduleDeviation) ||
		slices.ContainsFunc(w.equipment.points, func(p detect.Point) bool { return changed[subject{aPoint, p.ID}] })
}

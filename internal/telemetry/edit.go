package telemetry

import (
	"context"
	"maps"
	"slices"

	"github.com/fieldgraph/fieldgraph/ent"
	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/platform/store"
)

// Edit gathers what one transaction does to points, and appends it to the journal just before the
// commit. It shows each point as the transaction has left it so far; nobody else sees any of that
// until the commit is on disk.
type Edit struct {
	Tx      *store.Tx
	service *Service
	points  map[int64]*editedPoint
	realms  map[int64]*editedRealm
	// spare is room for the points that are expected, allocated at once.
	spare []editedPoint
}

type editedPoint struct {
	series
	realm *editedRealm
	// before and downsampled have what lookUp has found.
	before      map[int64]model.Value
	downsampled map[int64]bool
}

type editedRealm struct {
	defined []*Definition
	removed []int64
	// gone has the keys of the points and assets that are deleted.
	gone map[string]bool
	// created has the points that are too new for the live index.
	created map[string]*editedPoint
	batch   *Batch
	// samples indexes the batch, from the first time that a late sample must be looked up in it.
	samples map[sampleKey]model.Value
}

// Edit returns the one Edit of tx.
func (s *Service) Edit(tx *store.Tx) *Edit {
	if s.editing == nil || s.editing.Tx != tx {
		s.editing = &Edit{Tx: tx, service: s, points: map[int64]*editedPoint{}, realms: map[int64]*editedRealm{}}
		tx.BeforeCommit(s.editing.flush)
	}
	return s.editing
}

// expect makes room for this many samples of a realm, so that a large call does not grow step by step.
func (e *Edit) expect(realmID int64, samples int) {
	points := min(samples, e.service.live.count(realmID))
	if e.spare = make([]editedPoint, points); len(e.points) == 0 {
		e.points = make(map[int64]*editedPoint, points)
	}
	batch := e.realm(realmID).batch
	batch.Changes = slices.Grow(batch.Changes, samples)
}

func (e *Edit) realm(id int64) *editedRealm {
	if e.realms[id] == nil {
		e.realms[id] = &editedRealm{batch: &Batch{}, created: map[string]*editedPoint{}, gone: map[string]bool{}}
	}
	return e.realms[id]
}

// point returns nil for a point that does not exist, or no longer does.
func (e *Edit) point(id int64) *editedPoint {
	if edited, ok := e.points[id]; ok {
		return edited
	}
	if found, ok := e.service.live.get(id); ok {
		return e.open(found)
	}
	return nil
}

func (e *Edit) find(realmID int64, key string) *editedPoint {
	found, ok := e.service.live.find(realmID, key)
	if !ok {
		return e.realm(realmID).created[key]
	}
	if edited, ok := e.points[found.ID]; ok {
		return edited
	}
	return e.open(found)
}

func (e *Edit) open(found series) *editedPoint {
	if len(e.spare) == 0 {
		e.spare = make([]editedPoint, 1)
	}
	edited := &e.spare[0]
	*edited, e.spare = editedPoint{series: found, realm: e.realm(found.RealmID)}, e.spare[1:]
	e.points[found.ID] = edited
	return edited
}

// Define announces points that the transaction has created or changed.
func (e *Edit) Define(points ...*ent.Point) {
	for _, p := range points {
		edited := e.point(p.ID)
		if edited == nil {
			edited = e.open(series{Definition: definitionOf(p), state: State{At: never}})
			edited.realm.created[p.Key] = edited
		} else {
			edited.Definition = definitionOf(p)
		}
		edited.realm.defined = append(edited.realm.defined, edited.Definition)
	}
}

// Declare gives a type to a point that has none yet.
func (e *Edit) Declare(ctx context.Context, pointID int64, valueType model.ValueType) error {
	if p := e.point(pointID); p == nil || p.Type != "" || valueType == "" {
		return nil
	}
	updated, err := e.Tx.Point.UpdateOneID(pointID).SetValueType(valueType).Save(ctx)
	if err == nil {
		e.Define(updated)
	}
	return err
}

// Remove announces points that the transaction has deleted.
func (e *Edit) Remove(pointIDs ...int64) {
	for _, id := range pointIDs {
		if p := e.point(id); p != nil {
			p.add(Removed, removedState)
			p.realm.removed = append(p.realm.removed, id)
			e.Forget(p.RealmID, p.Key)
			e.points[id] = nil
		}
	}
}

// State returns a point's state so far, and whether the point exists.
func (e *Edit) State(pointID int64) (State, bool) {
	if p := e.point(pointID); p != nil {
		return p.state, true
	}
	return State{At: never}, false
}

// SetStatus sets and clears flags. If that changes nothing, or the point is gone, there is no event.
func (e *Edit) SetStatus(pointID int64, set, unset model.Status) {
	state, _ := e.State(pointID)
	e.Show(pointID, state.Value, set, unset)
}

// SetValue stores a sample stamped now, and sets and clears flags in the same event.
func (e *Edit) SetValue(pointID int64, value model.Value, set, unset model.Status) {
	if p := e.point(pointID); p != nil {
		p.add(Live, State{At: e.stamp(p), Value: value, Status: p.state.Status&^unset | set})
	}
}

// stamp returns now, or just after the point's newest sample if that is no older.
func (e *Edit) stamp(p *editedPoint) int64 { return max(e.Tx.Now.UnixMicro(), p.state.At+1) }

func (p *editedPoint) add(class Class, state State) {
	batch := p.realm.batch
	batch.Changes = append(batch.Changes, Change{
		Point: p.Definition, State: state, Class: class, StatusChanged: state.Status != p.state.Status,
	})
	if class != Late {
		p.state = state
	}
	if p.realm.samples != nil && isSample(class) {
		p.realm.samples[sampleKey{p.ID, state.At}] = state.Value
	}
}

func isSample(class Class) bool { return class == Live || class == Late }

func (e *Edit) flush(ctx context.Context) error {
	s := e.service
	s.editing = nil
	samples := 0
	for _, realmID := range slices.Sorted(maps.Keys(e.realms)) {
		realm := e.realms[realmID]
		if err := e.announce(ctx, realmID, realm); err != nil {
			return err
		}
		if len(realm.batch.Changes) > 0 || realm.batch.filedAt != 0 {
			if err := s.Changes.Append(ctx, s.journal, e.Tx, realmID, realm.batch); err != nil {
				return err
			}
		}
		for i := range realm.batch.Changes {
			if isSample(realm.batch.Changes[i].Class) {
				samples++
			}
		}
	}
	e.Tx.AfterCommit(func() { s.stored.Add(float64(samples)) })
	return nil
}

package telemetry

import (
	"sync"
	"sync/atomic"

	"github.com/fieldgraph/fieldgraph/internal/assets/tagexpr"
	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/platform/journal"
	"github.com/fieldgraph/fieldgraph/internal/telemetry/chunk"
)

// series is what memory holds of one point.
type series struct {
	*Definition
	state State
	// unsealed is the samples that the journal has and the chunks do not.
	unsealed chunk.Log
	// changedAt is the last journal entry that touched it, or 0 if that is sealed.
	changedAt int64
	unstored  bool
}

func (s *series) shown() model.PointState {
	state := s.state.public()
	if s.unstored {
		state.Status |= model.StatusStale
	}
	return state
}

// live is the present state of every point. It changes only by following the journal, and by
// forgetting what has been sealed.
type live struct {
	mu     sync.RWMutex
	byID   map[int64]*series
	byKey  map[int64]map[string]*series     // By realm first.
	byTerm map[int64]tagexpr.Index[*series] // Likewise.
	// seq is the last entry applied, and loadedAt the end of the journal at the start.
	seq, loadedAt int64
	filed         map[int64]filed // By realm.
	// followersByTerm counts the subscribers who select by more than keys. While there are none, a
	// batch need not say which terms it concerns.
	followersByTerm atomic.Int64

	// changed is the points whose state or samples are not sealed, and backlog what a start would
	// have to replay, in bytes.
	changed map[int64]struct{}
	backlog int
}

// Replaying an entry costs about as much as this many bytes of samples.
const entryBacklog = 256

func newLive() *live {
	return &live{
		byID: map[int64]*series{}, byKey: map[int64]map[string]*series{}, byTerm: map[int64]tagexpr.Index[*series]{},
		filed: map[int64]filed{}, changed: map[int64]struct{}{},
	}
}

func (l *live) define(definitions ...*Definition) {
	l.mu.Lock()
	defer l.mu.Unlock()
	for _, point := range definitions {
		if l.byKey[point.RealmID] == nil {
			l.byKey[point.RealmID], l.byTerm[point.RealmID] = map[string]*series{}, tagexpr.Index[*series]{}
		}
		s, index := l.byID[point.ID], l.byTerm[point.RealmID]
		if s == nil {
			s = &series{state: State{At: never}}
			l.byID[point.ID], l.byKey[point.RealmID][point.Key] = s, s
		} else {
			index.Remove(s, s.terms)
		}
		s.Definition, point.terms = point, point.Facts().Terms()
		index.Add(s, s.terms)
	}
}

// apply may be given entries that are sealed already: that changes nothing in the end, since each
// change holds a whole state and a sample replaces any other at its time.
func (l *live) apply(entry *journal.Entry, batch *Batch) (sealDue bool) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.seq = entry.Seq
	l.backlog += entryBacklog
	batch.followersByTerm = &l.followersByTerm
	if batch.filedAt != 0 && batch.filedAt == l.filed[entry.RealmID].seq {
		batch.filed, l.filed[entry.RealmID] = l.filed[entry.RealmID].waiting, filed{seq: batch.filedAt}
	}
	for i := range batch.Changes {
		change := &batch.Changes[i]
		if change.Point == nil {
			continue
		}
		s := l.byID[change.Point.ID]
		if s == nil {
			continue
		}
		if change.Class == Removed {
			l.remove(s)
			continue
		}
		if change.Class != Late {
			s.state = change.State
		}
		if change.Class != StatusOnly {
			before := s.unsealed.Size()
			s.unsealed = s.unsealed.Add(chunk.Sample{At: change.At, Value: change.Value})
			l.backlog += s.unsealed.Size() - before
			sealDue = sealDue || s.unsealed.Size() >= sealPointBytes
		}
		if s.changedAt == 0 {
			l.changed[s.ID] = struct{}{}
		}
		s.changedAt = entry.Seq
	}
	return sealDue || l.backlog >= sealBacklog
}

func (l *live) remove(s *series) {
	delete(l.byID, s.ID)
	delete(l.changed, s.ID)
	l.byTerm[s.RealmID].Remove(s, s.terms)
	if keys := l.byKey[s.RealmID]; keys[s.Key] == s {
		delete(keys, s.Key)
	}
}

// get returns a copy, which stays as it is without the lock.
func (l *live) get(id int64) (series, bool) {
	l.mu.RLock()
	defer l.mu.RUnlock()
	return copyOf(l.byID[id])
}

func (l *live) find(realmID int64, key string) (series, bool) {
	l.mu.RLock()
	defer l.mu.RUnlock()
	return copyOf(l.byKey[realmID][key])
}

func copyOf(s *series) (series, bool) {
	if s == nil {
		return series{state: State{At: never}}, false
	}
	return *s, true
}

func (l *live) definition(id int64) *Definition {
	s, _ := l.get(id)
	return s.Definition
}

func (l *live) count(realmID int64) int {
	l.mu.RLock()
	defer l.mu.RUnlock()
	return len(l.byKey[realmID])
}

package schedules

import (
	"maps"
	"slices"
	"sync"
	"time"
)

// everyRealm stands for all of them, as at a start.
const everyRealm = 0

// atOnce is earlier than any reading of the clock.
var atOnce = time.Unix(0, 0)

// task is a point that schedules have to do with.
type task struct {
	realmID, pointID int64
	// lane is its device or MQTT source, or else its realm. The points of a lane are settled one
	// after another and the lanes side by side, so that a dead device delays only its own points.
	lane int64
}

type entry struct {
	task
	// due is zero while nothing is planned.
	due    time.Time
	queued bool
}

// agenda says when to look at what. A start rebuilds it from the tables.
type agenda struct {
	// wake has a value when something is due at once.
	wake chan struct{}
	// dispatching lets one survey run at a time.
	dispatching sync.Mutex

	mu sync.Mutex
	// surveys has the realms whose assignments are to be read again, and when.
	surveys map[int64]time.Time
	points  map[int64]*entry
	// earliest is no later than any point's due, or zero. lastSeen is the last reading of the clock.
	earliest, lastSeen time.Time
	// lanes has the queue of each lane that is at work. idle is signalled when one ends.
	lanes map[int64][]*entry
	idle  sync.Cond
}

func newAgenda() *agenda {
	a := &agenda{
		wake: make(chan struct{}, 1), surveys: map[int64]time.Time{everyRealm: atOnce},
		points: map[int64]*entry{}, lanes: map[int64][]*entry{},
	}
	a.idle.L = &a.mu
	return a
}

func (a *agenda) ring() {
	select {
	case a.wake <- struct{}{}:
	default:
	}
}

func (a *agenda) surveySoon(realmID int64) {
	a.surveyAt(realmID, atOnce)
	a.ring()
}

func (a *agenda) surveyAt(realmID int64, when time.Time) {
	a.mu.Lock()
	defer a.mu.Unlock()
	a.surveys[realmID] = earlier(a.surveys[realmID], when)
}

// takeSurveys returns the realms that are due. A clock that was put back makes all of them so.
func (a *agenda) takeSurveys(now time.Time) (realmIDs []int64) {
	a.mu.Lock()
	defer a.mu.Unlock()
	if now.Before(a.lastSeen) {
		a.surveys[everyRealm] = atOnce
	}
	a.lastSeen = now
	for _, realmID := range slices.Sorted(maps.Keys(a.surveys)) {
		if !a.surveys[realmID].After(now) {
			realmIDs = append(realmIDs, realmID)
			delete(a.surveys, realmID)
		}
	}
	return realmIDs
}

// settleSoon ignores a point that no schedule has to do with.
func (a *agenda) settleSoon(pointID int64) {
	a.mu.Lock()
	defer a.mu.Unlock()
	if e := a.points[pointID]; e != nil {
		e.due, a.earliest = atOnce, atOnce
		a.ring()
	}
}

// settleAt has a point settled no later than when; a zero time only notes the point. Settling too
// early does no harm, so of two plans the earlier stands.
func (a *agenda) settleAt(t task, when time.Time) {
	a.mu.Lock()
	defer a.mu.Unlock()
	e := a.points[t.pointID]
	if e == nil {
		e = &entry{task: t}
		a.points[t.pointID] = e
	}
	e.due, a.earliest = earlier(e.due, when), earlier(a.earliest, when)
}

// forget drops a point, unless something has been planned for it meanwhile.
func (a *agenda) forget(pointID int64) {
	a.mu.Lock()
	defer a.mu.Unlock()
	if e := a.points[pointID]; e != nil && e.due.IsZero() && !e.queued {
		delete(a.points, pointID)
	}
}

// enqueue puts the points that are due in their lanes, and returns the lanes that need a worker.
func (a *agenda) enqueue(now time.Time) (opened []int64) {
	a.mu.Lock()
	defer a.mu.Unlock()
	if a.earliest.IsZero() || a.earliest.After(now) {
		return nil
	}
	a.earliest = time.Time{}
	for _, e := range a.points {
		if e.due.IsZero() || e.due.After(now) {
			a.earliest = earlier(a.earliest, e.due)
			continue
		}
		if e.due = (time.Time{}); e.queued {
			continue
		}
		if _, working := a.lanes[e.lane]; !working {
			opened = append(opened, e.lane)
		}
		e.queued, a.lanes[e.lane] = true, append(a.lanes[e.lane], e)
	}
	return opened
}

// next returns a lane's next point, or ends the lane.
func (a *agenda) next(lane int64) (task, bool) {
	a.mu.Lock()
	defer a.mu.Unlock()
	queue := a.lanes[lane]
	if len(queue) == 0 {
		delete(a.lanes, lane)
		a.idle.Broadcast()
		return task{}, false
	}
	queue[0].queued, a.lanes[lane] = false, queue[1:]
	return queue[0].task, true
}

func (a *agenda) awaitIdle() {
	a.mu.Lock()
	defer a.mu.Unlock()
	for len(a.lanes) > 0 {
		a.idle.Wait()
	}
}

// earlier takes the zero time for never.
func earlier(a, b time.Time) time.Time {
	if a.IsZero() || (!b.IsZero() && b.Before(a)) {
		return b
	}
	return a
}

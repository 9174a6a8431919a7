package alarms

import (
	"cmp"
	"container/heap"
	"time"
)

// agenda is a heap of the monitors that wait for a time, the first due on top.
type agenda []*monitor

// set moves a monitor to its time, or takes it off if that is zero.
func (a *agenda) set(m *monitor, due time.Time) {
	m.due = due
	switch queued := m.slot > 0; {
	case queued && due.IsZero():
		heap.Remove(a, m.slot-1)
	case queued:
		heap.Fix(a, m.slot-1)
	case !due.IsZero():
		heap.Push(a, m)
	}
}

func (a *agenda) Len() int { return len(*a) }

func (a *agenda) Less(i, j int) bool {
	x, y := (*a)[i], (*a)[j]
	return cmp.Or(x.due.Compare(y.due), cmp.Compare(x.rule.ID, y.rule.ID)) < 0
}

func (a *agenda) Swap(i, j int) {
	all := *a
	all[i], all[j] = all[j], all[i]
	all[i].slot, all[j].slot = i+1, j+1
}

func (a *agenda) Push(item any) {
	m := item.(*monitor)
	*a = append(*a, m)
	m.slot = len(*a)
}

func (a *agenda) Pop() any {
	last := len(*a) - 1
	m := (*a)[last]
	(*a)[last], *a, m.slot = nil, (*a)[:last], 0
	return m
}

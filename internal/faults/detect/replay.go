package detect

import (
	"slices"
	"time"

	"github.com/fieldgraph/fieldgraph/internal/model"
)

// Replay takes a complete plan through history from one time to another, and returns the faults
// that it would have raised. Samples from before the start only give the inputs their first values.
// ask must give the monitor its Answer.
func Replay(
	plan *Plan, history map[int64][]model.Sample, from, to time.Time, ask func(*Monitor) error,
) (episodes []*model.FaultEpisode, err error) {
	first := map[int64]model.PointState{}
	var changes []Change
	for _, input := range plan.Inputs {
		for _, sample := range history[input.ID] {
			if state := (model.PointState{Value: sample.Value, Time: sample.Time}); !sample.Time.After(from) {
				first[input.ID] = state
			} else if !sample.Time.After(to) {
				changes = append(changes, Change{input.ID, state})
			}
		}
	}
	slices.SortStableFunc(changes, func(a, b Change) int { return a.State.Time.Compare(b.State.Time) })

	m := Start(plan, Memory{}, false, from, func(id int64) model.PointState { return first[id] })
	for len(changes) > 0 || !m.Due().After(to) {
		if len(changes) == 0 || m.Due().Before(changes[0].State.Time) {
			m.Advance(m.Due())
		} else {
			now, together := changes[0].State.Time, 1
			for together < len(changes) && changes[together].State.Time.Equal(now) {
				together++
			}
			m.Take(now, changes[:together])
			changes = changes[together:]
		}
		if m.Asking() {
			if err := ask(m); err != nil {
				return nil, err
			}
		}
	}
	for _, flip := range m.Flips() {
		if flip.Raised {
			episodes = append(episodes, &model.FaultEpisode{RaisedAt: flip.At, OperatingState: flip.State, Readings: flip.Readings})
		} else {
			episodes[len(episodes)-1].ClearedAt = &flip.At
		}
	}
	return episodes, nil
}

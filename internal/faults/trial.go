package faults

import (
	"context"
	"errors"
	"slices"
	"time"

	"github.com/fieldgraph/fieldgraph/ent"
	"github.com/fieldgraph/fieldgraph/ent/asset"
	"github.com/fieldgraph/fieldgraph/ent/predicate"
	"github.com/fieldgraph/fieldgraph/internal/faults/detect"
	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/platform/access"
	"github.com/fieldgraph/fieldgraph/internal/platform/errs"
	"github.com/fieldgraph/fieldgraph/internal/telemetry"
)

// The bounds of one trial.
const (
	day             = 24 * time.Hour
	maxTrialSpan    = 31 * day
	maxTrialSamples = 1_000_000
	maxTrialChecks  = 10_000_000
	maxTrialScripts = 20_000
	maxTrialTime    = 30 * time.Second
)

func tooMuch(what string, limit any) error {
	return errs.New(errs.LimitExceeded, "the trial takes more than %v %s; try a shorter time, or give an equipmentKey", limit, what)
}

// Try runs a rule over history, with the tree, tags, units and schedules of today. It changes nothing.
func (s *Service) Try(ctx context.Context, query model.FaultTrialQuery) (*model.FaultTrial, error) {
	if _, err := access.Require(ctx, access.PointsRead); err != nil {
		return nil, err
	}
	ctx, caller, err := access.Authorize(ctx, access.FaultsManage)
	if err != nil {
		return nil, err
	}
	t := &trial{Service: s, realmID: caller.RealmID, from: query.From, to: query.To}
	if now := s.now(); t.to.After(now) {
		t.to = now
	}
	switch {
	case !query.From.Before(query.To) || t.from.After(t.to):
		return nil, errs.New(errs.Invalid, "from must be before to, and in the past")
	case t.to.Sub(t.from) > maxTrialSpan:
		return nil, errs.New(errs.LimitExceeded, "a trial may span at most 31 days")
	}
	rule, err := t.rule(ctx, query)
	if err != nil {
		return nil, err
	}
	select {
	case s.trying <- struct{}{}:
		defer func() { <-s.trying }()
	case <-ctx.Done():
		return nil, ctx.Err()
	}
	late := tooMuch("of time", maxTrialTime)
	ctx, cancel := context.WithTimeoutCause(ctx, maxTrialTime, late)
	defer cancel()
	result, err := t.run(ctx, rule, query)
	if err != nil && errors.Is(context.Cause(ctx), late) {
		return nil, late
	}
	return result, err
}

// trial counts what one call of Try has used.
type trial struct {
	*Service
	realmID          int64
	from, to         time.Time
	samples, scripts int
}

func (t *trial) rule(ctx context.Context, query model.FaultTrialQuery) (*ent.FaultRule, error) {
	base := new(defaultRule())
	base.Name = "trial"
	if query.RuleID != nil {
		var err error
		if base, err = t.findRule(ctx, *query.RuleID); err != nil {
			return nil, err
		}
	} else if query.Rule == nil {
		return nil, errs.New(errs.Invalid, "give the id of a rule, a rule, or both")
	}
	input := model.Or(query.Rule, model.FaultRuleInput{})
	rule, err := edited(*base, input)
	if err == nil {
		err = t.checkScript(ctx, t.realmID, input.Condition)
	}
	return &rule, err
}

func (t *trial) run(ctx context.Context, rule *ent.FaultRule, query model.FaultTrialQuery) (*model.FaultTrial, error) {
	var only []predicate.Asset
	if query.EquipmentKey != nil {
		only = append(only, asset.Key(*query.EquipmentKey))
	}
	all, err := t.loadEquipment(ctx, only...)
	if err != nil {
		return nil, err
	}
	if query.EquipmentKey != nil && len(all) == 0 {
		return nil, errs.New(errs.NotFound, "there is no equipment with the key %.100q", *query.EquipmentKey)
	}
	watches, err := t.plan(ctx, []*ent.FaultRule{rule}, all)
	if err != nil {
		return nil, err
	}
	result := &model.FaultTrial{Incomplete: len(watches)}
	watches = slices.DeleteFunc(watches, func(w *watch) bool { return !w.plan.Complete() })
	result.Tried, result.Incomplete = len(watches), result.Incomplete-len(watches)
	if len(watches)*int(t.to.Sub(t.from)/detect.Interval) > maxTrialChecks {
		return nil, tooMuch("checks", maxTrialChecks)
	}
	for _, w := range watches {
		episodes, err := t.replay(ctx, w)
		if err != nil {
			return nil, err
		}
		result.EpisodeCount += len(episodes)
		result.Episodes = append(result.Episodes, episodes...)
		slices.SortStableFunc(result.Episodes, func(a, b *model.FaultEpisode) int { return a.RaisedAt.Compare(b.RaisedAt) })
		result.Episodes = result.Episodes[:min(len(result.Episodes), query.First)]
	}
	return result, nil
}

func (t *trial) replay(ctx context.Context, w *watch) (episodes []*model.FaultEpisode, err error) {
	history := map[int64][]model.Sample{}
	for _, input := range w.plan.Inputs {
		if history[input.ID], err = t.history(ctx, input); err != nil {
			return nil, err
		}
	}
	episodes, err = detect.Replay(w.plan, history, t.from, t.to, func(m *detect.Monitor) error {
		if t.scripts++; t.scripts > maxTrialScripts {
			return tooMuch("runs of the script", maxTrialScripts)
		}
		question := m.Ask()
		result, err := t.ask(ctx, t.realmID, question)
		if failure := scriptRefusal(err); failure != nil && errs.CodeOf(failure) != errs.Invalid {
			return failure
		}
		if m.Answer(question, result, err); m.Failure() != "" {
			return errs.New(errs.Invalid, "condition: script: on %q at %s: %s", w.equipment.key, model.FormatTime(question.Now()), m.Failure())
		}
		return nil
	})
	for _, episode := range episodes {
		episode.EquipmentKey = w.equipment.key
	}
	return episodes, err
}

// history returns an input's samples in the trial's time, and the one before that if it is still evidence.
func (t *trial) history(ctx context.Context, input detect.Input) ([]model.Sample, error) {
	reaches := []time.Duration{input.MaxAge}
	if input.MaxAge == 0 { // It may have been set at any time.
		reaches = []time.Duration{time.Hour, day, 31 * day, 366 * day, 100 * 366 * day}
	}
	var before []model.Sample
	for i := 0; i < len(reaches) && len(before) == 0; i++ {
		var err error
		if before, err = t.samplesOf(ctx, input.ID, t.from.Add(-reaches[i]), t.from); err != nil {
			return nil, err
		}
	}
	within, err := t.samplesOf(ctx, input.ID, t.from, t.to.Add(time.Microsecond))
	return slices.Concat(before[max(len(before)-1, 0):], within), err
}

func (t *trial) samplesOf(ctx context.Context, pointID int64, from, to time.Time) (samples []model.Sample, err error) {
	query := telemetry.HistoryQuery{From: from, To: to, First: t.points.MaxSamples()}
	for {
		pages, err := t.points.History(ctx, []int64{pointID}, query)
		if err != nil {
			return nil, err
		}
		page := pages[pointID]
		if t.samples += len(page.Samples); t.samples > maxTrialSamples {
			return nil, tooMuch("samples", maxTrialSamples)
		}
		if samples, query.After = append(samples, page.Samples...), page.Next; page.Next == nil {
			return samples, nil
		}
	}
}

package opensense

import (
	"cmp"
	"context"
	"strings"
	"time"

	"github.com/fieldgraph/fieldgraph/ent"
	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/platform/errs"
)

const (
	maxGraceMinutes  = 360
	maxWindowMinutes = 31 * 24 * 60
)

var (
	ruleKinds = map[string]model.AlarmKind{
		"range": model.Range, "delta": model.Delta, "derivative": model.Derivative, "absence": model.Stale, "comparison": model.Comparison,
	}
	severities = map[string]model.Severity{"alarm": model.SeverityCritical, "warn": model.SeverityWarning}
	ruleNames  = strings.NewReplacer(
		"okMin", "ok_min", "okMax", "ok_max", "maxDelta", "max_delta", "minRate", "min_rate", "maxRate", "max_rate",
		"interval", "interval_s", "timeout", "min_interval_s", "otherPointKey", "another_channel", "STALE rule", "rule of absence",
	)
)

// rule has the parameters of its own kind only.
type rule struct {
	ID             string   `json:"id"`
	ChannelID      string   `json:"channel_id"`
	Kind           string   `json:"kind"`
	Interval       *int32   `json:"interval_s,omitempty"`
	MinInterval    *int32   `json:"min_interval_s,omitempty"`
	AnotherChannel *string  `json:"another_channel,omitempty"`
	Grace          int32    `json:"grace_min"`
	Severity       string   `json:"severity" jsonschema:"enum=alarm,enum=warn"`
	Enabled        bool     `json:"enabled"`
	Windows        []window `json:"windows,omitempty"`
	bounds
}

// bounds is model.AlarmBounds under the dialect's names.
type bounds struct {
	Limit    *float64 `json:"limit,omitempty"`
	OkMin    *float64 `json:"ok_min,omitempty"`
	OkMax    *float64 `json:"ok_max,omitempty"`
	MaxDelta *float64 `json:"max_delta,omitempty"`
	MinRate  *float64 `json:"min_rate,omitempty"`
	MaxRate  *float64 `json:"max_rate,omitempty"`
	Offset   *float64 `json:"offset,omitempty"`
}

type window struct {
	Rrule    string `json:"rrule"`
	Duration int32  `json:"duration_min"`
	bounds
}

func ruleOf(r *ent.AlarmRule, err error) (rule, error) {
	if err != nil {
		return rule{}, reworded(err, ruleNames)
	}
	kind := lower(r.Kind)
	if r.Kind == model.Stale {
		kind = "absence"
	}
	return rule{
		ID: ruleIDs.format(r.ID), ChannelID: channelIDs.format(r.PointID), Kind: kind,
		Interval: countOf(r.Interval, time.Second), MinInterval: countOf(r.Timeout, time.Second),
		AnotherChannel: channelIDs.formatOrNil(r.OtherPointID), Grace: *countOf(&r.OnDelay, time.Minute),
		Severity: severityOf(r.Severity), Enabled: r.Enabled, Windows: windowsOf(r),
		bounds: bounds{r.Limit, r.OkMin, r.OkMax, r.MaxDelta, r.MinRate, r.MaxRate, r.Offset},
	}, nil
}

func severityOf(severity model.Severity) string {
	if severity.AtLeast(model.SeverityCritical) {
		return "alarm"
	}
	return "warn"
}

func windowsOf(r *ent.AlarmRule) (windows []window) {
	for _, w := range r.Windows {
		windows = append(windows, window{w.Rrule, *countOf(&w.Duration, time.Minute), bounds(w.AlarmBounds)})
	}
	return windows
}

// rangeSettings are what a sensor's PATCH shares with a rule.
type rangeSettings struct {
	OkMin   nullable[float64] `json:"ok_min,omitempty" jsonschema:"nullable"`
	OkMax   nullable[float64] `json:"ok_max,omitempty" jsonschema:"nullable"`
	Grace   *int32            `json:"grace_min,omitempty"`
	Windows []window          `json:"windows,omitempty"`
}

func (s rangeSettings) decode() (update model.AlarmRuleUpdate, err error) {
	switch grace := model.Or(s.Grace, 0); {
	case grace < 0:
		return update, errs.New(errs.Invalid, "grace_min must not be negative")
	case grace > maxGraceMinutes:
		return update, errs.New(errs.Invalid, "grace_min is %d, and the limit is %d", grace, maxGraceMinutes).Because("GRACE_TOO_LONG")
	}
	update.OnDelay = durationOf(s.Grace, time.Minute)
	update.OkMin, update.OkMax = boundOf(s.OkMin, model.SettingOkMin, &update), boundOf(s.OkMax, model.SettingOkMax, &update)
	if s.Windows != nil {
		update.Windows = []*model.AlarmWindow{}
	}
	for i, w := range s.Windows {
		if w.Duration < 1 || w.Duration > maxWindowMinutes {
			return update, errs.New(errs.Invalid, "windows[%d]: duration_min must be from 1 minute to 31 days", i)
		}
		update.Windows = append(update.Windows, &model.AlarmWindow{
			Rrule: w.Rrule, Duration: *durationOf(&w.Duration, time.Minute), AlarmBounds: model.AlarmBounds(w.bounds),
		})
	}
	return update, nil
}

// boundOf returns a bound that is given, and has the update clear one that is null.
func boundOf(bound nullable[float64], setting model.AlarmRuleSetting, update *model.AlarmRuleUpdate) *float64 {
	if bound.isNull() {
		update.Clear = append(update.Clear, setting)
	}
	return bound.value
}

type ruleRequest struct {
	byID
	Body struct {
		Kind *string `json:"kind,omitempty" jsonschema:"enum=range,enum=delta,enum=derivative,enum=absence,enum=comparison"`
		rangeSettings
		MaxDelta       *float64          `json:"max_delta,omitempty"`
		Interval       *int32            `json:"interval_s,omitempty"`
		MinRate        nullable[float64] `json:"min_rate,omitempty" jsonschema:"nullable"`
		MaxRate        nullable[float64] `json:"max_rate,omitempty" jsonschema:"nullable"`
		MinInterval    *int32            `json:"min_interval_s,omitempty"`
		AnotherChannel *string           `json:"another_channel,omitempty"`
		Offset         *float64          `json:"offset,omitempty"`
		Severity       *string           `json:"severity,omitempty" jsonschema:"enum=alarm,enum=warn"`
		Enabled        *bool             `json:"enabled,omitempty"`
	}
}

func (a *api) decodeRule(ctx context.Context, in ruleRequest) (model.AlarmRuleUpdate, error) {
	body := in.Body
	update, err := body.decode()
	if err != nil {
		return update, err
	}
	update.MaxDelta, update.Offset, update.Enabled = body.MaxDelta, body.Offset, body.Enabled
	update.Interval, update.Timeout = durationOf(body.Interval, time.Second), durationOf(body.MinInterval, time.Second)
	update.MinRate = boundOf(body.MinRate, model.SettingMinRate, &update)
	update.MaxRate = boundOf(body.MaxRate, model.SettingMaxRate, &update)
	if body.Severity != nil {
		severity, known := severities[*body.Severity]
		if !known {
			return update, errs.New(errs.Invalid, "severity must be alarm or warn")
		}
		update.Severity = &severity
	}
	if body.AnotherChannel != nil {
		other, err := a.findSensor(ctx, channelIDs, *body.AnotherChannel)
		if err != nil {
			return update, errs.In(err, "another_channel")
		}
		update.OtherPointKey = &other.Key
	}
	return update, nil
}

func (a *api) findRule(ctx context.Context, id string) (*ent.AlarmRule, error) {
	found, err := a.graph.Query().AlarmRules(ctx, new(1), nil, nil, nil, &ent.AlarmRuleWhereInput{ID: new(ruleIDs.parse(id))}, nil)
	if err != nil {
		return nil, err
	}
	if len(found.Edges) == 0 {
		return nil, ruleIDs.notFound(id)
	}
	return found.Edges[0].Node, nil
}

func (a *api) listRules(ctx context.Context, in children) (list[rule], error) {
	first, after, pageErr := a.page(in.pageParams)
	p, err := a.findSensor(ctx, channelIDs, in.ID)
	if err := cmp.Or(err, pageErr); err != nil {
		return list[rule]{}, err
	}
	found, err := a.graph.Query().AlarmRules(ctx, first, after, nil, nil, &ent.AlarmRuleWhereInput{PointID: &p.ID}, nil)
	if err != nil {
		return list[rule]{}, inQuery(err)
	}
	return listOf(found.Edges, found.PageInfo, func(edge *ent.AlarmRuleEdge) (rule, error) { return ruleOf(edge.Node, nil) })
}

func (a *api) createRule(ctx context.Context, in ruleRequest) (rule, error) {
	p, err := a.findSensor(ctx, channelIDs, in.ID)
	if err != nil {
		return rule{}, err
	}
	kind, known := ruleKinds[model.Or(in.Body.Kind, "range")]
	if !known {
		return rule{}, errs.New(errs.Invalid, "kind must be range, delta, derivative, absence or comparison").Because(errs.UnknownKind)
	}
	settings, err := a.decodeRule(ctx, in)
	if err != nil {
		return rule{}, err
	}
	settings.Clear, settings.Severity = nil, cmp.Or(settings.Severity, new(model.SeverityCritical))
	return ruleOf(a.graph.Mutation().CreateAlarmRule(ctx, model.AlarmRuleInput{PointKey: p.Key, Kind: kind, AlarmRuleUpdate: settings}))
}

func (a *api) updateRule(ctx context.Context, in ruleRequest) (rule, error) {
	old, err := a.findRule(ctx, in.ID)
	if err != nil {
		return rule{}, err
	}
	if in.Body.Kind != nil && ruleKinds[*in.Body.Kind] != old.Kind {
		return rule{}, errs.New(errs.Invalid, "kind cannot be changed; create another rule")
	}
	settings, err := a.decodeRule(ctx, in)
	if err != nil {
		return rule{}, err
	}
	return ruleOf(a.graph.Mutation().UpdateAlarmRule(ctx, old.ID, settings))
}

func (a *api) deleteRule(ctx context.Context, id string) error {
	old, err := a.findRule(ctx, id)
	if err == nil {
		_, err = a.graph.Mutation().DeleteAlarmRule(ctx, old.ID)
	}
	return err
}

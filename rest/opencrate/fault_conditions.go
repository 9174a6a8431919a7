package opencrate

import (
	"time"

	"github.com/fieldgraph/fieldgraph/internal/model"
)

// faultCondition has exactly one of its fields.
type faultCondition struct {
	AllTrue           *faultPredicates `json:"AllTrue,omitempty"`
	AnyTrue           *faultPredicates `json:"AnyTrue,omitempty"`
	SensorBounds      *faultSettings   `json:"SensorBounds,omitempty"`
	StuckValue        *faultSettings   `json:"StuckValue,omitempty"`
	CountInWindow     *faultSettings   `json:"CountInWindow,omitempty"`
	ScheduleDeviation *faultSettings   `json:"ScheduleDeviation,omitempty"`
	Custom            *faultSettings   `json:"Custom,omitempty"`
}

type faultPredicates struct {
	Predicates       []faultPredicate `json:"predicates"`
	DelaySecs        float64          `json:"delay_secs"`
	ApplicableStates []string         `json:"applicable_states" jsonschema:"nullable"`
}

// faultSettings serves all the other conditions, each of which has only its own fields.
type faultSettings struct {
	PointRef         *model.FaultPointRef `json:"point_ref,omitempty"`
	Low              *float64             `json:"low,omitempty"`
	High             *float64             `json:"high,omitempty"`
	DurationSecs     *float64             `json:"duration_secs,omitempty"`
	Tolerance        *float64             `json:"tolerance,omitempty"`
	ThresholdCount   *int                 `json:"threshold_count,omitempty"`
	WindowSecs       *float64             `json:"window_secs,omitempty"`
	Script           *string              `json:"script,omitempty"`
	DelaySecs        *float64             `json:"delay_secs,omitempty"`
	ApplicableStates []string             `json:"applicable_states,omitempty"`
}

type faultPredicate struct {
	PointRef model.FaultPointRef `json:"point_ref"`
	Op       string              `json:"op" jsonschema:"enum=Gt,enum=Lt,enum=Gte,enum=Lte,enum=Eq,enum=Neq"`
	Value    struct {
		Literal    *float64             `json:"Literal,omitempty"`
		PointValue *model.FaultPointRef `json:"PointValue,omitempty"`
	} `json:"value"`
	Tolerance float64 `json:"tolerance"`
}

func (w *faultCondition) withPredicates() map[model.FaultConditionKind]**faultPredicates {
	return map[model.FaultConditionKind]**faultPredicates{model.FaultAllTrue: &w.AllTrue, model.FaultAnyTrue: &w.AnyTrue}
}

func (w *faultCondition) withSettings() map[model.FaultConditionKind]**faultSettings {
	return map[model.FaultConditionKind]**faultSettings{
		model.FaultSensorBounds: &w.SensorBounds, model.FaultStuckValue: &w.StuckValue, model.FaultCountInWindow: &w.CountInWindow,
		model.FaultScheduleDeviation: &w.ScheduleDeviation, model.FaultCustom: &w.Custom,
	}
}

func faultConditionOf(c *model.FaultCondition) (w faultCondition) {
	var states []string
	for _, state := range c.States {
		states = append(states, pascal(state))
	}
	if field := w.withSettings()[c.Kind]; field != nil {
		*field = &faultSettings{
			PointRef: c.Point, Low: c.Low, High: c.High, DurationSecs: faultSeconds(c.Duration), Tolerance: c.Tolerance,
			ThresholdCount: c.Count, WindowSecs: faultSeconds(c.Window), Script: c.Script,
			DelaySecs: faultSeconds(c.Delay), ApplicableStates: states,
		}
		return w
	}
	list := &faultPredicates{DelaySecs: model.Or(faultSeconds(c.Delay), 0), ApplicableStates: states}
	for _, p := range c.Predicates {
		shown := faultPredicate{PointRef: p.Point, Op: pascal(p.Op), Tolerance: p.Tolerance}
		shown.Value.Literal, shown.Value.PointValue = p.Value, p.Other
		list.Predicates = append(list.Predicates, shown)
	}
	*w.withPredicates()[c.Kind] = list
	return w
}

func (w faultCondition) model(names *faultNames) *model.FaultCondition {
	var given []*model.FaultCondition
	for kind, field := range w.withPredicates() {
		if list := *field; list != nil {
			c := &model.FaultCondition{Kind: kind, Delay: faultSpan(&list.DelaySecs), States: faultStates(names, list.ApplicableStates)}
			for _, p := range list.Predicates {
				c.Predicates = append(c.Predicates, &model.FaultPredicate{
					Point: p.PointRef, Op: faultEnum[model.FaultOperator](names, "op", p.Op),
					Value: p.Value.Literal, Other: p.Value.PointValue, Tolerance: p.Tolerance,
				})
			}
			given = append(given, c)
		}
	}
	for kind, field := range w.withSettings() {
		if s := *field; s != nil {
			given = append(given, &model.FaultCondition{
				Kind: kind, Point: s.PointRef, Low: s.Low, High: s.High, Duration: faultSpan(s.DurationSecs), Tolerance: s.Tolerance,
				Count: s.ThresholdCount, Window: faultSpan(s.WindowSecs), Script: s.Script,
				Delay: faultSpan(s.DelaySecs), States: faultStates(names, s.ApplicableStates),
			})
		}
	}
	if len(given) != 1 {
		names.refuse("condition must have one key: AllTrue, AnyTrue, SensorBounds, StuckValue, CountInWindow, ScheduleDeviation or Custom")
		return nil
	}
	return given[0]
}

func faultStates(names *faultNames, given []string) (states []model.OperatingState) {
	for _, state := range given {
		states = append(states, faultEnum[model.OperatingState](names, "each of applicable_states", state))
	}
	return states
}

func faultSeconds(d *model.Duration) *float64 {
	if d == nil {
		return nil
	}
	return new(d.Length().Seconds())
}

func faultSpan(seconds *float64) *model.Duration {
	if seconds == nil {
		return nil
	}
	const farBeyondAnyLimit = 1e9 // So that none overflows into a span that is allowed.
	return new(model.Span(time.Duration(min(max(*seconds, -farBeyondAnyLimit), farBeyondAnyLimit) * float64(time.Second))))
}

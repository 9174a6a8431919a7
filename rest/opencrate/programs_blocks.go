package opencrate

import (
	"strings"
	"time"

	"github.com/fieldgraph/fieldgraph/internal/model"
)

type programTrigger struct {
	Type       string   `json:"type" jsonschema:"enum=periodic,enum=on_change"`
	IntervalMS *int64   `json:"interval_ms,omitempty"`
	NodeIDs    []string `json:"node_ids,omitempty"`
}

type programBlock struct {
	ID        string           `json:"id"`
	BlockType programBlockType `json:"block_type"`
	X         float64          `json:"x"`
	Y         float64          `json:"y"`
	Enabled   *bool            `json:"enabled,omitempty"`
}

type programBlockType struct {
	Type      string       `json:"type"`
	Op        *string      `json:"op,omitempty"`
	NodeID    *string      `json:"node_id,omitempty"`
	Value     *model.Value `json:"value,omitempty"`
	PeriodMS  *int64       `json:"period_ms,omitempty"`
	Kp        *float64     `json:"kp,omitempty"`
	Ki        *float64     `json:"ki,omitempty"`
	Kd        *float64     `json:"kd,omitempty"`
	OutputMin *float64     `json:"output_min,omitempty"`
	OutputMax *float64     `json:"output_max,omitempty"`
	InMin     *float64     `json:"in_min,omitempty"`
	InMax     *float64     `json:"in_max,omitempty"`
	OutMin    *float64     `json:"out_min,omitempty"`
	OutMax    *float64     `json:"out_max,omitempty"`
	MaxRate   *float64     `json:"max_rate,omitempty"`
	Priority  *int         `json:"priority,omitempty"`
	Message   *string      `json:"message,omitempty"`
	Severity  *string      `json:"severity,omitempty"`
	Prefix    *string      `json:"prefix,omitempty"`
	Code      *string      `json:"code,omitempty"`
}

type programWire struct {
	FromBlock string `json:"from_block"`
	FromPort  string `json:"from_port"`
	ToBlock   string `json:"to_block"`
	ToPort    string `json:"to_port"`
}

func (t programTrigger) toModel() *model.ProgramTrigger {
	return &model.ProgramTrigger{Kind: model.ProgramTriggerKind(strings.ToUpper(t.Type)), Interval: programSpan(t.IntervalMS), PointKeys: t.NodeIDs}
}

func programTriggerOf(t *model.ProgramTrigger) programTrigger {
	return programTrigger{Type: lower(t.Kind), IntervalMS: programMillis(t.Interval), NodeIDs: t.PointKeys}
}

func (b programBlock) toModel() *model.ProgramBlock {
	t := b.BlockType
	return &model.ProgramBlock{
		Key: b.ID, Type: model.ProgramBlockType(strings.ToUpper(t.Type)), Enabled: model.Or(b.Enabled, true), X: b.X, Y: b.Y,
		ProgramBlockParams: model.ProgramBlockParams{
			Op: programEnum[model.ProgramOp](t.Op, strings.ToUpper), PointKey: t.NodeID, Value: t.Value, Period: programSpan(t.PeriodMS),
			Kp: t.Kp, Ki: t.Ki, Kd: t.Kd, OutputMin: t.OutputMin, OutputMax: t.OutputMax,
			InMin: t.InMin, InMax: t.InMax, OutMin: t.OutMin, OutMax: t.OutMax, MaxRate: t.MaxRate, Priority: t.Priority,
			Message: t.Message, Severity: programEnum[model.Severity](t.Severity, strings.ToUpper), Prefix: t.Prefix, Code: t.Code,
		},
	}
}

func programBlockOf(b *model.ProgramBlock) programBlock {
	return programBlock{ID: b.Key, X: b.X, Y: b.Y, Enabled: &b.Enabled, BlockType: programBlockType{
		Type: lower(b.Type), Op: programEnum[string](b.Op, strings.ToLower), NodeID: b.PointKey, Value: b.Value, PeriodMS: programMillis(b.Period),
		Kp: b.Kp, Ki: b.Ki, Kd: b.Kd, OutputMin: b.OutputMin, OutputMax: b.OutputMax,
		InMin: b.InMin, InMax: b.InMax, OutMin: b.OutMin, OutMax: b.OutMax, MaxRate: b.MaxRate, Priority: b.Priority,
		Message: b.Message, Severity: programEnum[string](b.Severity, strings.ToLower), Prefix: b.Prefix, Code: b.Code,
	}}
}

func programEnum[To, From ~string](name *From, respell func(string) string) *To {
	if name == nil {
		return nil
	}
	return new(To(respell(string(*name))))
}

// programSpan keeps a huge number from wrapping round to one that would be accepted.
func programSpan(millis *int64) *model.Duration {
	if millis == nil {
		return nil
	}
	return new(model.Span(time.Duration(min(max(*millis, 0), 1<<40)) * time.Millisecond))
}

func programMillis(d *model.Duration) *int64 {
	if d == nil {
		return nil
	}
	return new(d.Length().Milliseconds())
}

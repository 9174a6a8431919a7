package opensense

import (
	"cmp"
	"context"
	"slices"
	"time"

	"github.com/fieldgraph/fieldgraph/ent"
	"github.com/fieldgraph/fieldgraph/internal/model"
)

type sensor struct {
	ID          string       `json:"id"`
	ChannelID   string       `json:"channel_id"`
	DeviceID    string       `json:"device_id"`
	Kind        string       `json:"kind"`
	Label       *string      `json:"label" jsonschema:"nullable"`
	Unit        string       `json:"unit"`
	OkMin       *float64     `json:"ok_min" jsonschema:"nullable"`
	OkMax       *float64     `json:"ok_max" jsonschema:"nullable"`
	Grace       int32        `json:"grace_min"`
	Windows     []window     `json:"windows,omitempty"`
	RuleEnabled bool         `json:"rule_enabled"`
	LastValue   *model.Value `json:"last_value" jsonschema:"nullable"`
	LastTime    *string      `json:"last_ts" jsonschema:"nullable"`
	State       string       `json:"state" jsonschema:"enum=ok,enum=grace,enum=alarm,enum=silent,enum=no_data"`
}

func (a *api) sensorOf(ctx context.Context, p *ent.Point) (sensor, error) {
	points := a.graph.Point()
	value, valueErr := points.Value(ctx, p)
	at, timeErr := points.Time(ctx, p)
	rule, ruleErr := points.RangeRule(ctx, p)
	state, stateErr := points.SensorState(ctx, p)
	if err := cmp.Or(valueErr, timeErr, ruleErr, stateErr); err != nil {
		return sensor{}, err
	}
	worded := sensor{
		ID: sensorIDs.format(p.ID), ChannelID: channelIDs.format(p.ID), DeviceID: deviceIDs.format(*p.DeviceID),
		Kind: lower(*p.SensorKind), Label: p.SensorLabel, Unit: model.Or(p.Unit, ""), LastValue: value, State: lower(*state),
	}
	if at != nil {
		worded.LastTime = new(model.FormatTime(*at))
	}
	if rule != nil {
		worded.OkMin, worded.OkMax, worded.RuleEnabled = rule.OkMin, rule.OkMax, rule.Enabled
		worded.Grace, worded.Windows = *countOf(&rule.OnDelay, time.Minute), windowsOf(rule)
	}
	return worded, nil
}

// findSensors returns the points that ids of a kind, sensor or channel, name, in their order.
func (a *api) findSensors(ctx context.Context, kind idKind, ids ...string) ([]*ent.Point, error) {
	where := &ent.PointWhereInput{SensorKindNotNil: true}
	for _, id := range ids {
		where.IDIn = append(where.IDIn, kind.parse(id))
	}
	found, err := a.graph.Query().Points(ctx, new(len(ids)), nil, nil, nil, nil, where, nil, nil, nil, nil)
	if err != nil {
		return nil, err
	}
	points := make([]*ent.Point, len(ids))
	for i, id := range ids {
		at := slices.IndexFunc(found.Edges, func(edge *ent.PointEdge) bool { return edge.Node.ID == where.IDIn[i] })
		if at < 0 {
			return nil, kind.notFound(id)
		}
		points[i] = found.Edges[at].Node
	}
	return points, nil
}

func (a *api) findSensor(ctx context.Context, kind idKind, id string) (*ent.Point, error) {
	found, err := a.findSensors(ctx, kind, id)
	if err != nil {
		return nil, err
	}
	return found[0], nil
}

// children asks for a page of what belongs to an object.
type children struct {
	byID
	pageParams
}

func (a *api) listSensors(ctx context.Context, in children) (list[sensor], error) {
	first, after, pageErr := a.page(in.pageParams)
	d, err := a.findDevice(ctx, in.ID)
	if err := cmp.Or(err, pageErr); err != nil {
		return list[sensor]{}, err
	}
	found, err := a.graph.Query().Points(ctx, first, after, nil, nil, nil, &ent.PointWhereInput{DeviceID: &d.ID}, nil, nil, nil, nil)
	if err != nil {
		return list[sensor]{}, inQuery(err)
	}
	return listOf(found.Edges, found.PageInfo, func(edge *ent.PointEdge) (sensor, error) { return a.sensorOf(ctx, edge.Node) })
}

func (a *api) getSensor(kind idKind) func(context.Context, byID) (sensor, error) {
	return func(ctx context.Context, in byID) (sensor, error) {
		p, err := a.findSensor(ctx, kind, in.ID)
		if err != nil {
			return sensor{}, err
		}
		return a.sensorOf(ctx, p)
	}
}

type sensorChange struct {
	byID
	Body struct {
		rangeSettings
		RuleEnabled *bool            `json:"rule_enabled,omitempty"`
		Label       nullable[string] `json:"label,omitempty" jsonschema:"nullable"`
	}
}

func (a *api) updateSensor(kind idKind) func(context.Context, sensorChange) (sensor, error) {
	return func(ctx context.Context, in sensorChange) (sensor, error) {
		old, err := a.findSensor(ctx, kind, in.ID)
		if err != nil {
			return sensor{}, err
		}
		// The reply shows the rule, so a caller who may not read it is refused before the change.
		if _, err := a.graph.Point().RangeRule(ctx, old); err != nil {
			return sensor{}, err
		}
		body, change := in.Body, model.SensorUpdate{Label: in.Body.Label.orEmpty()}
		if body.OkMin.given || body.OkMax.given || body.Grace != nil || body.Windows != nil || body.RuleEnabled != nil {
			rule, err := body.decode()
			if err != nil {
				return sensor{}, err
			}
			rule.Enabled, change.Range = body.RuleEnabled, &rule
		}
		updated, err := a.graph.Mutation().UpdateSensor(ctx, old.Key, change)
		if err != nil {
			return sensor{}, reworded(err, ruleNames)
		}
		return a.sensorOf(ctx, updated)
	}
}

type newSilence struct {
	byID
	Body struct {
		From   *string `json:"from,omitempty"`
		To     string  `json:"to"`
		Reason string  `json:"reason"`
	}
}

type silence struct {
	SensorID string `json:"sensor_id"`
	From     string `json:"from"`
	To       string `json:"to"`
	Reason   string `json:"reason"`
}

func (a *api) silence(ctx context.Context, in newSilence) (silence, error) {
	p, err := a.findSensor(ctx, sensorIDs, in.ID)
	from, fromErr := parseTime("from", in.Body.From)
	to, toErr := parseTime("to", &in.Body.To)
	if err := cmp.Or(err, fromErr, toErr); err != nil {
		return silence{}, err
	}
	created, err := a.graph.Mutation().CreateSilence(ctx, model.SilenceInput{PointKey: p.Key, From: from, To: *to, Reason: in.Body.Reason})
	if err != nil {
		return silence{}, err
	}
	return silence{SensorID: in.ID, From: stamp(created.From), To: stamp(created.To), Reason: created.Reason}, nil
}

type recomputed struct {
	EventsEmitted int `json:"events_emitted"`
}

func (a *api) recompute(ctx context.Context, in byID) (recomputed, error) {
	p, err := a.findSensor(ctx, sensorIDs, in.ID)
	if err != nil {
		return recomputed{}, err
	}
	count, err := a.graph.Mutation().RecomputeAlarms(ctx, p.Key)
	return recomputed{count}, err
}

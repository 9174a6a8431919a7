package sensors

import (
	"time"

	"github.com/fieldgraph/fieldgraph/ent"
	"github.com/fieldgraph/fieldgraph/internal/model"
)

const defaultGrace = 15 * time.Minute

// defaultRanges are in each kind's default unit.
var defaultRanges = map[model.Vertical]map[model.SensorKind]struct{ low, high float64 }{
	model.VerticalHACCP:      {model.SensorTemperature: {-2, 5}},
	model.VerticalServerRoom: {model.SensorTemperature: {18, 27}, model.SensorHumidity: {20, 80}},
}

// defaultRule returns the rule that a new sensor gets at a site, if it gets one.
func defaultRule(site *ent.Asset, p *ent.Point) (model.AlarmRuleInput, bool) {
	ok, has := defaultRanges[model.Or(site.Vertical, "")][*p.SensorKind]
	return model.AlarmRuleInput{PointKey: p.Key, Kind: model.Range, AlarmRuleUpdate: model.AlarmRuleUpdate{
		OkMin: &ok.low, OkMax: &ok.high, OnDelay: new(model.Span(defaultGrace)), Severity: new(model.SeverityCritical),
	}}, has && sameUnit(model.Or(p.Unit, ""), defaultUnit(*p.SensorKind))
}

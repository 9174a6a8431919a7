package detect_test

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/fieldgraph/fieldgraph/internal/faults/detect"
	"github.com/fieldgraph/fieldgraph/internal/model"
)

func TestThresholdsRespectUnitsAndTolerances(t *testing.T) {
	versus := func(op model.FaultOperator, tolerance float64) *model.FaultPredicate {
		return &model.FaultPredicate{Point: *ref("a"), Op: op, Other: ref("b"), Tolerance: tolerance}
	}
	for name, c := range map[string]struct {
		predicate     *model.FaultPredicate
		units, points []string
		miss, hit     []float64
	}{
		"no tag, no tolerance":          {above("a", 900), nil, []string{"a|ppm"}, []float64{900}, []float64{900.01}},
		"a number in the point's unit":  {above("a", 78), nil, []string{"a temp|°F"}, []float64{79.8}, []float64{79.9}},
		"a number in the rule's unit":   {above("a", 25), []string{"°C"}, []string{"a temp|°F"}, []float64{78.8}, []float64{78.9}},
		"no unit is the rule's":         {above("a", 78), []string{"°F"}, []string{"a temp"}, []float64{79.8}, []float64{79.9}},
		"or else °C":                    {above("a", 25), nil, []string{"a temp"}, []float64{26}, []float64{26.1}},
		"fan heat in °F":                {above("a", 60), nil, []string{"a supply temp|°F"}, []float64{62.7}, []float64{62.8}},
		"no fan heat in water":          {above("a", 60), nil, []string{"a supply water temp|°C"}, []float64{61}, []float64{61.1}},
		"humidity is no position":       {above("a", 60), []string{"fraction"}, []string{"a humidity|%"}, []float64{63}, []float64{63.1}},
		"pressure in Pa":                {above("a", 100), nil, []string{"a pressure|Pa"}, []float64{124}, []float64{125}},
		"percent without a unit":        {above("a", 0.5), []string{"fraction"}, []string{"a valve"}, []float64{50}, []float64{51}},
		"percent as it is":              {above("a", 50), nil, []string{"a valve|%"}, []float64{50}, []float64{51}},
		"no unit is the other point's":  {versus(model.FaultGT, 0), []string{"°C"}, []string{"a temp", "b temp|°F"}, []float64{72.5, 70}, []float64{72.6, 70}},
		"root-sum-square in two units":  {versus(model.FaultLT, 3), nil, []string{"a temp|K", "b temp|°C"}, []float64{270, 0}, []float64{269.9, 0}},
		"equal is within the tolerance": {versus(model.FaultEQ, 2), nil, []string{"a|kW", "b|kW"}, []float64{7.9, 10}, []float64{12, 10}},
	} {
		t.Run(name, func(t *testing.T) {
			b := start(t, ruleOf(allOf(c.predicate), c.units...), points(c.points...))
			b.set(c.miss...)
			assert.Equal(t, model.FaultBindingNormal, b.State())
			b.set(c.hit...)
			assert.True(t, b.Active())
		})
	}
}

func TestAPlanSaysWhatIsMissingOrDoesNotFit(t *testing.T) {
	both := allOf(above("a", 0), above("b", 0))
	plan := detect.Bind(ruleOf(both), points("a first", "a second"), nil)[0]
	assert.Equal(t, []any{false, "a first", []*model.FaultPointRef{ref("b")}}, []any{plan.Complete(), plan.Inputs[0].Key, plan.Missing})
	both.Kind = model.FaultAnyTrue
	assert.True(t, detect.Bind(ruleOf(both), points("a"), nil)[0].Complete())
	both.States = []model.OperatingState{model.OperatingHeating}
	assert.Equal(t, "FAN", detect.Bind(ruleOf(both), points("a", "b"), nil)[0].Missing[0].Role)

	assert.Contains(t, detect.Bind(ruleOf(allOf(above("speed", 0.9)), "fraction"), points("speed|Hz"), nil)[0].Misfit, "converted to Hz")
	compared := ruleOf(allOf(&model.FaultPredicate{Point: *ref("a"), Op: model.FaultGT, Other: ref("b")}))
	for _, units := range [][2]string{{"W", "kW"}, {"°C", "Pa"}, {"°C", "ppm"}} {
		assert.Contains(t, detect.Bind(compared, points("a|"+units[0], "b|"+units[1]), nil)[0].Misfit, "cannot be compared")
	}
}

func TestASensorRuleHasAPlanForEachNumericSensor(t *testing.T) {
	rule := ruleOf(model.FaultCondition{Kind: model.FaultStuckValue, Point: ref("sensor"), Duration: span(time.Hour)})
	all := points("door sensor", "temp sensor", "temp sp", "co2 sensor=west")
	all[0].Type, rule.EverySensor = model.TypeBoolean, true
	plans := detect.Bind(rule, all, nil)
	require.Len(t, plans, 2)
	assert.Equal(t, []int64{2, 4}, []int64{plans[0].SensorID, plans[1].SensorID})
	assert.False(t, detect.Bind(rule, all[:1], nil)[0].Complete())
}

func TestTheOperatingStateFollowsFanValvesAndDamper(t *testing.T) {
	handler := points("fan run cmd", "heating valve cmd|%", "cooling valve cmd|%", "outside air damper cmd|%")
	for values, want := range map[[4]float64]model.OperatingState{
		{0, 50, 0, 50}: "OFF", {1, 1, 1, 15}: "OFF", {1, 50, 50, 50}: "OFF", {1, 2, 0, 50}: "HEATING",
		{1, 0, 0, 16}: "ECONOMIZER", {1, 0, 2, 16}: "ECON_PLUS_MECH", {1, 0, 2, 15}: "MECH_COOLING_ONLY",
	} {
		var status model.Status
		read := func(id int64) model.PointState {
			return model.PointState{Value: model.Float(values[id-1]), Time: epoch, Status: status}
		}
		assert.Equal(t, &want, detect.OperatingState(handler, time.Hour, epoch, read), values)
		status = model.StatusDown
		assert.Nil(t, detect.OperatingState(handler, time.Hour, epoch, read))
	}
}

func TestABadRuleIsRefusedByItsPart(t *testing.T) {
	with := func(change func(*detect.Rule)) detect.Rule {
		rule := ruleOf(allOf(above("a", 1)))
		change(&rule)
		return rule
	}
	for cause, rule := range map[string]detect.Rule{
		"condition: ALL_TRUE needs predicates":        ruleOf(allOf()),
		"condition: ALL_TRUE takes no low":            with(func(r *detect.Rule) { r.Condition.Low = new(1.0) }),
		"predicates[0]: give either":                  with(func(r *detect.Rule) { r.Condition.Predicates[0].Other = ref("b") }),
		"predicates[0]: tolerance must not be":        with(func(r *detect.Rule) { r.Condition.Predicates[0].Tolerance = -1 }),
		"predicates[1]: point needs at least one tag": ruleOf(allOf(above("a", 1), above("", 1))),
		"delay must be from 0s to 31d":                with(func(r *detect.Rule) { r.Condition.Delay = span(-time.Second) }),
		"confirmationCount must be from 1":            with(func(r *detect.Rule) { r.Confirmations = 0 }),
		`units: "furlong" is not`:                     ruleOf(allOf(above("a", 1)), "furlong"),
		"°C and K measure the same":                   ruleOf(allOf(above("a", 1)), "°C", "K"),
		"low (2) is above high (1)":                   ruleOf(model.FaultCondition{Kind: model.FaultSensorBounds, Point: ref("a"), Low: new(2.0), High: new(1.0)}),
		"SENSOR_BOUNDS needs high":                    ruleOf(model.FaultCondition{Kind: model.FaultSensorBounds, Point: ref("a"), Low: new(2.0)}),
		"CUSTOM needs script":                         ruleOf(model.FaultCondition{Kind: model.FaultCustom, Script: new(" ")}),
	} {
		assert.ErrorContains(t, rule.Check(), cause)
	}
}

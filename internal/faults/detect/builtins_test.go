package detect_test

import (
	"maps"
	"math"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/fieldgraph/fieldgraph/internal/faults/detect"
	"github.com/fieldgraph/fieldgraph/internal/model"
)

// air is an air handler's values by short names, in °C, Pa and fractions.
type air map[string]float64

var airTags = map[string]string{
	"sat": "supply air temp sensor", "mat": "mixed air temp sensor", "rat": "return air temp sensor", "oat": "outside air temp sensor",
	"sp": "supply air temp sp", "hv": "heating valve cmd", "cv": "cooling valve cmd", "od": "outside air damper cmd",
	"fan": "fan run cmd", "running": "fan run sensor", "speed": "fan speed sensor",
	"dsp": "duct static pressure sensor", "dspSP": "duct static pressure sp",
}

// unitSystem has the units of a site. In a mixed one, the mixed air sensor and the pressure setpoint differ from the rest.
type unitSystem struct{ temp, mixedTemp, pressure, pressureSP, position string }

var unitSystems = map[string]unitSystem{
	"°C": {"°C", "°C", "Pa", "Pa", "%"}, "°F": {"°F", "°F", "inH2O", "inH2O", ""}, "mixed": {"degF", "K", "kPa", "inH2O", "percent"},
}

func (u unitSystem) express(name string, value float64) (string, model.Value) {
	var unit string
	switch tags := airTags[name]; {
	case strings.Contains(tags, "run"):
		return "", model.Bool(value > 0)
	case name == "mat":
		unit = u.mixedTemp
	case strings.Contains(tags, "temp"):
		unit = u.temp
	case name == "dsp":
		unit = u.pressure
	case name == "dspSP":
		unit = u.pressureSP
	default:
		unit = u.position
	}
	return unit, model.Float(map[string]float64{
		"": value, "°C": value, "Pa": value, "°F": value*1.8 + 32, "degF": value*1.8 + 32, "K": value + 273.15,
		"kPa": value / 1000, "inH2O": value / 249.0889, "%": value * 100, "percent": value * 100,
	}[unit])
}

// episodesOf samples an air handler each minute, and returns what a built-in rule finds.
func episodesOf(t *testing.T, builtin detect.Builtin, u unitSystem, minutes int, at func(minute int) air) (found []*model.FaultEpisode) {
	t.Helper()
	var all []detect.Point
	history := map[int64][]model.Sample{}
	for i, name := range slices.Sorted(maps.Keys(airTags)) {
		unit, value := u.express(name, 0)
		all = append(all, detect.Point{ID: int64(i + 1), Key: name, Unit: unit, Tags: strings.Fields(airTags[name]), Type: value.Type()})
	}
	for minute := range minutes {
		values := at(minute)
		for _, p := range all {
			_, value := u.express(p.Key, values[p.Key])
			history[p.ID] = append(history[p.ID], model.Sample{Time: epoch.Add(time.Duration(minute) * time.Minute), Value: value})
		}
	}
	rule := ruleOf(builtin.Condition, builtin.Units...)
	rule.Confirmations, rule.EverySensor = 3, builtin.Category == model.FaultOfSensor
	require.NoError(t, rule.Check())
	for _, plan := range detect.Bind(rule, all, nil) {
		require.True(t, plan.Complete(), "%s: %s %v", builtin.ID, plan.Misfit, plan.Missing)
		episodes, err := detect.Replay(plan, history, epoch, epoch.Add(time.Duration(minutes)*time.Minute), nil)
		require.NoError(t, err)
		found = append(found, episodes...)
	}
	return found
}

// steady is an air handler that is economizing well, but for some changes.
func steady(changes air) func(int) air {
	values := air{"fan": 1, "running": 1, "speed": 0.7, "dsp": 250, "dspSP": 250, "od": 0.6, "oat": 11, "rat": 22, "mat": 15.5, "sat": 16, "sp": 16}
	maps.Copy(values, changes)
	return func(int) air { return values }
}

func fanChangingEvery(minutes int) func(int) air {
	return func(minute int) air { return steady(air{"fan": float64(minute / minutes % 2)})(0) }
}

// wandering moves all sensors, but the supply air's only by so much.
func wandering(supplyAir float64) func(int) air {
	return func(minute int) air {
		step := float64(minute / 30 % 2)
		return steady(air{"sat": 16 + supplyAir*step, "mat": 15 + step, "rat": 22 + step, "oat": 11 + step, "dsp": 250 + step, "speed": 0.7 + step/100})(0)
	}
}

// The two cases of a rule lie close to its threshold, on either side. Between temperatures that is
// 1.41 K, and supply air counts for 0.5 K less.
func TestEachBuiltinRuleHasACaseThatFiresAndOneThatMustNot(t *testing.T) {
	cases := map[string]struct{ fires, quiet func(int) air }{
		"ahu_fc1":  {steady(air{"speed": 0.95, "dsp": 213}), steady(air{"speed": 0.95, "dsp": 216})},
		"ahu_fc2":  {steady(air{"mat": 9.5}), steady(air{"mat": 9.7})},
		"ahu_fc3":  {steady(air{"mat": 23.5}), steady(air{"mat": 23.3})},
		"ahu_fc4":  {fanChangingEvery(6), fanChangingEvery(7)},
		"ahu_fc5":  {steady(air{"hv": 0.3, "sat": 14.5}), steady(air{"hv": 0.3, "sat": 14.7})},
		"ahu_fc7":  {steady(air{"hv": 0.9, "sat": 15}), steady(air{"hv": 0.9, "sat": 15.2})},
		"ahu_fc8":  {steady(air{"sat": 17.5}), steady(air{"sat": 17.3})},
		"ahu_fc9":  {steady(air{"oat": 17.5}), steady(air{"oat": 17.3})},
		"ahu_fc10": {steady(air{"od": 0.9, "cv": 0.3, "mat": 9.5}), steady(air{"od": 0.9, "cv": 0.3, "mat": 9.7})},
		"ahu_fc11": {steady(air{"od": 0.9, "mat": 12.5}), steady(air{"od": 0.9, "mat": 12.3})},
		"ahu_fc12": {steady(air{"cv": 0.3, "od": 0.1, "sat": 17.5}), steady(air{"cv": 0.3, "od": 0.1, "sat": 17.3})},
		"ahu_fc13": {steady(air{"cv": 0.9, "sat": 18}), steady(air{"cv": 0.9, "sat": 17.8})},

		"ahu_simultaneous":    {steady(air{"hv": 0.21, "cv": 0.21}), steady(air{"hv": 0.2, "cv": 0.9})},
		"sensor_bounds_temp":  {steady(air{"rat": 65.7}), steady(air{"rat": 65.4, "oat": -40})},
		"sensor_stuck":        {wandering(0.09), wandering(0.11)},
		"equip_short_cycling": {fanChangingEvery(10), fanChangingEvery(13)},

		"econ_not_economizing":          {steady(air{"od": 0.2, "oat": 16.8}), steady(air{"od": 0.2, "oat": 17})},
		"econ_mech_when_econ_available": {steady(air{"od": 0.1, "cv": 0.3, "oat": 14.5}), steady(air{"od": 0.1, "cv": 0.3, "oat": 14.7})},
	}
	require.Len(t, detect.Builtins(), 18)
	for _, builtin := range detect.Builtins() {
		for name, units := range unitSystems {
			t.Run(builtin.ID+" in "+name, func(t *testing.T) {
				assert.Len(t, episodesOf(t, builtin, units, 250, cases[builtin.ID].fires), 1)
				assert.Empty(t, episodesOf(t, builtin, units, 250, cases[builtin.ID].quiet))
			})
		}
	}
}

// healthyDay stands at night, and then heats, economizes and cools as the weather goes from -12 to 32 °C and back.
func healthyDay(minute int) air {
	const fanHeat, setpoint, leastOutsideAir = 0.6, 16.0, 0.2
	ripple := math.Sin(float64(minute) / 7)
	a := air{"sp": setpoint, "dspSP": 250, "oat": 10 - 22*math.Cos(2*math.Pi*float64(minute-180)/1440), "rat": 22 + 0.4*ripple}
	if minute < 5*60 || minute >= 23*60 {
		a["mat"], a["sat"] = 19+0.3*ripple, 20+0.3*ripple
		return a
	}
	a["fan"], a["running"], a["speed"], a["dsp"] = 1, 1, 0.92+0.06*ripple, 250+5*ripple
	switch wanted := setpoint - fanHeat; {
	case a["oat"] >= a["rat"]:
		a["od"] = 0.1
	case a["oat"] >= wanted:
		a["od"] = 1
	default:
		a["od"] = (a["rat"] - wanted) / (a["rat"] - a["oat"])
	}
	if a["oat"] < a["rat"] && a["od"] < 0.3 { // Too cold to mix: the least air, and the coil does the rest.
		a["od"], a["hv"] = leastOutsideAir, 0.1
	}
	a["mat"] = a["od"]*a["oat"] + (1-a["od"])*a["rat"]
	if need := setpoint - fanHeat - a["mat"]; a["hv"] == 0 && need < -0.1 {
		a["cv"] = min(-need/8, 1)
	}
	a["sat"] = max(setpoint, a["hv"]*10*(a["mat"]+1)) + 0.3*ripple
	return a
}

func TestAHealthyAirHandlerRaisesNothingAllDay(t *testing.T) {
	states := map[string]bool{}
	for minute := range 1440 {
		a := healthyDay(minute)
		states["heats"] = states["heats"] || a["hv"] > 0
		states["cools"] = states["cools"] || a["cv"] > 0.9
	}
	require.Equal(t, map[string]bool{"heats": true, "cools": true}, states)
	for _, builtin := range detect.Builtins() {
		for name, units := range unitSystems {
			assert.Empty(t, episodesOf(t, builtin, units, 1440, healthyDay), "%s in %s", builtin.ID, name)
		}
	}
}

package detect

import (
	"strings"
	"time"

	"github.com/fieldgraph/fieldgraph/internal/model"
)

// Builtin is a rule that every realm has.
type Builtin struct {
	ID, Name, Description, Guidance string
	Category                        model.FaultCategory
	Severity                        model.Severity
	EquipmentTag                    string
	Condition                       model.FaultCondition
	Units                           []string
}

func ref(role, tags string) model.FaultPointRef {
	return model.FaultPointRef{Role: role, Tags: strings.Fields(tags)}
}

var (
	supplyAir      = ref("SAT", "supply air temp sensor")
	mixedAir       = ref("MAT", "mixed air temp sensor")
	returnAir      = ref("RAT", "return air temp sensor")
	outsideAir     = ref("OAT", "outside air temp sensor")
	supplySetpoint = ref("SP", "supply air temp sp")
	heatingValve   = ref("HV", "heating valve cmd")
	coolingValve   = ref("CV", "cooling valve cmd")
	outsideDamper  = ref("OD", "outside air damper cmd")
	fanCommand     = ref("FAN", "fan run cmd")
	fanSpeed       = ref("SPEED", "fan speed sensor")
	ductPressure   = ref("DSP", "duct static pressure sensor")
	ductSetpoint   = ref("DSP_SP", "duct static pressure sp")
)

func is(point model.FaultPointRef, op model.FaultOperator, value float64) *model.FaultPredicate {
	return &model.FaultPredicate{Point: point, Op: op, Value: &value}
}

func versus(point model.FaultPointRef, op model.FaultOperator, other model.FaultPointRef, tolerance float64) *model.FaultPredicate {
	return &model.FaultPredicate{Point: point, Op: op, Other: &other, Tolerance: tolerance}
}

func in(states ...model.OperatingState) []model.OperatingState { return states }

func all(delay time.Duration, states []model.OperatingState, predicates ...*model.FaultPredicate) model.FaultCondition {
	return model.FaultCondition{Kind: model.FaultAllTrue, Predicates: predicates, Delay: new(model.Span(delay)), States: states}
}

func changes(point model.FaultPointRef, perHour int) model.FaultCondition {
	return model.FaultCondition{Kind: model.FaultCountInWindow, Point: &point, Count: &perHour, Window: new(model.Span(time.Hour))}
}

// Builtins returns the built-in rules. Unless it says otherwise, one is a warning about equipment
// tagged ahu, and is written in °C, inH2O and fractions.
func Builtins() []Builtin {
	rules := append(airHandlerRules(), otherRules()...)
	for i := range rules {
		rule := &rules[i]
		if rule.Category == "" {
			rule.Category = model.FaultOfAHU
		}
		if rule.Severity == "" {
			rule.Severity = model.SeverityWarning
		}
		if rule.EquipmentTag == "" {
			rule.EquipmentTag = "ahu"
		}
		if rule.Units == nil {
			rule.Units = []string{"°C", "inH2O", "fraction"}
		}
	}
	return rules
}

const (
	gt, lt, gte, lte, neq = model.FaultGT, model.FaultLT, model.FaultGTE, model.FaultLTE, model.FaultNEQ

	heats, economizes = model.OperatingHeating, model.OperatingEconomizer
	coolsBothWays     = model.OperatingEconPlusMech
	coolsByCoil       = model.OperatingMechCoolingOnly
)

func airHandlerRules() []Builtin {
	const delay = 5 * time.Minute
	running := is(fanCommand, gte, fanRuns)
	return []Builtin{{
		ID: "ahu_fc1", Name: "Duct pressure low at full fan speed",
		Description: "The fan runs at full speed, and the duct's static pressure stays below its setpoint.",
		Guidance:    "Check the fan's belt and drive, the filters, the ducts for leaks, and the pressure sensor's tubing.",
		Condition: all(delay, in(heats, economizes, coolsBothWays, coolsByCoil),
			is(fanSpeed, gte, 0.95), versus(ductPressure, lt, ductSetpoint, 0.1)),
	}, {
		ID: "ahu_fc2", Name: "Mixed air too cold",
		Description: "Mixed air is colder than both the return air and the outside air that make it.",
		Guidance:    "One of the three temperature sensors is wrong. Compare each with a thermometer.",
		Condition:   all(delay, nil, running, versus(mixedAir, lt, returnAir, 1), versus(mixedAir, lt, outsideAir, 1)),
	}, {
		ID: "ahu_fc3", Name: "Mixed air too warm",
		Description: "Mixed air is warmer than both the return air and the outside air that make it.",
		Guidance:    "One of the three temperature sensors is wrong, or the mixed air sensor feels the heating coil.",
		Condition:   all(delay, nil, running, versus(mixedAir, gt, returnAir, 1), versus(mixedAir, gt, outsideAir, 1)),
	}, {
		ID: "ahu_fc4", Name: "Fan hunting",
		Description: "The fan was started or stopped 10 times within an hour.",
		Guidance:    "Look for a control loop that is badly tuned, a deadband that is too narrow, or a safety that trips and resets.",
		Condition:   changes(fanCommand, 10),
	}, {
		ID: "ahu_fc5", Name: "Supply air colder than mixed air while heating",
		Description: "The heating valve is open, yet the air leaves colder than it came.",
		Guidance:    "Check for a cooling valve that leaks, a heating valve that is stuck, hot water, and both sensors.",
		Condition:   all(delay, in(heats), is(heatingValve, gt, valveOpens), versus(supplyAir, lte, mixedAir, 1)),
	}, {
		ID: "ahu_fc7", Name: "Supply air too cold at full heating",
		Description: "The heating valve is fully open, and supply air stays below its setpoint.",
		Guidance:    "Check the hot water's temperature and flow, the valve's actuator, the coil for dirt, and the cooling valve for a leak.",
		Condition:   all(delay, in(heats), is(heatingValve, gte, 0.9), versus(supplyAir, lt, supplySetpoint, 1)),
	}, {
		ID: "ahu_fc8", Name: "Supply air warmer than mixed air while economizing",
		Description: "Both valves are told to be shut, yet the air is warmed by more than the fan explains.",
		Guidance:    "The heating valve probably leaks or is stuck open. Feel the coil's pipes, and check both sensors.",
		Condition:   all(delay, in(economizes), versus(supplyAir, gt, mixedAir, 1)),
	}, {
		ID: "ahu_fc9", Name: "Outside air too warm for free cooling",
		Description: "Outside air is warmer than the supply setpoint, and is used with no mechanical cooling.",
		Guidance:    "Check the economizer's changeover, the outside air sensor, and why the cooling valve stays shut.",
		Condition: all(delay, in(economizes),
			versus(outsideAir, gt, supplySetpoint, 1), is(outsideDamper, gt, damperOpens), is(coolingValve, lte, valveOpens)),
	}, {
		ID: "ahu_fc10", Name: "Mixed air unlike outside air while cooling",
		Description: "The outside air damper is fully open beside mechanical cooling, yet mixed air differs from outside air.",
		Guidance:    "Check that the outside damper opens and the return damper seals, and compare both sensors.",
		Condition:   all(delay, in(coolsBothWays), is(outsideDamper, gte, 0.9), versus(mixedAir, neq, outsideAir, 1)),
	}, {
		ID: "ahu_fc11", Name: "Mixed air unlike outside air while economizing",
		Description: "The outside air damper is fully open for free cooling, yet mixed air differs from outside air.",
		Guidance:    "Check that the outside damper opens and the return damper seals, and compare both sensors.",
		Condition:   all(delay, in(economizes), is(outsideDamper, gte, 0.9), versus(mixedAir, neq, outsideAir, 1)),
	}, {
		ID: "ahu_fc12", Name: "Supply air warmer than mixed air while cooling",
		Description: "The cooling valve is open, yet the air leaves warmer than it came.",
		Guidance:    "Check for a heating valve that leaks, a cooling valve that is stuck, chilled water, and both sensors.",
		Condition:   all(delay, in(coolsByCoil, coolsBothWays), versus(supplyAir, gt, mixedAir, 1)),
	}, {
		ID: "ahu_fc13", Name: "Supply air too warm at full cooling",
		Description: "The cooling valve is fully open, and supply air stays above its setpoint.",
		Guidance:    "Check the chilled water's temperature and flow, the valve's actuator, the coil for dirt, and the heating valve for a leak.",
		Condition:   all(delay, in(coolsByCoil, coolsBothWays), is(coolingValve, gte, 0.9), versus(supplyAir, gt, supplySetpoint, 1)),
	}, {
		ID: "ahu_simultaneous", Name: "Heating and cooling at once", Severity: model.SeverityCritical,
		Description: "The heating and the cooling valve are both more than a fifth open.",
		Guidance:    "Look for an override on either valve, and for control loops whose ranges overlap.",
		Condition:   all(delay, nil, is(heatingValve, gt, 0.2), is(coolingValve, gt, 0.2)),
	}}
}

func otherRules() []Builtin {
	const delay = 10 * time.Minute
	return []Builtin{{
		ID: "sensor_bounds_temp", Name: "Temperature out of bounds",
		Category: model.FaultOfSensor, EquipmentTag: "equip", Units: []string{"°F"},
		Description: "A temperature sensor reads below -40 °F or above 150 °F.",
		Guidance:    "Check the sensor's wiring for a break or a short, and its scaling.",
		Condition:   model.FaultCondition{Kind: model.FaultSensorBounds, Point: new(ref("TEMP", "temp sensor")), Low: new(-40.0), High: new(150.0)},
	}, {
		ID: "sensor_stuck", Name: "Sensor stuck",
		Category: model.FaultOfSensor, EquipmentTag: "equip", Units: []string{"°C", "Pa", "%"},
		Description: "A sensor has not moved for four hours.",
		Guidance:    "Check that the sensor is connected and not overridden in its controller, and that it responds to a change.",
		Condition: model.FaultCondition{
			Kind: model.FaultStuckValue, Point: new(ref("SENSOR", "sensor")), Duration: new(model.Span(4 * time.Hour)), Tolerance: new(stuckTolerance),
		},
	}, {
		ID: "equip_short_cycling", Name: "Short cycling",
		Category: model.FaultGeneral, EquipmentTag: "equip", Severity: model.SeverityCritical,
		Description: "Equipment was started or stopped 6 times within an hour.",
		Guidance:    "Check its least run and rest times, its deadband, and whether it is too large for its load.",
		Condition:   changes(ref("RUN", "run cmd"), 6),
	}, {
		ID: "econ_not_economizing", Name: "Free cooling not used", Category: model.FaultOfEconomizer,
		Description: "Outside air is much cooler than return air, and the outside air damper is nearly shut.",
		Guidance:    "Check the economizer's limits, the damper for an override, and the outside air sensor.",
		// Not while the unit heats: then a shut damper is right.
		Condition: all(delay, in(model.OperatingOff, economizes, coolsBothWays, coolsByCoil),
			is(fanCommand, gte, fanRuns), versus(outsideAir, lt, returnAir, 5), is(outsideDamper, lt, 0.3)),
	}, {
		ID: "econ_mech_when_econ_available", Name: "Mechanical cooling where outside air would do", Category: model.FaultOfEconomizer,
		Description: "Outside air is cooler than the supply setpoint, yet the damper is shut and the cooling valve open.",
		Guidance:    "Check that the economizer is enabled, and that it comes before the cooling valve in the sequence.",
		Condition: all(delay, nil,
			versus(outsideAir, lt, supplySetpoint, 1), is(coolingValve, gt, valveOpens), is(outsideDamper, lt, damperOpens)),
	}}
}

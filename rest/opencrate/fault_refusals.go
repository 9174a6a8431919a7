package opencrate

import (
	"cmp"
	"errors"
	"regexp"

	"github.com/fieldgraph/fieldgraph/internal/platform/errs"
)

var (
	faultDialectNames = map[string]string{
		"confirmationCount": "confirmation_count", "equipmentTags": "equip_tags", "point": "point_ref", "other": "PointValue",
		"duration": "duration_secs", "window": "window_secs", "delay": "delay_secs", "count": "threshold_count", "states": "applicable_states",
		"ALL_TRUE": "AllTrue", "ANY_TRUE": "AnyTrue", "SENSOR_BOUNDS": "SensorBounds", "STUCK_VALUE": "StuckValue",
		"COUNT_IN_WINDOW": "CountInWindow", "SCHEDULE_DEVIATION": "ScheduleDeviation", "CUSTOM": "Custom",
		"HEATING": "Heating", "ECONOMIZER": "Economizer", "ECON_PLUS_MECH": "EconPlusMech", "MECH_COOLING_ONLY": "MechCoolingOnly", "OFF": "Off",
	}
	// faultNamePlaces finds the words that may be names. From a quote or a script's error on, the text is the user's.
	faultNamePlaces = regexp.MustCompile(`(?s)(?:"|: script: ).*|(^|: | needs | takes no | has )(\w+)`)
)

// inFaultDialect words the refusal of a rule in the names that its request had.
func inFaultDialect(err error) error {
	refusal, coded := errors.AsType[*errs.Error](err)
	if !coded {
		return err
	}
	reworded := *refusal
	reworded.Message = faultNamePlaces.ReplaceAllStringFunc(refusal.Message, func(found string) string {
		parts := faultNamePlaces.FindStringSubmatch(found)
		if parts[2] == "" {
			return found
		}
		return parts[1] + cmp.Or(faultDialectNames[parts[2]], parts[2])
	})
	return &reworded
}

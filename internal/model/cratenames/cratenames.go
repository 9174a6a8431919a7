// Package cratenames has the terms that OpenCrate's routes and its webhooks share.
package cratenames

import (
	"strings"

	"github.com/fieldgraph/fieldgraph/internal/model"
)

var events = map[model.WebhookEvent]string{
	model.WebhookAlarmRaised:       "alarm_raised",
	model.WebhookAlarmAcknowledged: "alarm_acknowledged",
	model.WebhookAlarmCleared:      "alarm_cleared",
	model.WebhookDeviceDown:        "device_down",
	model.WebhookDeviceRecovered:   "device_recovered",
	model.WebhookFaultRaised:       "fdd_fault_raised",
	model.WebhookFaultCleared:      "fdd_fault_cleared",
	model.WebhookSilenceOpened:     "silence_opened",
	model.WebhookSilenceClosed:     "silence_closed",
	model.WebhookReportReady:       "report_ready",
	model.WebhookDigest:            "digest",
}

// Event returns OpenCrate's name for an event.
func Event(event model.WebhookEvent) string { return events[event] }

// DefaultEvents returns what a webhook subscribes to unless it says otherwise, in GraphQL too.
func DefaultEvents() []model.WebhookEvent {
	return []model.WebhookEvent{
		model.WebhookAlarmRaised, model.WebhookAlarmCleared, model.WebhookDeviceDown, model.WebhookDeviceRecovered,
		model.WebhookFaultRaised, model.WebhookFaultCleared,
	}
}

// AlarmType gives an alarm's kind OpenCrate's name for it, where there is one.
func AlarmType(kind model.AlarmKind, trigger *model.Value, okMin *float64) string {
	switch kind {
	case model.Comparison:
		return "Deviation"
	case model.MultiState:
		return "MultiStateAlarm"
	case model.Range:
		if value, _ := model.Or(trigger, model.Value{}).AsFloat(); okMin != nil && value < *okMin {
			return "LowLimit"
		}
		return "HighLimit"
	}
	var name strings.Builder
	for word := range strings.FieldsFuncSeq(string(kind), func(r rune) bool { return r == '_' }) {
		name.WriteString(word[:1] + strings.ToLower(word[1:]))
	}
	return name.String()
}

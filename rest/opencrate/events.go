package opencrate

import (
	"slices"
	"time"

	"github.com/fieldgraph/fieldgraph/graph/exec"
	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/platform/errs"
	"github.com/fieldgraph/fieldgraph/internal/platform/request"
)

// eventTypes are all that a filter may name.
var eventTypes = []string{
	"value_changed", "status_changed", "alarm_raised", "alarm_cleared", "alarm_acknowledged",
	"device_discovered", "device_down", "device_recovered", "fdd_fault_raised", "fdd_fault_cleared",
}

// event is one message to a socket.
type event struct {
	Type    string `json:"type"`
	Payload any    `json:"payload"`
	nodeID  string
}

type valuePayload struct {
	NodeID    string       `json:"node_id"`
	Value     *model.Value `json:"value"`
	Status    string       `json:"status"`
	Timestamp string       `json:"timestamp"`
}

type statusPayload struct {
	NodeID    string   `json:"node_id"`
	Status    string   `json:"status"`
	Flags     []string `json:"flags"`
	Timestamp string   `json:"timestamp"`
}

type alarmPayload struct {
	AlarmID   int64  `json:"alarm_id"`
	NodeID    string `json:"node_id"`
	Severity  string `json:"severity"`
	Message   string `json:"message,omitempty"`
	User      string `json:"user,omitempty"`
	Timestamp string `json:"timestamp"`
}

type devicePayload struct {
	DeviceKey string `json:"device_key"`
	Protocol  string `json:"protocol"`
	Timestamp string `json:"timestamp"`
}

func pointEvents(e *model.PointEvent, now time.Time) (events []event) {
	flags, worst := lowerAll(e.Status()), "ok"
	if len(flags) > 0 {
		worst = flags[0]
	}
	if e.Sampled {
		events = append(events, event{"value_changed", valuePayload{e.Key, e.Value(), worst, model.FormatTime(e.State.Time)}, e.Key})
	}
	if e.StatusChanged {
		events = append(events, event{"status_changed", statusPayload{e.Key, worst, flags, model.FormatTime(now)}, e.Key})
	}
	return events
}

func alarmEvents(e *exec.AlarmEvent) []event {
	a := e.Alarm
	if a.Withheld {
		return nil
	}
	payload := alarmPayload{AlarmID: a.ID, NodeID: a.PointKey, Severity: lower(a.Severity), Timestamp: model.FormatTime(e.Time)}
	switch e.Transition {
	case model.Raised:
		payload.Message = a.Message
	case model.Acknowledged:
		payload.User = model.Or(a.AcknowledgedBy, "")
	case model.Cleared:
	default:
		return nil
	}
	return []event{{"alarm_" + lower(e.Transition), payload, a.PointKey}}
}

func deviceEvents(e *model.DeviceEvent) []event {
	if e.Transition != model.DeviceWentDown && e.Transition != model.DeviceRecovered && e.Transition != model.DeviceDiscovered {
		return nil
	}
	return []event{{"device_" + lower(e.Transition), devicePayload{e.Key, lower(e.Protocol), model.FormatTime(*e.Time)}, e.Key}}
}

// filter is what a client has asked for. An empty list lets everything pass.
type filter struct {
	NodeIDs    []string `json:"node_ids"`
	EventTypes []string `json:"event_types"`
}

func parseFilter(message []byte) (*filter, error) {
	var parsed struct {
		Subscribe *filter `json:"subscribe"`
	}
	if err := request.DecodeJSON("the message", message, &parsed); err != nil {
		return nil, err
	}
	if parsed.Subscribe == nil {
		return nil, errs.New(errs.Malformed, `the only message is {"subscribe":{"node_ids":[],"event_types":[]}}`)
	}
	for _, eventType := range parsed.Subscribe.EventTypes {
		if !slices.Contains(eventTypes, eventType) {
			return nil, errs.New(errs.Invalid, "%.40q is not an event type", eventType)
		}
	}
	slices.Sort(parsed.Subscribe.NodeIDs)
	return parsed.Subscribe, nil
}

func (f *filter) passes(e event) bool {
	_, listed := slices.BinarySearch(f.NodeIDs, e.nodeID)
	return (listed || len(f.NodeIDs) == 0) && (len(f.EventTypes) == 0 || slices.Contains(f.EventTypes, e.Type))
}

package mqtt

import (
	"strconv"
	"strings"

	"github.com/fieldgraph/fieldgraph/internal/alarms"
	"github.com/fieldgraph/fieldgraph/internal/devices"
	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/mqtt/topic"
	"github.com/fieldgraph/fieldgraph/internal/platform/journal"
	"github.com/fieldgraph/fieldgraph/internal/telemetry"
)

// kinds has the defaults for each kind of publisher, and the variables that its topics may hold.
// Topics and payloads are OpenCrate's.
var kinds = map[model.MqttEventKind]struct {
	topic     string
	qos       int
	variables []string
}{
	model.MqttValue:  {"opencrate/{device_id}/{point_id}/value", 0, []string{"key", "node_id", "device_id", "point_id"}},
	model.MqttAlarm:  {"opencrate/alarms/{severity}/{node_id}", 1, []string{"key", "node_id", "device_id", "point_id", "severity", "alarm_id"}},
	model.MqttStatus: {"opencrate/status/{device_key}", 1, []string{"device_key", "protocol"}},
}

// event is one thing to publish.
type event struct {
	variables topic.Variables
	payload   any
}

type valuePayload struct {
	NodeID    string      `json:"node_id"`
	Value     model.Value `json:"value"`
	ValueType string      `json:"value_type"`
	Timestamp int64       `json:"timestamp_ms"`
}

type alarmPayload struct {
	AlarmID   int64  `json:"alarm_id"`
	NodeID    string `json:"node_id"`
	Event     string `json:"event"`
	Silenced  bool   `json:"silenced,omitempty"`
	Timestamp int64  `json:"timestamp_ms"`
}

type statusPayload struct {
	DeviceKey string `json:"device_key"`
	Event     string `json:"event"`
	Protocol  string `json:"protocol"`
	Timestamp int64  `json:"timestamp_ms"`
}

// keyFilter lets pass the keys that start with one of its prefixes, or all if it has none.
type keyFilter []string

func (f keyFilter) passes(key string) bool {
	for _, prefix := range f {
		if strings.HasPrefix(key, prefix) {
			return true
		}
	}
	return len(f) == 0
}

func (f keyFilter) valueEvents(_ *journal.Entry, batch *telemetry.Batch) (events []event) {
	for i := range batch.Changes {
		if c := &batch.Changes[i]; c.Point != nil && c.Class == telemetry.Live && f.passes(c.Point.Key) {
			events = append(events, event{pointVariables(c.Point.Key), valuePayload{c.Point.Key, c.Value, typeName(c), c.Time().UnixMilli()}})
		}
	}
	return events
}

// typeName calls only those numbers integers that a float could not hold, so that a point's type
// does not flip when it happens to read 21.0.
func typeName(c *telemetry.Change) string {
	switch kind := c.Value.Kind(); {
	case c.Point.Type == model.TypeBoolean || kind == model.KindBool:
		return "bool"
	case c.Point.Type == model.TypeText || kind == model.KindText:
		return "text"
	case kind == model.KindInt || kind == model.KindUint:
		return "integer"
	default:
		return "float"
	}
}

func (f keyFilter) alarmEvents(_ *journal.Entry, transitions []alarms.Event) (events []event) {
	for _, e := range transitions {
		if a := e.Alarm; e.Notifies() && f.passes(a.PointKey) {
			variables := pointVariables(a.PointKey)
			variables["severity"], variables["alarm_id"] = lower(a.Severity), strconv.FormatInt(a.ID, 10)
			events = append(events, event{variables, alarmPayload{a.ID, a.PointKey, lower(e.Transition), a.Silenced, e.Time.UnixMilli()}})
		}
	}
	return events
}

func (f keyFilter) statusEvents(entry *journal.Entry, e devices.StatusEvent) []event {
	if e.OfDiscovery() || !f.passes(e.Key) {
		return nil
	}
	status := statusPayload{DeviceKey: e.Key, Event: "down", Protocol: lower(e.Protocol), Timestamp: entry.Time.UnixMilli()}
	if e.Online {
		status.Event = "recovered"
	}
	return []event{{topic.Variables{"device_key": topic.Level(e.Key), "protocol": status.Protocol}, status}}
}

func pointVariables(key string) topic.Variables {
	device, point, found := strings.Cut(key, "/")
	if !found {
		device, point = "", key
	}
	return topic.Variables{"key": topic.Levels(key), "node_id": topic.Level(key), "device_id": topic.Level(device), "point_id": topic.Level(point)}
}

func lower[S ~string](name S) string { return strings.ToLower(string(name)) }

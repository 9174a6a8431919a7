// Package payload words an event for each kind of receiver. It is pure.
package payload

import (
	"fmt"
	"strings"
	"time"
	"unicode"

	"github.com/fieldgraph/fieldgraph/internal/model"
)

// Notice is all that any format tells of an event, as it stood then. It is stored with its
// delivery, so its JSON tags are part of the stored format.
type Notice struct {
	Event    model.WebhookEvent `json:"event"`
	Time     time.Time          `json:"time"`
	Severity model.Severity     `json:"severity"`
	// Realm is the realm's name.
	Realm string `json:"realm"`
	// ID is that of the alarm, fault, silence or report. That of an outage is its alarm's.
	ID int64 `json:"id,omitzero"`
	// Key is that of the point, device or equipment.
	Key string `json:"key,omitzero"`
	// Title is a digest's.
	Title   string `json:"title,omitzero"`
	Message string `json:"message"`
	// Note is that of an acknowledgement, the reason for a silence, or a fault's guidance.
	Note     *string        `json:"note,omitzero"`
	Protocol model.Protocol `json:"protocol,omitzero"`
	Alarm    Alarm          `json:"alarm,omitzero"`

	// EventID is the row of the event log.
	EventID  *int64 `json:"eventId,omitzero"`
	SiteID   *int64 `json:"siteId,omitzero"`
	DeviceID *int64 `json:"deviceId,omitzero"`
	PointID  *int64 `json:"pointId,omitzero"`
}

// Alarm is the part of a Notice that only alarms have.
type Alarm struct {
	Kind           model.AlarmKind `json:"kind"`
	RuleID         *int64          `json:"ruleId,omitzero"`
	Value          *model.Value    `json:"value,omitzero"`
	Unit           string          `json:"unit,omitzero"`
	OkMin          *float64        `json:"okMin,omitzero"`
	OkMax          *float64        `json:"okMax,omitzero"`
	AcknowledgedAt *time.Time      `json:"acknowledgedAt,omitzero"`
	AcknowledgedBy *string         `json:"acknowledgedBy,omitzero"`
	ClearedAt      *time.Time      `json:"clearedAt,omitzero"`
}

// wordings has each event's name in OpenSense's form, and for people.
var wordings = map[model.WebhookEvent]struct{ openSense, heading string }{
	model.WebhookAlarmRaised:       {"alarm_opened", "Alarm raised"},
	model.WebhookAlarmAcknowledged: {"alarm_ack", "Alarm acknowledged"},
	model.WebhookAlarmCleared:      {"alarm_cleared", "Alarm cleared"},
	model.WebhookDeviceDown:        {"device_offline", "Device down"},
	model.WebhookDeviceRecovered:   {"device_online", "Outage ended"},
	model.WebhookFaultRaised:       {"fault_opened", "Fault detected"},
	model.WebhookFaultCleared:      {"fault_cleared", "Fault cleared"},
	model.WebhookSilenceOpened:     {"silence_opened", "Silence began"},
	model.WebhookSilenceClosed:     {"silence_closed", "Silence ended"},
	model.WebhookReportReady:       {"report_ready", "Report ready"},
	model.WebhookDigest:            {"digest", "Digest"},
}

var ends = map[model.WebhookEvent]model.WebhookEvent{
	model.WebhookAlarmRaised:   model.WebhookAlarmCleared,
	model.WebhookDeviceDown:    model.WebhookDeviceRecovered,
	model.WebhookFaultRaised:   model.WebhookFaultCleared,
	model.WebhookSilenceOpened: model.WebhookSilenceClosed,
}

// EndOf returns the event that ends what an event begins, and "" if it begins nothing.
func EndOf(event model.WebhookEvent) model.WebhookEvent { return ends[event] }

// BeginningOf is the reverse of EndOf.
func BeginningOf(event model.WebhookEvent) model.WebhookEvent {
	for beginning, end := range ends {
		if end == event {
			return beginning
		}
	}
	return ""
}

// Subject names the one occurrence that a notice tells of, such as alarm-7. It is empty for a digest.
func (n Notice) Subject() string {
	if n.ID == 0 {
		return ""
	}
	kind, _, _ := strings.Cut(lower(n.Event), "_")
	if kind == "device" {
		kind = "alarm"
	}
	return fmt.Sprintf("%s-%d", kind, n.ID)
}

func (n Notice) isEnd() bool { return BeginningOf(n.Event) != "" }

// headline is one line, such as "Alarm raised: ahu/temp".
func (n Notice) headline() string {
	switch heading := wordings[n.Event].heading; {
	case oneLine(n.Title) != "":
		return oneLine(n.Title)
	case n.Key != "":
		return heading + ": " + oneLine(n.Key)
	default:
		return heading
	}
}

// fact is a detail for people. Its value may be a user's text.
type fact struct{ name, value string }

const maxFactBytes = 500

// facts returns the details other than the severity and the time.
func (n Notice) facts() (facts []fact) {
	add := func(name, value string) {
		if value = oneLine(value); value != "" {
			facts = append(facts, fact{name, clip(value, maxFactBytes)})
		}
	}
	if n.Alarm.Value != nil {
		add("Raised at value", n.Alarm.Value.String()+" "+n.Alarm.Unit)
	}
	add("Acknowledged by", model.Or(n.Alarm.AcknowledgedBy, ""))
	add("Note", model.Or(n.Note, ""))
	add("Realm", n.Realm)
	return facts
}

// gradings has what each severity is called, and how it is shown.
var gradings = map[model.Severity]struct{ name, slackColor, teamsColor, pagerDuty, ntfyPriority, ntfyTag string }{
	model.SeverityInfo:       {"Info", "#1d70b8", "accent", "info", "2", "information_source"},
	model.SeverityWarning:    {"Warning", "#f2a900", "warning", "warning", "3", "warning"},
	model.SeverityCritical:   {"Critical", "#d4351c", "attention", "critical", "4", "rotating_light"},
	model.SeverityLifeSafety: {"Life safety", "#8b0000", "attention", "critical", "5", "sos"},
}

// plain makes spaces of all control characters but line breaks.
func plain(text string) string {
	return strings.TrimSpace(strings.Map(func(r rune) rune {
		if r != '\n' && unicode.IsControl(r) {
			return ' '
		}
		return r
	}, text))
}

func oneLine(text string) string { return strings.Join(strings.Fields(plain(text)), " ") }

const ellipsis = "…"

// clip cuts between characters. It counts bytes, and so stays within a limit on characters too.
func clip(text string, maxBytes int) string {
	if len(text) <= maxBytes {
		return text
	}
	return model.Clip(text, maxBytes-len(ellipsis)) + ellipsis
}

func stamp(t time.Time) string { return t.UTC().Format(time.RFC3339) }

func lower[S ~string](name S) string { return strings.ToLower(string(name)) }

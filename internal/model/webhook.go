package model

import "io"

// WebhookFormat is what a receiver expects.
type WebhookFormat string

// The formats.
const (
	WebhookOpenCrate WebhookFormat = "OPENCRATE"
	WebhookOpenSense WebhookFormat = "OPENSENSE"
	WebhookSlack     WebhookFormat = "SLACK"
	WebhookTeams     WebhookFormat = "TEAMS"
	WebhookPagerDuty WebhookFormat = "PAGERDUTY"
	WebhookNtfy      WebhookFormat = "NTFY"
)

// Values lists the formats.
func (WebhookFormat) Values() []string {
	return names(WebhookOpenCrate, WebhookOpenSense, WebhookSlack, WebhookTeams, WebhookPagerDuty, WebhookNtfy)
}

// MarshalGQL writes the enum value.
func (f WebhookFormat) MarshalGQL(w io.Writer) { writeQuoted(w, string(f)) }

// UnmarshalGQL reads the enum value.
func (f *WebhookFormat) UnmarshalGQL(input any) error { return readEnum(f, input) }

// WebhookEvent is what a delivery tells of.
type WebhookEvent string

// The events.
const (
	WebhookAlarmRaised       WebhookEvent = "ALARM_RAISED"
	WebhookAlarmAcknowledged WebhookEvent = "ALARM_ACKNOWLEDGED"
	WebhookAlarmCleared      WebhookEvent = "ALARM_CLEARED"
	WebhookDeviceDown        WebhookEvent = "DEVICE_DOWN"
	WebhookDeviceRecovered   WebhookEvent = "DEVICE_RECOVERED"
	WebhookFaultRaised       WebhookEvent = "FAULT_RAISED"
	WebhookFaultCleared      WebhookEvent = "FAULT_CLEARED"
	WebhookSilenceOpened     WebhookEvent = "SILENCE_OPENED"
	WebhookSilenceClosed     WebhookEvent = "SILENCE_CLOSED"
	WebhookReportReady       WebhookEvent = "REPORT_READY"
	WebhookDigest            WebhookEvent = "DIGEST"
)

// Values lists the events.
func (WebhookEvent) Values() []string {
	return names(WebhookAlarmRaised, WebhookAlarmAcknowledged, WebhookAlarmCleared, WebhookDeviceDown,
		WebhookDeviceRecovered, WebhookFaultRaised, WebhookFaultCleared, WebhookSilenceOpened,
		WebhookSilenceClosed, WebhookReportReady, WebhookDigest)
}

// MarshalGQL writes the enum value.
func (e WebhookEvent) MarshalGQL(w io.Writer) { writeQuoted(w, string(e)) }

// UnmarshalGQL reads the enum value.
func (e *WebhookEvent) UnmarshalGQL(input any) error { return readEnum(e, input) }

// WebhookDeliveryStatus is where a delivery stands.
type WebhookDeliveryStatus string

// The statuses.
const (
	WebhookPending   WebhookDeliveryStatus = "PENDING"
	WebhookDelivered WebhookDeliveryStatus = "DELIVERED"
	WebhookFailed    WebhookDeliveryStatus = "FAILED"
)

// Values lists the statuses.
func (WebhookDeliveryStatus) Values() []string {
	return names(WebhookPending, WebhookDelivered, WebhookFailed)
}

// MarshalGQL writes the enum value.
func (s WebhookDeliveryStatus) MarshalGQL(w io.Writer) { writeQuoted(w, string(s)) }

// UnmarshalGQL reads the enum value.
func (s *WebhookDeliveryStatus) UnmarshalGQL(input any) error { return readEnum(s, input) }

// WebhookOutcome is how an attempt ended.
type WebhookOutcome string

// The outcomes.
const (
	WebhookAttemptDelivered WebhookOutcome = "DELIVERED"
	WebhookAttemptRetrying  WebhookOutcome = "RETRYING"
	WebhookAttemptFailed    WebhookOutcome = "FAILED"
)

// Values lists the outcomes.
func (WebhookOutcome) Values() []string {
	return names(WebhookAttemptDelivered, WebhookAttemptRetrying, WebhookAttemptFailed)
}

// MarshalGQL writes the enum value.
func (o WebhookOutcome) MarshalGQL(w io.Writer) { writeQuoted(w, string(o)) }

// UnmarshalGQL reads the enum value.
func (o *WebhookOutcome) UnmarshalGQL(input any) error { return readEnum(o, input) }

// WebhookInput describes a new webhook.
type WebhookInput struct {
	Name        string                `json:"name"`
	URL         string                `json:"url"`
	Format      *WebhookFormat        `json:"format,omitzero"`
	Secret      *string               `json:"secret,omitzero"`
	Headers     []*WebhookHeaderInput `json:"headers,omitzero"`
	Events      []WebhookEvent        `json:"events,omitzero"`
	MinSeverity *Severity             `json:"minSeverity,omitzero"`
	TagFilter   *string               `json:"tagFilter,omitzero"`
	Enabled     *bool                 `json:"enabled,omitzero"`
}

// WebhookUpdate changes the settings that are not nil. An empty text or list removes one.
type WebhookUpdate struct {
	Name        *string               `json:"name,omitzero"`
	URL         *string               `json:"url,omitzero"`
	Format      *WebhookFormat        `json:"format,omitzero"`
	Secret      *string               `json:"secret,omitzero"`
	Headers     []*WebhookHeaderInput `json:"headers,omitzero"`
	Events      []WebhookEvent        `json:"events,omitzero"`
	MinSeverity *Severity             `json:"minSeverity,omitzero"`
	TagFilter   *string               `json:"tagFilter,omitzero"`
	Enabled     *bool                 `json:"enabled,omitzero"`
}

// WebhookHeaderInput is a header that a webhook adds to its requests.
type WebhookHeaderInput struct {
	Name  string `json:"name"`
	Value string `json:"value"`
}

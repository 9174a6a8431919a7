package model

import (
	"io"
	"time"
)

// NotificationChannel is a way to reach a recipient.
type NotificationChannel string

// The channels.
const (
	NotifyByMail    NotificationChannel = "MAIL"
	NotifyByWebhook NotificationChannel = "WEBHOOK"
)

// Values lists the channels.
func (NotificationChannel) Values() []string { return names(NotifyByMail, NotifyByWebhook) }

// MarshalGQL writes the enum value.
func (c NotificationChannel) MarshalGQL(w io.Writer) { writeQuoted(w, string(c)) }

// UnmarshalGQL reads the enum value.
func (c *NotificationChannel) UnmarshalGQL(input any) error { return readEnum(c, input) }

// NotificationReason is what a notification tells.
type NotificationReason string

// The reasons.
const (
	NotifyRaised    NotificationReason = "RAISED"
	NotifyEscalated NotificationReason = "ESCALATED"
	NotifyCleared   NotificationReason = "CLEARED"
	NotifyDigest    NotificationReason = "DIGEST"
	NotifyTest      NotificationReason = "TEST"
)

// Values lists the reasons.
func (NotificationReason) Values() []string {
	return names(NotifyRaised, NotifyEscalated, NotifyCleared, NotifyDigest, NotifyTest)
}

// MarshalGQL writes the enum value.
func (r NotificationReason) MarshalGQL(w io.Writer) { writeQuoted(w, string(r)) }

// UnmarshalGQL reads the enum value.
func (r *NotificationReason) UnmarshalGQL(input any) error { return readEnum(r, input) }

// NotificationStatus is what has become of a notification.
type NotificationStatus string

// The statuses.
const (
	NotificationHeld      NotificationStatus = "HELD"
	NotificationDigested  NotificationStatus = "DIGESTED"
	NotificationPending   NotificationStatus = "PENDING"
	NotificationSent      NotificationStatus = "SENT"
	NotificationFailed    NotificationStatus = "FAILED"
	NotificationCancelled NotificationStatus = "CANCELLED"
)

// Values lists the statuses.
func (NotificationStatus) Values() []string {
	return names(NotificationHeld, NotificationDigested, NotificationPending, NotificationSent, NotificationFailed, NotificationCancelled)
}

// MarshalGQL writes the enum value.
func (s NotificationStatus) MarshalGQL(w io.Writer) { writeQuoted(w, string(s)) }

// UnmarshalGQL reads the enum value.
func (s *NotificationStatus) UnmarshalGQL(input any) error { return readEnum(s, input) }

// NotificationRecipientInput describes a new recipient.
type NotificationRecipientInput struct {
	Channel NotificationChannel `json:"channel"`
	NotificationRecipientUpdate
}

// NotificationRecipientUpdate changes what is not nil.
type NotificationRecipientUpdate struct {
	Name           *string   `json:"name,omitzero"`
	Address        *string   `json:"address,omitzero"`
	Enabled        *bool     `json:"enabled,omitzero"`
	DigestAfter    *int      `json:"digestAfter,omitzero"`
	DigestInterval *Duration `json:"digestInterval,omitzero"`
}

// NotificationRouteInput describes a new route.
type NotificationRouteInput struct{ NotificationRouteUpdate }

// NotificationRouteUpdate changes what is not nil.
type NotificationRouteUpdate struct {
	Name          *string             `json:"name,omitzero"`
	Enabled       *bool               `json:"enabled,omitzero"`
	MinSeverity   *Severity           `json:"minSeverity,omitzero"`
	Kinds         []AlarmKind         `json:"kinds,omitzero"`
	Filter        *string             `json:"filter,omitzero"`
	DeviceKeys    []string            `json:"deviceKeys,omitzero"`
	AssetKeys     []string            `json:"assetKeys,omitzero"`
	ScheduleID    *int64              `json:"scheduleId,omitzero"`
	ClearSchedule *bool               `json:"clearSchedule,omitzero"`
	Tiers         []*NotificationTier `json:"tiers,omitzero"`
	NotifyOnClear *bool               `json:"notifyOnClear,omitzero"`
}

// NotificationTier is who is told once an alarm has gone unacknowledged for a time. Like the types
// below it is stored as JSON, so its tags are part of the stored format.
type NotificationTier struct {
	After        Duration `json:"after"`
	RecipientIDs []int64  `json:"recipientIds"`
}

// SiteDigest replaces the recipients' digest settings for the alarms of one site.
type SiteDigest struct {
	Enabled     bool     `json:"enabled"`
	Interval    Duration `json:"interval"`
	SummaryOnly bool     `json:"summaryOnly"`
}

// SiteDigestUpdate changes what is not nil.
type SiteDigestUpdate struct {
	Enabled     *bool     `json:"enabled,omitzero"`
	Interval    *Duration `json:"interval,omitzero"`
	SummaryOnly *bool     `json:"summaryOnly,omitzero"`
}

// NotificationFlood counts a recipient's messages in the interval that ends at Until.
type NotificationFlood struct {
	Until    time.Time     `json:"until"`
	Interval time.Duration `json:"interval"`
	Sent     int           `json:"sent,omitzero"`
	// Holding says that something awaits the digest at Until.
	Holding bool `json:"holding,omitzero"`
	// Continued says that the interval began with a digest, so nothing goes at once in it.
	Continued bool `json:"continued,omitzero"`
}

// NotificationProgress is how far the telling of one alarm has come.
type NotificationProgress struct {
	Routes []RouteProgress `json:"routes"`
	// Escalated has a recipient's id once for each escalation that it has had, by any route.
	Escalated []int64 `json:"escalated,omitzero"`
}

// RouteProgress is how far one route has come with one alarm.
type RouteProgress struct {
	RouteID int64 `json:"routeId"`
	// Since is when the time of its tiers began to run; nil while it waits to begin.
	Since *time.Time `json:"since,omitzero"`
	// Reached has a recipient's id once for each of its turns since then, and Told once if it has ever had one.
	Reached []int64 `json:"reached,omitzero"`
	Told    []int64 `json:"told,omitzero"`
}

// NotificationContent is what a notification says: one notice, or for a digest its gravest.
type NotificationContent struct {
	// Key is random, and names the message to its receiver on every attempt.
	Key     string        `json:"key"`
	Notices []AlarmNotice `json:"notices,omitzero"`
	// Counts has, for a digest, the number of all its notices by severity.
	Counts map[Severity]int `json:"counts,omitzero"`
}

// AlarmNotice is one piece of news about an alarm, with all that a reader needs.
type AlarmNotice struct {
	Reason    NotificationReason `json:"reason"`
	AlarmID   int64              `json:"alarmId"`
	Severity  Severity           `json:"severity"`
	Message   string             `json:"message"`
	PointKey  string             `json:"pointKey"`
	Place     []string           `json:"place,omitzero"`
	TimeZone  string             `json:"timeZone"`
	Value     string             `json:"value,omitzero"`
	Limit     string             `json:"limit,omitzero"`
	RaisedAt  time.Time          `json:"raisedAt"`
	ClearedAt *time.Time         `json:"clearedAt,omitzero"`
	// AcknowledgedBy is empty if nobody has.
	AcknowledgedBy string `json:"acknowledgedBy,omitzero"`
	Route          string `json:"route,omitzero"`
}

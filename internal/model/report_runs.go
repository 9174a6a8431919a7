package model

import (
	"io"
	"time"
)

// ReportRangeKind is how a report's period follows from the time of a run.
type ReportRangeKind string

// The kinds of range.
const (
	ReportLast24Hours ReportRangeKind = "LAST_24_HOURS"
	ReportLast7Days   ReportRangeKind = "LAST_7_DAYS"
	ReportLast30Days  ReportRangeKind = "LAST_30_DAYS"
	ReportYesterday   ReportRangeKind = "YESTERDAY"
	ReportLastWeek    ReportRangeKind = "LAST_WEEK"
	ReportLastMonth   ReportRangeKind = "LAST_MONTH"
	ReportLastQuarter ReportRangeKind = "LAST_QUARTER"
	ReportLastYear    ReportRangeKind = "LAST_YEAR"
	ReportFixedRange  ReportRangeKind = "CUSTOM"
)

// Values lists the kinds.
func (ReportRangeKind) Values() []string {
	return names(ReportLast24Hours, ReportLast7Days, ReportLast30Days, ReportYesterday, ReportLastWeek, ReportLastMonth,
		ReportLastQuarter, ReportLastYear, ReportFixedRange)
}

// ReportTimeRange is the period that a report covers. It is stored as JSON.
type ReportTimeRange struct {
	Kind ReportRangeKind `json:"kind"`
	From *time.Time      `json:"from,omitzero"`
	To   *time.Time      `json:"to,omitzero"`
}

// ReportInput describes a report, or changes the settings that are not nil. An empty SiteKey or TimeZone clears it.
type ReportInput struct {
	Name      *string          `json:"name,omitzero"`
	Template  *ReportTemplate  `json:"template,omitzero"`
	TimeRange *ReportTimeRange `json:"timeRange,omitzero"`
	Sections  []*ReportSection `json:"sections,omitzero"`
	SiteKey   *string          `json:"siteKey,omitzero"`
	TimeZone  *string          `json:"timeZone,omitzero"`
	Language  *ReportLanguage  `json:"language,omitzero"`
}

// ReportTemplateInfo is what a template starts a report with.
type ReportTemplateInfo struct {
	Template  ReportTemplate
	Name      string
	NeedsSite bool
	TimeRange *ReportTimeRange
	Sections  []*ReportSection
}

// ReportFrequency is how often a schedule runs.
type ReportFrequency string

// The frequencies.
const (
	ReportEveryDay   ReportFrequency = "DAILY"
	ReportEveryWeek  ReportFrequency = "WEEKLY"
	ReportEveryMonth ReportFrequency = "MONTHLY"
)

// Values lists the frequencies.
func (ReportFrequency) Values() []string {
	return names(ReportEveryDay, ReportEveryWeek, ReportEveryMonth)
}

// MarshalGQL writes the enum value.
func (f ReportFrequency) MarshalGQL(w io.Writer) { writeQuoted(w, string(f)) }

// UnmarshalGQL reads the enum value.
func (f *ReportFrequency) UnmarshalGQL(input any) error { return readEnum(f, input) }

// ReportRecipient is someone to whom a report is mailed. It is stored as JSON.
type ReportRecipient struct {
	Email string `json:"email"`
	Name  string `json:"name"`
}

// ReportScheduleInput describes a schedule, or changes the settings that are not nil.
type ReportScheduleInput struct {
	ReportID   *int64             `json:"reportId,omitzero"`
	Frequency  *ReportFrequency   `json:"frequency,omitzero"`
	Weekday    *ScheduleWeekday   `json:"weekday,omitzero"`
	DayOfMonth *int               `json:"dayOfMonth,omitzero"`
	Hour       *int               `json:"hour,omitzero"`
	Minute     *int               `json:"minute,omitzero"`
	TimeZone   *string            `json:"timeZone,omitzero"`
	Recipients []*ReportRecipient `json:"recipients,omitzero"`
	Enabled    *bool              `json:"enabled,omitzero"`
}

// ReportRunState is how far a run has come.
type ReportRunState string

// The states of a run.
const (
	ReportQueued    ReportRunState = "QUEUED"
	ReportRendering ReportRunState = "RENDERING"
	ReportReady     ReportRunState = "READY"
	ReportFailed    ReportRunState = "FAILED"
)

// Values lists the states.
func (ReportRunState) Values() []string {
	return names(ReportQueued, ReportRendering, ReportReady, ReportFailed)
}

// MarshalGQL writes the enum value.
func (s ReportRunState) MarshalGQL(w io.Writer) { writeQuoted(w, string(s)) }

// UnmarshalGQL reads the enum value.
func (s *ReportRunState) UnmarshalGQL(input any) error { return readEnum(s, input) }

// ReportFormat is a form in which a run is stored.
type ReportFormat string

// The formats.
const (
	ReportHTML ReportFormat = "HTML"
	ReportPDF  ReportFormat = "PDF"
)

// Values lists the formats.
func (ReportFormat) Values() []string { return names(ReportHTML, ReportPDF) }

// ReportDownload is where to get one file of a run.
type ReportDownload struct {
	URL      string
	Filename string
	Size     int
}

// ReportMailState is how far a mail has come.
type ReportMailState string

// The states of a mail.
const (
	ReportMailPending ReportMailState = "PENDING"
	ReportMailSent    ReportMailState = "SENT"
	ReportMailFailed  ReportMailState = "FAILED"
)

// ReportMail is the sending of a run to one recipient. It is stored as JSON.
type ReportMail struct {
	Recipient ReportRecipient `json:"recipient"`
	State     ReportMailState `json:"state"`
	Attempts  int             `json:"attempts"`
	Error     *string         `json:"error,omitzero"`
	SentAt    *time.Time      `json:"sentAt,omitzero"`
}

package model

import (
	"io"
	"time"
)

// ReportTemplate is a kind of report.
type ReportTemplate string

// The templates that are made of sections.
const (
	ReportEnergySummary     ReportTemplate = "ENERGY_SUMMARY"
	ReportAlarmSummary      ReportTemplate = "ALARM_SUMMARY"
	ReportComfortCompliance ReportTemplate = "COMFORT_COMPLIANCE"
	ReportEquipmentRuntime  ReportTemplate = "EQUIPMENT_RUNTIME"
	ReportCustom            ReportTemplate = "CUSTOM"
)

// The templates that cover one site, and have a fixed content.
const (
	ReportHACCPMonthly        ReportTemplate = "HACCP_MONTHLY"
	ReportHACCPAnnual         ReportTemplate = "HACCP_ANNUAL"
	ReportLegionellaQuarterly ReportTemplate = "LEGIONELLA_QUARTERLY"
	ReportServerRoomUptime    ReportTemplate = "SERVER_ROOM_UPTIME"
	ReportClimateMonthly      ReportTemplate = "CLIMATE_MONTHLY"
	ReportEnergyMonthly       ReportTemplate = "ENERGY_MONTHLY"
)

// Values lists the templates.
func (ReportTemplate) Values() []string {
	return names(ReportEnergySummary, ReportAlarmSummary, ReportComfortCompliance, ReportEquipmentRuntime, ReportCustom,
		ReportHACCPMonthly, ReportHACCPAnnual, ReportLegionellaQuarterly, ReportServerRoomUptime, ReportClimateMonthly, ReportEnergyMonthly)
}

// CoversSite reports whether the template needs a site, and takes no sections.
func (t ReportTemplate) CoversSite() bool {
	switch t {
	case ReportHACCPMonthly, ReportHACCPAnnual, ReportLegionellaQuarterly, ReportServerRoomUptime, ReportClimateMonthly, ReportEnergyMonthly:
		return true
	default:
		return false
	}
}

// MarshalGQL writes the enum value.
func (t ReportTemplate) MarshalGQL(w io.Writer) { writeQuoted(w, string(t)) }

// UnmarshalGQL reads the enum value.
func (t *ReportTemplate) UnmarshalGQL(input any) error { return readEnum(t, input) }

// ReportLanguage is the language of a report's own words.
type ReportLanguage string

// The languages.
const (
	ReportEnglish ReportLanguage = "EN"
	ReportSlovak  ReportLanguage = "SK"
	ReportGerman  ReportLanguage = "DE"
	ReportCzech   ReportLanguage = "CS"
)

// Values lists the languages.
func (ReportLanguage) Values() []string {
	return names(ReportEnglish, ReportSlovak, ReportGerman, ReportCzech)
}

// MarshalGQL writes the enum value.
func (l ReportLanguage) MarshalGQL(w io.Writer) { writeQuoted(w, string(l)) }

// UnmarshalGQL reads the enum value.
func (l *ReportLanguage) UnmarshalGQL(input any) error { return readEnum(l, input) }

// ReportSectionType is what a section shows.
type ReportSectionType string

// The types of section.
const (
	SectionHistorySummary    ReportSectionType = "HISTORY_SUMMARY"
	SectionCurrentValues     ReportSectionType = "CURRENT_VALUES"
	SectionRuntimeSummary    ReportSectionType = "RUNTIME_SUMMARY"
	SectionAlarmSummary      ReportSectionType = "ALARM_SUMMARY"
	SectionAlarmList         ReportSectionType = "ALARM_LIST"
	SectionEnergyConsumption ReportSectionType = "ENERGY_CONSUMPTION"
	SectionDemandSummary     ReportSectionType = "DEMAND_SUMMARY"
)

// Values lists the types.
func (ReportSectionType) Values() []string {
	return names(SectionHistorySummary, SectionCurrentValues, SectionRuntimeSummary, SectionAlarmSummary, SectionAlarmList,
		SectionEnergyConsumption, SectionDemandSummary)
}

// ReportAggregation is how finely a section breaks its period down.
type ReportAggregation string

// The aggregations.
const (
	ReportRaw    ReportAggregation = "RAW"
	ReportHourly ReportAggregation = "HOURLY"
	ReportDaily  ReportAggregation = "DAILY"
)

// Values lists the aggregations.
func (ReportAggregation) Values() []string { return names(ReportRaw, ReportHourly, ReportDaily) }

// ReportPoint is a point that a section names. Like ReportSelector and ReportSection it is stored
// as JSON, so its tags are part of the stored format.
type ReportPoint struct {
	Key   string  `json:"key"`
	Label *string `json:"label,omitzero"`
}

// ReportSelector chooses points in at most one way. With none it chooses all; an empty list chooses none.
type ReportSelector struct {
	// Tags is a tag expression.
	Tags *string `json:"tags,omitzero"`
	// Under is the key of an asset.
	Under      *string        `json:"under,omitzero"`
	DeviceKeys []string       `json:"deviceKeys,omitzero"`
	Points     []*ReportPoint `json:"points,omitzero"`
}

// ReportSection is one part of a report.
type ReportSection struct {
	Title       string            `json:"title"`
	Type        ReportSectionType `json:"type"`
	Selector    ReportSelector    `json:"selector"`
	Aggregation ReportAggregation `json:"aggregation"`
}

// ReportSpec is all that it takes to compose one report, checked and with its defaults filled in.
type ReportSpec struct {
	// Title is empty where the template's own, in the report's language, should serve.
	Title    string
	Template ReportTemplate
	// Sections is empty if the template covers a site.
	Sections []*ReportSection
	// SiteKey is set if the template covers a site. Otherwise it may be, and then narrows every section.
	SiteKey string
	// To is exclusive. It may lie in the future, and what has not happened yet is no gap.
	From, To time.Time
	Zone     *time.Location
	Language ReportLanguage
}

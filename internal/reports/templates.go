package reports

import (
	"context"

	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/platform/access"
)

var templates = []*model.ReportTemplateInfo{
	template(model.ReportEnergySummary, "Energy Summary", model.ReportLast7Days,
		section("Energy Consumption", model.SectionEnergyConsumption, new("power"), model.ReportDaily),
		section("Demand Summary", model.SectionDemandSummary, new("power"), model.ReportRaw)),
	template(model.ReportAlarmSummary, "Alarm Summary", model.ReportLast7Days,
		section("Alarm Summary", model.SectionAlarmSummary, nil, model.ReportRaw),
		section("Alarm List", model.SectionAlarmList, nil, model.ReportRaw)),
	template(model.ReportComfortCompliance, "Comfort Compliance", model.ReportLast7Days,
		section("Temperatures", model.SectionHistorySummary, new("temp"), model.ReportHourly)),
	template(model.ReportEquipmentRuntime, "Equipment Runtime", model.ReportLast7Days,
		section("Runtime", model.SectionRuntimeSummary, new("cmd"), model.ReportRaw),
		section("Current Values", model.SectionCurrentValues, new("cmd"), model.ReportRaw)),
	template(model.ReportCustom, "Custom", model.ReportLast24Hours),

	template(model.ReportHACCPMonthly, "HACCP, monthly", model.ReportLastMonth),
	template(model.ReportHACCPAnnual, "HACCP, annual", model.ReportLastYear),
	template(model.ReportLegionellaQuarterly, "Legionella, quarterly", model.ReportLastQuarter),
	template(model.ReportServerRoomUptime, "Server room uptime", model.ReportLastMonth),
	template(model.ReportClimateMonthly, "Climate, monthly", model.ReportLastMonth),
	template(model.ReportEnergyMonthly, "Energy, monthly", model.ReportLastMonth),
}

func template(t model.ReportTemplate, name string, period model.ReportRangeKind, sections ...*model.ReportSection) *model.ReportTemplateInfo {
	return &model.ReportTemplateInfo{
		Template: t, Name: name, NeedsSite: t.CoversSite(),
		TimeRange: &model.ReportTimeRange{Kind: period}, Sections: append([]*model.ReportSection{}, sections...),
	}
}

func section(title string, shows model.ReportSectionType, tags *string, by model.ReportAggregation) *model.ReportSection {
	return &model.ReportSection{Title: title, Type: shows, Selector: model.ReportSelector{Tags: tags}, Aggregation: by}
}

// Templates lists what each template starts a report with.
func (*Service) Templates(ctx context.Context) ([]*model.ReportTemplateInfo, error) {
	if _, err := access.Require(ctx, access.ReportsRead); err != nil {
		return nil, err
	}
	return templates, nil
}

package reports

import (
	"context"

	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/platform/access"
	"github.com/fieldgraph/fieldgraph/internal/platform/errs"
)

// mayRead refuses a caller who could not read for themselves all that a report shows.
func mayRead(ctx context.Context, caller *access.Principal, template model.ReportTemplate, sections []*model.ReportSection) error {
	needs := []access.Permission{access.PointsRead, access.AssetsRead, access.DevicesRead}
	if template.CoversSite() {
		needs = append(needs, access.AlarmsRead)
	}
	if template == model.ReportEnergyMonthly {
		needs = append(needs, access.EnergyRead)
	}
	for _, section := range sections {
		switch section.Type {
		case model.SectionAlarmSummary, model.SectionAlarmList, model.SectionHistorySummary, model.SectionRuntimeSummary: // The last two show limits.
			needs = append(needs, access.AlarmsRead)
		case model.SectionEnergyConsumption, model.SectionDemandSummary:
			needs = append(needs, access.EnergyRead)
		}
	}
	untrusted := access.With(ctx, caller)
	for _, permission := range needs {
		if _, err := access.Require(untrusted, permission); err != nil {
			return errs.In(err, "for what this report shows")
		}
	}
	return nil
}

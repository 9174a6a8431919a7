package reports

import (
	"cmp"
	"context"
	"time"

	"github.com/fieldgraph/fieldgraph/ent"
	"github.com/fieldgraph/fieldgraph/ent/asset"
	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/model/zones"
	"github.com/fieldgraph/fieldgraph/internal/platform/access"
	"github.com/fieldgraph/fieldgraph/internal/platform/errs"
	"github.com/fieldgraph/fieldgraph/internal/reports/calendar"
)

// planFor returns the run, not yet stored, that a caller would get of a report now.
func (s *Service) planFor(ctx context.Context, caller *access.Principal, r ent.Report) (*ent.ReportRun, error) {
	if err := mayRead(ctx, caller, r.Template, r.Sections); err != nil {
		return nil, err
	}
	zone, err := s.zoneOf(ctx, r)
	if err != nil {
		return nil, err
	}
	run, err := plan(r, s.clock.Now().Truncate(time.Microsecond), cmp.Or(zone, "UTC"))
	run.RequestedBy = &caller.Name
	return run, err
}

// plan fixes the period of a report that is run at the given time. It returns a run even with an error.
func plan(r ent.Report, at time.Time, zoneName string) (*ent.ReportRun, error) {
	run := &ent.ReportRun{Title: r.Name, Template: r.Template, Sections: r.Sections, SiteKey: r.SiteKey, TimeZone: zoneName, Language: r.Language}
	if r.ID != 0 {
		run.ReportID = &r.ID
	}
	zone, err := zones.Load(zoneName)
	if err != nil {
		return run, err
	}
	from, to, err := calendar.Period(*r.TimeRange, at, zone)
	run.PeriodStart, run.PeriodEnd = from.UTC(), to.UTC()
	return run, err
}

// zoneOf returns the zone of a report or else of its site, and nothing if it has neither.
func (s *Service) zoneOf(ctx context.Context, r ent.Report) (string, error) {
	site, err := s.findSite(ctx, r.SiteKey)
	if site == nil {
		return model.Or(r.TimeZone, ""), err
	}
	return model.Or(r.TimeZone, site.TimeZone), nil
}

// findSite returns nil for no key.
func (s *Service) findSite(ctx context.Context, key *string) (*ent.Asset, error) {
	if key == nil {
		return nil, nil
	}
	site, err := s.store.Asset.Query().Where(asset.Key(*key), asset.KindEQ(model.AssetSite)).Only(ctx)
	if ent.IsNotFound(err) {
		return nil, errs.New(errs.NotFound, "there is no site with the key %.100q", *key).Because(errs.SiteNotFound)
	}
	return site, err
}

func specOf(run *ent.ReportRun) (model.ReportSpec, error) {
	zone, err := zones.Load(run.TimeZone)
	return model.ReportSpec{
		Title: run.Title, Template: run.Template, Sections: run.Sections, SiteKey: model.Or(run.SiteKey, ""),
		From: run.PeriodStart, To: run.PeriodEnd, Zone: zone, Language: run.Language,
	}, err
}

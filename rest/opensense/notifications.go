package opensense

import (
	"context"
	"time"

	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/platform/errs"
)

const minutesPerDay = 24 * 60

type siteNotifications struct {
	Digest siteDigest `json:"digest"`
}

type siteDigest struct {
	Enabled        bool    `json:"enabled"`
	MinIntervalMin float64 `json:"min_interval_min"`
	SummaryOnly    bool    `json:"summary_only"`
}

type siteNotificationsChange struct {
	byID
	Body struct {
		Digest struct {
			Enabled        *bool    `json:"enabled,omitempty"`
			MinIntervalMin *float64 `json:"min_interval_min,omitempty"`
			SummaryOnly    *bool    `json:"summary_only,omitempty"`
		} `json:"digest"`
	}
}

func (a *api) updateSiteNotifications(ctx context.Context, in siteNotificationsChange) (siteNotifications, error) {
	found, err := a.findSite(ctx, in.ID)
	if err != nil {
		return siteNotifications{}, err
	}
	given := in.Body.Digest
	update := model.SiteDigestUpdate{Enabled: given.Enabled, SummaryOnly: given.SummaryOnly}
	if minutes := given.MinIntervalMin; minutes != nil {
		if *minutes < 1 || *minutes > minutesPerDay { // Before it can overflow a duration.
			return siteNotifications{}, errs.New(errs.Invalid, "digest.min_interval_min must be from 1 to %d", minutesPerDay)
		}
		update.Interval = new(model.Span(time.Duration(*minutes * float64(time.Minute))))
	}
	set, err := a.graph.Mutation().SetSiteDigest(ctx, found.Key, update)
	if err != nil {
		return siteNotifications{}, err
	}
	return siteNotifications{siteDigest{set.Enabled, set.Interval.Length().Minutes(), set.SummaryOnly}}, nil
}

package notifications

import (
	"cmp"
	"context"
	"slices"
	"time"

	"github.com/fieldgraph/fieldgraph/ent"
	"github.com/fieldgraph/fieldgraph/ent/notification"
	"github.com/fieldgraph/fieldgraph/ent/notificationsitedigest"
	"github.com/fieldgraph/fieldgraph/internal/assets/tree"
	"github.com/fieldgraph/fieldgraph/internal/audit"
	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/notifications/escalation"
	"github.com/fieldgraph/fieldgraph/internal/platform/access"
	"github.com/fieldgraph/fieldgraph/internal/platform/errs"
	"github.com/fieldgraph/fieldgraph/internal/platform/store"
)

const (
	// A digest counts up to maxDigested messages, and spells out the gravest of them.
	maxDigested = 10_000
	maxListed   = 200

	defaultDigestAfter    = 5
	maxDigestAfter        = 1000
	defaultDigestInterval = 5 * time.Minute
)

var isHeld = notification.StatusEQ(model.NotificationHeld)

// sendDueDigest sends the digest that has been due for longest, in any realm.
func (s *Service) sendDueDigest(ctx context.Context, tx *store.Tx) error {
	first, err := tx.Notification.Query().Where(isHeld, notification.DueAtLTE(tx.Now)).Order(notification.ByDueAt()).First(ctx)
	if err != nil {
		return ent.MaskNotFound(err)
	}
	ctx = access.SystemIn(ctx, first.RealmID)
	recipient, err := tx.NotificationRecipient.Get(ctx, first.RecipientID) // Deleting it would have cancelled the rest.
	if err != nil {
		return err
	}
	due := notification.And(notification.RecipientID(recipient.ID), isHeld, notification.DueAtLTE(tx.Now))
	held, err := tx.Notification.Query().Where(due).Select(notification.FieldContent).Order(notification.ByID()).Limit(maxDigested).All(ctx)
	if err != nil {
		return err
	}
	digest, err := s.post(ctx, tx, draft(tx, recipient, model.NotifyDigest, summarise(held)), nil)
	if err != nil {
		return err
	}
	for siteID, flood := range recipient.Floods {
		recipient.Floods[siteID] = escalation.AfterDigest(flood, tx.Now)
	}
	if err := saveFloods(ctx, tx, recipient); err != nil {
		return err
	}
	return tx.Notification.Update().Where(due, notification.IDLTE(held[len(held)-1].ID)).
		SetStatus(model.NotificationDigested).SetDigestID(digest.ID).ClearDueAt().Exec(ctx)
}

// summarise puts the gravest first, and keeps the news of each alarm in order.
func summarise(held []*ent.Notification) model.NotificationContent {
	content := model.NotificationContent{Counts: map[model.Severity]int{}}
	cleared := map[int64]*time.Time{}
	for _, n := range held {
		notice := n.Content.Notices[0]
		content.Notices, cleared[notice.AlarmID] = append(content.Notices, notice), notice.ClearedAt
		content.Counts[notice.Severity]++
	}
	severities := model.SeverityInfo.Values()
	rank := func(notice model.AlarmNotice) int {
		rank := 2 * slices.Index(severities, string(notice.Severity))
		if cleared[notice.AlarmID] == nil { // What still stands matters more than what is over.
			rank++
		}
		return rank
	}
	slices.SortStableFunc(content.Notices, func(a, b model.AlarmNotice) int { return cmp.Compare(rank(b), rank(a)) })
	content.Notices = content.Notices[:min(len(content.Notices), maxListed)]
	for i := range content.Notices {
		content.Notices[i].ClearedAt = cleared[content.Notices[i].AlarmID]
	}
	return content
}

func checkDigestInterval(interval model.Duration) error {
	if length := interval.Length(); length < time.Minute || length > 24*time.Hour {
		return errs.New(errs.Invalid, "the time between digests is %s, and must be from a minute to a day", interval)
	}
	return nil
}

// SiteDigest returns a site's own digest settings, or nil.
func (s *Service) SiteDigest(ctx context.Context, siteKey string) (*model.SiteDigest, error) {
	ctx, _, err := access.Authorize(ctx, access.NotificationsRead)
	if err != nil {
		return nil, err
	}
	_, row, err := findSiteDigest(ctx, s.store.Client, siteKey)
	if row == nil {
		return nil, err
	}
	return &row.Settings, nil
}

// SetSiteDigest gives a site its own digest settings, or changes them.
func (s *Service) SetSiteDigest(ctx context.Context, siteKey string, input model.SiteDigestUpdate) (*model.SiteDigest, error) {
	ctx, _, err := access.Authorize(ctx, access.NotificationsManage)
	if err != nil {
		return nil, err
	}
	return store.Update(ctx, s.store, func(ctx context.Context, tx *store.Tx) (*model.SiteDigest, error) {
		site, row, err := findSiteDigest(ctx, tx.Client, siteKey)
		if err != nil {
			return nil, err
		}
		old := model.SiteDigest{Enabled: true, Interval: model.Span(defaultDigestInterval)}
		if row != nil {
			old = row.Settings
		}
		settings := model.SiteDigest{
			Enabled: model.Or(input.Enabled, old.Enabled), Interval: model.Or(input.Interval, old.Interval),
			SummaryOnly: model.Or(input.SummaryOnly, old.SummaryOnly),
		}
		if err := checkDigestInterval(settings.Interval); err != nil {
			return nil, err
		}
		if row == nil {
			err = tx.NotificationSiteDigest.Create().SetSiteID(site.ID).SetSettings(settings).Exec(ctx)
		} else {
			err = tx.NotificationSiteDigest.UpdateOne(row).SetSettings(settings).Exec(ctx)
		}
		if err != nil {
			return nil, err
		}
		return &settings, audit.Record(ctx, tx, audit.Action{Verb: "set", Type: "site_digest", Resource: siteKey, Details: input})
	})
}

// ClearSiteDigest removes a site's own digest settings, and reports whether it had any.
func (s *Service) ClearSiteDigest(ctx context.Context, siteKey string) (bool, error) {
	ctx, _, err := access.Authorize(ctx, access.NotificationsManage)
	if err != nil {
		return false, err
	}
	return store.Update(ctx, s.store, func(ctx context.Context, tx *store.Tx) (bool, error) {
		_, row, err := findSiteDigest(ctx, tx.Client, siteKey)
		if row == nil {
			return false, err
		}
		if err := tx.NotificationSiteDigest.DeleteOne(row).Exec(ctx); err != nil {
			return false, err
		}
		return true, audit.Record(ctx, tx, audit.Action{Verb: "clear", Type: "site_digest", Resource: siteKey})
	})
}

// findSiteDigest returns a site, and its settings or nil.
func findSiteDigest(ctx context.Context, client *ent.Client, siteKey string) (*ent.Asset, *ent.NotificationSiteDigest, error) {
	site, err := tree.Find(ctx, client, siteKey)
	if err != nil {
		return nil, nil, err
	}
	if site.Kind != model.AssetSite {
		return nil, nil, errs.New(errs.Invalid, "%q is no site", siteKey)
	}
	row, err := client.NotificationSiteDigest.Query().Where(notificationsitedigest.SiteID(site.ID)).Only(ctx)
	return site, row, ent.MaskNotFound(err)
}

package notifications

import (
	"context"
	"crypto/rand"
	"errors"
	"maps"
	"slices"
	"time"

	"github.com/fieldgraph/fieldgraph/ent"
	"github.com/fieldgraph/fieldgraph/internal/alarms"
	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/notifications/escalation"
	"github.com/fieldgraph/fieldgraph/internal/platform/store"
)

// round tells of some alarms of one realm, within one transaction.
type round struct {
	service    *Service
	tx         *store.Tx
	routes     []route
	plan       escalation.Plan
	recipients map[int64]*ent.NotificationRecipient
	// siteDigests is by site, and places and quiet by alarm.
	siteDigests map[int64]model.SiteDigest
	places      map[int64]place
	quiet       map[int64]time.Time

	held []*ent.NotificationCreate
	// paced has the recipients whose floods have changed.
	paced map[int64]*ent.NotificationRecipient
}

func (s *Service) beginRound(ctx context.Context, tx *store.Tx, of []*ent.Alarm) (_ *round, err error) {
	r := &round{
		service: s, tx: tx, siteDigests: map[int64]model.SiteDigest{},
		recipients: map[int64]*ent.NotificationRecipient{}, paced: map[int64]*ent.NotificationRecipient{},
	}
	r.plan = escalation.Plan{Now: tx.Now, Routes: map[int64]escalation.Route{}, Enabled: func(id int64) bool {
		return r.recipients[id] != nil && r.recipients[id].Enabled
	}}
	if r.routes, err = enabledRoutes(ctx, tx.Client); err != nil || len(r.routes) == 0 {
		return r, err
	}
	for _, route := range r.routes {
		r.plan.Routes[route.ID] = escalation.Route{
			Name: route.Name, Tiers: route.Tiers, NotifyOnClear: route.NotifyOnClear, OffCallUntil: offCallUntil(route.Edges.Schedule, tx.Now),
		}
	}
	recipients, recipientsErr := tx.NotificationRecipient.Query().All(ctx)
	for _, recipient := range recipients {
		r.recipients[recipient.ID] = recipient
	}
	sites, sitesErr := tx.NotificationSiteDigest.Query().All(ctx)
	for _, site := range sites {
		r.siteDigests[site.SiteID] = site.Settings
	}
	var quietErr error
	r.quiet, quietErr = alarms.Quiet(ctx, tx, of)
	r.places, err = locate(ctx, tx.Client, of)
	return r, errors.Join(recipientsErr, sitesErr, quietErr, err)
}

// advance sends what is due for an alarm. It returns when to look at it again, which is zero if only a
// transition can bring news, and whether any can.
func (r *round) advance(ctx context.Context, a *ent.Alarm, progress *model.NotificationProgress) (due time.Time, keep bool, err error) {
	progress.Routes = slices.DeleteFunc(progress.Routes, func(own model.RouteProgress) bool {
		_, enabled := r.plan.Routes[own.RouteID]
		return !enabled
	})
	var calls []escalation.Call
	switch until, quiet := r.quiet[a.ID]; {
	case !a.Active && quiet, a.Active && a.Acknowledged:
	case !a.Active:
		calls = r.plan.Clear(*progress)
	case quiet:
		// Suppression only pauses, or each drop-out of a device would repeat all of its alarms.
		if due = until; alarms.StateOf(a) != model.AlarmSuppressed {
			escalation.Restart(progress)
		}
	default:
		calls, due = r.plan.Advance(progress)
	}
	for _, call := range calls {
		if err := r.tell(ctx, a, call); err != nil {
			return due, false, err
		}
	}
	return due, a.Active && len(progress.Routes) > 0, nil
}

// tell sends one message, or holds it for a digest.
func (r *round) tell(ctx context.Context, a *ent.Alarm, call escalation.Call) error {
	recipient, where := r.recipients[call.RecipientID], r.places[a.ID]
	create := draft(r.tx, recipient, call.Reason, model.NotificationContent{Notices: []model.AlarmNotice{where.notice(a, call)}}).SetAlarmID(a.ID)
	if call.Tier > 0 {
		create.SetTier(call.Tier)
	}
	if until, held := r.holds(recipient, where.siteID(), a.Severity); held {
		r.held = append(r.held, create.SetStatus(model.NotificationHeld).SetDueAt(until))
		return nil
	}
	_, err := r.service.post(ctx, r.tx, create, a)
	return err
}

func (r *round) holds(recipient *ent.NotificationRecipient, siteID int64, severity model.Severity) (until time.Time, held bool) {
	pace := escalation.Pace{AtOnce: recipient.DigestAfter, Interval: recipient.DigestInterval.Length()}
	switch site, own := r.siteDigests[siteID]; {
	case !own:
		siteID = 0
	case !site.Enabled:
		pace = escalation.Pace{}
	case site.SummaryOnly:
		pace = escalation.Pace{Interval: site.Interval.Length()}
	default:
		pace = escalation.Pace{AtOnce: max(1, pace.AtOnce), Interval: site.Interval.Length()}
	}
	if severity == model.SeverityLifeSafety || pace.Interval == 0 {
		return time.Time{}, false
	}
	if recipient.Floods == nil {
		recipient.Floods = map[int64]model.NotificationFlood{}
	}
	flood := recipient.Floods[siteID]
	held = pace.Holds(&flood, r.tx.Now)
	recipient.Floods[siteID], r.paced[recipient.ID] = flood, recipient
	return flood.Until.UTC(), held
}

// finish stores what has been held back.
func (r *round) finish(ctx context.Context) error {
	r.service.replanAfter(r.tx)
	for some := range slices.Chunk(r.held, createBatch) {
		if err := r.tx.Notification.CreateBulk(some...).Exec(ctx); err != nil {
			return err
		}
	}
	for _, recipient := range r.paced {
		if err := saveFloods(ctx, r.tx, recipient); err != nil {
			return err
		}
	}
	return nil
}

func saveFloods(ctx context.Context, tx *store.Tx, recipient *ent.NotificationRecipient) error {
	maps.DeleteFunc(recipient.Floods, func(_ int64, flood model.NotificationFlood) bool { return escalation.Over(flood, tx.Now) })
	return tx.NotificationRecipient.UpdateOneID(recipient.ID).SetFloods(recipient.Floods).Exec(ctx)
}

// draft returns a row of the log that is pending, and due now.
func draft(tx *store.Tx, to *ent.NotificationRecipient, reason model.NotificationReason, content model.NotificationContent) *ent.NotificationCreate {
	content.Key = rand.Text()
	return tx.Notification.Create().SetRecipientID(to.ID).SetRecipientName(to.Name).SetChannel(to.Channel).SetAddress(to.Address).
		SetReason(reason).SetContent(&content).SetStatus(model.NotificationPending).SetDueAt(tx.Now)
}

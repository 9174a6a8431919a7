package sensors

import (
	"context"
	"time"

	"github.com/fieldgraph/fieldgraph/ent"
	"github.com/fieldgraph/fieldgraph/ent/placement"
	"github.com/fieldgraph/fieldgraph/internal/assets"
	"github.com/fieldgraph/fieldgraph/internal/audit"
	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/platform/access"
	"github.com/fieldgraph/fieldgraph/internal/platform/errs"
	"github.com/fieldgraph/fieldgraph/internal/platform/store"
)

const maxPlacements = 1000

// Move puts a device at another site from a time on, which is now unless given.
func (s *Service) Move(ctx context.Context, key, siteKey string, effectiveAt *time.Time) (*ent.Device, error) {
	ctx, _, err := access.Authorize(ctx, access.DevicesWrite)
	if err != nil {
		return nil, err
	}
	return store.Update(ctx, s.store, func(ctx context.Context, tx *store.Tx) (*ent.Device, error) {
		old, err := find(ctx, tx, key)
		if err != nil {
			return nil, err
		}
		site, err := assets.FindSite(ctx, tx, siteKey)
		if err != nil || site.ID == *old.SiteID { // So a retry does no harm.
			return old, err
		}
		if err := checkLocalID(ctx, tx, old.ID, site.ID, *old.LocalID); err != nil {
			return nil, err
		}
		at := model.Or(effectiveAt, tx.Now)
		if err := place(ctx, tx, old, site, at); err != nil {
			return nil, err
		}
		if err := record(ctx, tx, "move", old, audit.Fields{"siteKey": site.Key, "effectiveAt": at}); err != nil {
			return nil, err
		}
		moved, err := old.Update().SetSite(site).Save(ctx)
		if err != nil {
			return nil, err
		}
		return moved, s.assets.Follow(ctx, tx, moved)
	})
}

// place ends a device's latest stay at a time, and begins the next.
func place(ctx context.Context, tx *store.Tx, d *ent.Device, site *ent.Asset, at time.Time) error {
	stays, err := tx.Placement.Query().Where(placement.DeviceID(d.ID)).Order(placement.ByID()).All(ctx)
	if err != nil {
		return err
	}
	latest := stays[len(stays)-1]
	switch {
	case len(stays) >= maxPlacements:
		return errs.New(errs.LimitExceeded, "the device has had its limit of %d placements", maxPlacements)
	case at.After(tx.Now.Add(maxAhead)):
		return errs.New(errs.Invalid, "a move cannot be dated in the future (%s)", model.FormatTime(at)).Because(errs.TimeInFuture)
	case latest.Since != nil && at.Before(*latest.Since):
		return errs.New(errs.Invalid, "the move must not be dated before the device's last, at %s", model.FormatTime(*latest.Since))
	}
	if err := latest.Update().SetUntil(at).Exec(ctx); err != nil {
		return err
	}
	return tx.Placement.Create().SetDevice(d).SetSite(site).SetSince(at).Exec(ctx)
}

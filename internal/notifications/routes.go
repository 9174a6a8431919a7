package notifications

import (
	"cmp"
	"context"
	"slices"
	"time"

	"github.com/fieldgraph/fieldgraph/ent"
	"github.com/fieldgraph/fieldgraph/ent/asset"
	"github.com/fieldgraph/fieldgraph/ent/device"
	"github.com/fieldgraph/fieldgraph/internal/audit"
	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/platform/access"
	"github.com/fieldgraph/fieldgraph/internal/platform/errs"
	"github.com/fieldgraph/fieldgraph/internal/platform/store"
)

const (
	maxRoutes            = 200
	maxTiers             = 8
	maxRecipientsPerTier = 50
	maxTierDays          = 30
	maxKeys              = 200
	maxFilterBytes       = 4096
	routeType            = "notification_route"
)

// CreateRoute creates a route, which takes the alarms that are announced from now on.
func (s *Service) CreateRoute(ctx context.Context, input model.NotificationRouteUpdate) (*ent.NotificationRoute, error) {
	ctx, caller, err := authorizeRoute(ctx, input)
	if err != nil {
		return nil, err
	}
	return store.Update(ctx, s.store, func(ctx context.Context, tx *store.Tx) (*ent.NotificationRoute, error) {
		count, err := tx.NotificationRoute.Query().Count(ctx)
		if err == nil && count >= maxRoutes {
			err = errs.New(errs.LimitExceeded, "the realm has %d routes, which is the limit", count)
		}
		create := tx.NotificationRoute.Create().SetPosition(s.journal.Appended(tx))
		defaults := &ent.NotificationRoute{Enabled: true, MinSeverity: model.SeverityWarning, NotifyOnClear: true}
		if err := cmp.Or(err, editRoute(ctx, tx, create.Mutation(), defaults, input)); err != nil {
			return nil, err
		}
		created, err := create.Save(ctx)
		if err != nil {
			return nil, err
		}
		return created, s.announce(ctx, tx, "create", routeType, caller.RealmID, created.ID, input)
	})
}

// UpdateRoute changes a route. The alarms that it has taken stay with it.
func (s *Service) UpdateRoute(ctx context.Context, id int64, input model.NotificationRouteUpdate) (*ent.NotificationRoute, error) {
	ctx, caller, err := authorizeRoute(ctx, input)
	if err != nil {
		return nil, err
	}
	return store.Update(ctx, s.store, func(ctx context.Context, tx *store.Tx) (*ent.NotificationRoute, error) {
		old, err := findRoute(ctx, tx, id)
		if err != nil {
			return nil, err
		}
		update := tx.NotificationRoute.UpdateOneID(id)
		if !old.Enabled {
			update.SetPosition(s.journal.Appended(tx))
		}
		if err := editRoute(ctx, tx, update.Mutation(), old, input); err != nil {
			return nil, err
		}
		updated, err := update.Save(ctx)
		if err != nil {
			return nil, err
		}
		return updated, s.announce(ctx, tx, "update", routeType, caller.RealmID, id, input)
	})
}

// DeleteRoute deletes a route, which ends its escalations.
func (s *Service) DeleteRoute(ctx context.Context, id int64) error {
	ctx, caller, err := authorize(ctx)
	if err != nil {
		return err
	}
	return s.store.Write(ctx, func(ctx context.Context, tx *store.Tx) error {
		old, err := findRoute(ctx, tx, id)
		if err != nil {
			return err
		}
		return cmp.Or(
			tx.NotificationRoute.DeleteOne(old).Exec(ctx),
			s.announce(ctx, tx, "delete", routeType, caller.RealmID, id, audit.Fields{"name": old.Name}),
		)
	})
}

func authorizeRoute(ctx context.Context, input model.NotificationRouteUpdate) (context.Context, *access.Principal, error) {
	if input.ScheduleID == nil {
		return authorize(ctx, revealed...)
	}
	return authorize(ctx, append(slices.Clone(revealed), access.SchedulesRead)...)
}

func findRoute(ctx context.Context, tx *store.Tx, id int64) (*ent.NotificationRoute, error) {
	found, err := tx.NotificationRoute.Get(ctx, id)
	return found, store.OrNotFound(err, "there is no notification route with the id %d", id)
}

// editRoute gives a mutation the settings of a route, with those of input in their place.
func editRoute(ctx context.Context, tx *store.Tx, m *ent.NotificationRouteMutation, old *ent.NotificationRoute, input model.NotificationRouteUpdate) error {
	name, filter, tiers := model.Or(input.Name, old.Name), model.Or(input.Filter, old.Filter), listOr(input.Tiers, old.Tiers)
	m.SetName(name)
	m.SetFilter(filter)
	m.SetTiers(tiers)
	m.SetEnabled(model.Or(input.Enabled, old.Enabled))
	m.SetMinSeverity(model.Or(input.MinSeverity, old.MinSeverity))
	m.SetNotifyOnClear(model.Or(input.NotifyOnClear, old.NotifyOnClear))
	m.SetKinds(distinct(listOr(input.Kinds, old.Kinds)))
	m.SetDeviceKeys(distinct(listOr(input.DeviceKeys, old.DeviceKeys)))
	m.SetAssetKeys(distinct(listOr(input.AssetKeys, old.AssetKeys)))
	_, filterErr := parseFilter(filter)
	return cmp.Or(
		model.CheckName("the name", name, maxNameBytes),
		errs.In(cmp.Or(filterErr, model.CheckText("it", filter, maxFilterBytes)), "filter"),
		checkTiers(ctx, tx, tiers),
		checkKeys("device", input.DeviceKeys, old.DeviceKeys, func(keys []string) ([]string, error) {
			return tx.Device.Query().Where(device.KeyIn(keys...)).Select(device.FieldKey).Strings(ctx)
		}),
		checkKeys("asset", input.AssetKeys, old.AssetKeys, func(keys []string) ([]string, error) {
			return tx.Asset.Query().Where(asset.KeyIn(keys...)).Select(asset.FieldKey).Strings(ctx)
		}),
		editSchedule(ctx, tx, m, input),
	)
}

// listOr never returns nil.
func listOr[T any](given, old []T) []T {
	if given == nil {
		given = old
	}
	return append([]T{}, given...)
}

func distinct[T cmp.Ordered](list []T) []T {
	slices.Sort(list)
	return slices.Compact(list)
}

func checkTiers(ctx context.Context, tx *store.Tx, tiers []*model.NotificationTier) error {
	if len(tiers) == 0 || len(tiers) > maxTiers {
		return errs.New(errs.Invalid, "a route has 1 to %d tiers, and not %d", maxTiers, len(tiers))
	}
	known, err := tx.NotificationRecipient.Query().IDs(ctx)
	if err != nil {
		return err
	}
	for i, tier := range tiers {
		switch ids := tier.RecipientIDs; {
		case tier.After.Length() > maxTierDays*24*time.Hour:
			return errs.New(errs.Invalid, "tiers[%d]: after is %s, and the limit is %d days", i, tier.After, maxTierDays)
		case i > 0 && tier.After.Length() <= tiers[i-1].After.Length():
			return errs.New(errs.Invalid, "tiers[%d]: after is %s, and must be longer than the %s before it", i, tier.After, tiers[i-1].After)
		case len(ids) == 0 || len(ids) > maxRecipientsPerTier:
			return errs.New(errs.Invalid, "tiers[%d]: a tier has 1 to %d recipients, and not %d", i, maxRecipientsPerTier, len(ids))
		}
		for j, id := range tier.RecipientIDs {
			if !slices.Contains(known, id) {
				return errs.New(errs.NotFound, "tiers[%d]: there is no recipient with the id %d", i, id)
			}
			if slices.Contains(tier.RecipientIDs[:j], id) {
				return errs.New(errs.Invalid, "tiers[%d]: the recipient %d is named twice", i, id)
			}
		}
	}
	return nil
}

// checkKeys refuses a new key that names nothing, since a slip of the pen would lose alarms.
func checkKeys(thing string, keys, old []string, existing func([]string) ([]string, error)) error {
	if len(keys) > maxKeys {
		return errs.New(errs.LimitExceeded, "%d %s keys are given, and the limit is %d", len(keys), thing, maxKeys)
	}
	found, err := existing(slices.DeleteFunc(slices.Clone(keys), func(key string) bool { return model.Clip(key, len(key)) != key }))
	for _, key := range keys {
		if err == nil && !slices.Contains(found, key) && !slices.Contains(old, key) {
			return errs.New(errs.NotFound, "there is no %s with the key %.200q", thing, key)
		}
	}
	return err
}

func editSchedule(ctx context.Context, tx *store.Tx, m *ent.NotificationRouteMutation, input model.NotificationRouteUpdate) error {
	switch clears := model.Or(input.ClearSchedule, false); {
	case clears && input.ScheduleID != nil:
		return errs.New(errs.Invalid, "give scheduleId or clearSchedule, and not both")
	case clears:
		m.ClearSchedule()
	case input.ScheduleID != nil:
		schedule, err := tx.Schedule.Get(ctx, *input.ScheduleID)
		if err != nil {
			return store.OrNotFound(err, "there is no schedule with the id %d", *input.ScheduleID)
		}
		if schedule.ValueType != model.ScheduleBinary {
			return errs.New(errs.Invalid, "on-call hours need a BINARY schedule, and %q is %s", schedule.Name, schedule.ValueType)
		}
		m.SetScheduleID(schedule.ID)
	}
	return nil
}

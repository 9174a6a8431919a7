package notifications

import (
	"cmp"
	"context"
	"slices"
	"strconv"

	"github.com/fieldgraph/fieldgraph/ent"
	"github.com/fieldgraph/fieldgraph/ent/notification"
	"github.com/fieldgraph/fieldgraph/internal/audit"
	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/platform/access"
	"github.com/fieldgraph/fieldgraph/internal/platform/errs"
	"github.com/fieldgraph/fieldgraph/internal/platform/store"
)

const (
	maxRecipients = 500
	maxNameBytes  = 200
	recipientType = "notification_recipient"
)

// revealed is what a message shows, and so what one must be able to read to direct it somewhere.
var revealed = []access.Permission{access.AlarmsRead, access.PointsRead, access.DevicesRead, access.AssetsRead}

// authorize returns a context that may read all of the realm, and the caller with only their own rights.
func authorize(ctx context.Context, more ...access.Permission) (context.Context, *access.Principal, error) {
	caller, err := access.Require(ctx, access.NotificationsManage)
	for _, permission := range more {
		if err == nil {
			_, err = access.Require(ctx, permission)
		}
	}
	if err != nil {
		return nil, nil, err
	}
	return access.Trust(ctx, caller), caller, nil
}

func record(ctx context.Context, tx *store.Tx, verb, thing string, id int64, details any) error {
	return audit.Record(ctx, tx, audit.Action{Verb: verb, Type: thing, Resource: strconv.FormatInt(id, 10), Details: details})
}

// announce audits a change of settings, and has the watches follow it.
func (s *Service) announce(ctx context.Context, tx *store.Tx, verb, thing string, realmID, id int64, details any) error {
	if err := settingChanges.Append(ctx, s.journal, tx, realmID, id); err != nil {
		return err
	}
	return record(ctx, tx, verb, thing, id, details)
}

// editRecipient gives a mutation the settings of a recipient, with those of input in their place.
func editRecipient(m *ent.NotificationRecipientMutation, old *ent.NotificationRecipient, input model.NotificationRecipientUpdate) error {
	name, after, interval := model.Or(input.Name, old.Name), model.Or(input.DigestAfter, old.DigestAfter), model.Or(input.DigestInterval, old.DigestInterval)
	m.SetName(name)
	m.SetAddress(model.Or(input.Address, old.Address))
	m.SetEnabled(model.Or(input.Enabled, old.Enabled))
	m.SetDigestAfter(after)
	m.SetDigestInterval(interval)
	if after < 0 || after > maxDigestAfter {
		return errs.New(errs.Invalid, "digestAfter is %d, and must be from 0 to %d", after, maxDigestAfter)
	}
	if err := model.CheckName("the name", name, maxNameBytes); err != nil || interval.IsZero() {
		return err
	}
	return checkDigestInterval(interval)
}

// CreateRecipient creates a recipient.
func (s *Service) CreateRecipient(ctx context.Context, input model.NotificationRecipientInput) (*ent.NotificationRecipient, error) {
	ctx, caller, err := authorize(ctx, revealed...)
	if err = cmp.Or(err, model.CheckEnum(input.Channel)); err != nil {
		return nil, err
	}
	return store.Update(ctx, s.store, func(ctx context.Context, tx *store.Tx) (*ent.NotificationRecipient, error) {
		count, err := tx.NotificationRecipient.Query().Count(ctx)
		if err == nil && count >= maxRecipients {
			err = errs.New(errs.LimitExceeded, "the realm has %d recipients, which is the limit", count)
		}
		via, create := s.channels[input.Channel], tx.NotificationRecipient.Create().SetChannel(input.Channel)
		defaults := &ent.NotificationRecipient{Enabled: true, DigestAfter: defaultDigestAfter, DigestInterval: model.Span(via.digestInterval)}
		err = cmp.Or(err, editRecipient(create.Mutation(), defaults, input.NotificationRecipientUpdate),
			via.check(ctx, tx, caller, model.Or(input.Address, "")))
		if err != nil {
			return nil, err
		}
		created, err := create.Save(ctx)
		if err != nil {
			return nil, err
		}
		return created, record(ctx, tx, "create", recipientType, created.ID, input)
	})
}

// UpdateRecipient changes a recipient.
func (s *Service) UpdateRecipient(ctx context.Context, id int64, input model.NotificationRecipientUpdate) (*ent.NotificationRecipient, error) {
	ctx, caller, err := authorize(ctx, revealed...)
	if err != nil {
		return nil, err
	}
	return store.Update(ctx, s.store, func(ctx context.Context, tx *store.Tx) (*ent.NotificationRecipient, error) {
		old, err := findRecipient(ctx, tx, id)
		if err != nil {
			return nil, err
		}
		update := tx.NotificationRecipient.UpdateOneID(id)
		if err = editRecipient(update.Mutation(), old, input); err == nil && model.Or(input.Address, old.Address) != old.Address {
			err = s.channels[old.Channel].check(ctx, tx, caller, *input.Address)
		}
		if err != nil {
			return nil, err
		}
		switch {
		case !model.Or(input.Enabled, true):
			update.ClearFloods()
			err = cancelUnfinished(ctx, tx, id, "the recipient was disabled")
		case model.Or(input.DigestInterval, old.DigestInterval) != old.DigestInterval: // What is held must not wait out the old one.
			update.ClearFloods()
			err = tx.Notification.Update().Where(notification.RecipientID(id), isHeld).SetDueAt(tx.Now).Exec(ctx)
		}
		if err != nil {
			return nil, err
		}
		updated, err := update.Save(ctx)
		if err != nil {
			return nil, err
		}
		return updated, s.announce(ctx, tx, "update", recipientType, caller.RealmID, id, input)
	})
}

// DeleteRecipient deletes a recipient that no route names.
func (s *Service) DeleteRecipient(ctx context.Context, id int64) error {
	ctx, _, err := authorize(ctx)
	if err != nil {
		return err
	}
	return s.store.Write(ctx, func(ctx context.Context, tx *store.Tx) error {
		old, err := findRecipient(ctx, tx, id)
		if err != nil {
			return err
		}
		routes, err := tx.NotificationRoute.Query().All(ctx)
		if err != nil {
			return err
		}
		for _, route := range routes {
			if slices.ContainsFunc(route.Tiers, func(tier *model.NotificationTier) bool { return slices.Contains(tier.RecipientIDs, id) }) {
				return errs.New(errs.Conflict, "the route %q names %q; take it out there first, or disable it", route.Name, old.Name)
			}
		}
		return cmp.Or(
			cancelUnfinished(ctx, tx, id, "the recipient was deleted"),
			tx.NotificationRecipient.DeleteOne(old).Exec(ctx),
			record(ctx, tx, "delete", recipientType, id, audit.Fields{"name": old.Name}),
		)
	})
}

// TestRecipient queues a test message.
func (s *Service) TestRecipient(ctx context.Context, id int64) (*ent.Notification, error) {
	ctx, caller, err := authorize(ctx)
	if err != nil {
		return nil, err
	}
	return store.Update(ctx, s.store, func(ctx context.Context, tx *store.Tx) (*ent.Notification, error) {
		to, err := s.reachable(ctx, tx, caller, id)
		if err != nil {
			return nil, err
		}
		n, err := s.post(ctx, tx, draft(tx, to, model.NotifyTest, model.NotificationContent{}), nil)
		if err != nil {
			return nil, err
		}
		return n, record(ctx, tx, "test", recipientType, id, nil)
	})
}

func findRecipient(ctx context.Context, tx *store.Tx, id int64) (*ent.NotificationRecipient, error) {
	found, err := tx.NotificationRecipient.Get(ctx, id)
	return found, store.OrNotFound(err, "there is no recipient with the id %d", id)
}

// reachable returns a recipient, or tells the caller why nothing can be sent to it.
func (s *Service) reachable(ctx context.Context, tx *store.Tx, caller *access.Principal, id int64) (*ent.NotificationRecipient, error) {
	to, err := findRecipient(ctx, tx, id)
	if err != nil {
		return nil, err
	}
	return to, s.channels[to.Channel].check(ctx, tx, caller, to.Address)
}

func cancelUnfinished(ctx context.Context, tx *store.Tx, recipientID int64, why string) error {
	return tx.Notification.Update().Where(notification.RecipientID(recipientID), notification.StatusIn(unfinished...)).
		SetStatus(model.NotificationCancelled).SetError(why).ClearDueAt().Exec(ctx)
}

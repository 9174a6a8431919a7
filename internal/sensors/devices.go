package sensors

import (
	"cmp"
	"context"
	"strings"
	"time"

	"github.com/fieldgraph/fieldgraph/ent"
	"github.com/fieldgraph/fieldgraph/ent/alarmrule"
	"github.com/fieldgraph/fieldgraph/ent/device"
	"github.com/fieldgraph/fieldgraph/ent/point"
	"github.com/fieldgraph/fieldgraph/internal/assets"
	"github.com/fieldgraph/fieldgraph/internal/assets/tree"
	"github.com/fieldgraph/fieldgraph/internal/audit"
	"github.com/fieldgraph/fieldgraph/internal/identity"
	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/platform/access"
	"github.com/fieldgraph/fieldgraph/internal/platform/errs"
	"github.com/fieldgraph/fieldgraph/internal/platform/store"
)

const (
	maxKeyBytes    = 128
	maxNameBytes   = 256
	maxNotesBytes  = 4096
	defaultCadence = 5 * time.Minute
	minCadence     = time.Second
	maxCadence     = 30 * 24 * time.Hour
)

// CreateDevice creates a pushed device, and returns it with its token, which is not stored.
func (s *Service) CreateDevice(ctx context.Context, input model.PushedDeviceInput) (*ent.Device, string, error) {
	ctx, _, err := access.Authorize(ctx, access.DevicesWrite)
	if err != nil {
		return nil, "", err
	}
	settings := model.PushedDeviceUpdate{LocalID: &input.LocalID, PushedDeviceDetails: input.PushedDeviceDetails}
	if err := cmp.Or(checkSettings(settings), model.CheckText("the model", model.Or(input.Model, ""), maxNameBytes)); err != nil {
		return nil, "", err
	}
	token, hash := identity.NewDeviceToken()
	created, err := store.Update(ctx, s.store, func(ctx context.Context, tx *store.Tx) (*ent.Device, error) {
		site, err := assets.FindSite(ctx, tx, input.SiteKey)
		if err != nil {
			return nil, err
		}
		key, err := keyFor(ctx, tx, input)
		if err != nil {
			return nil, err
		}
		builder := tx.Device.Create().SetKey(key).SetName(input.LocalID).SetProtocol(model.ProtocolPush).
			SetPollEvery(model.Duration{}).SetEnabled(true).SetOnline(false).SetSite(site).SetNillableModel(input.Model).
			SetCadence(model.Span(defaultCadence)).SetTokenHash(hash).SetTokenIssuedAt(tx.Now)
		if err := applySettings(ctx, tx, &ent.Device{SiteID: &site.ID}, builder.Mutation(), settings); err != nil {
			return nil, err
		}
		created, err := builder.Save(ctx)
		if err != nil {
			return nil, store.OrConflict(err, "a device with the key %q exists already", key)
		}
		if err := tx.Placement.Create().SetDevice(created).SetSite(site).Exec(ctx); err != nil {
			return nil, err
		}
		if created, err = s.assets.Equip(ctx, tx, created); err != nil {
			return nil, err
		}
		return created, record(ctx, tx, "create", created, input)
	})
	if err != nil {
		return nil, "", err
	}
	return created, token, nil
}

// UpdateDevice changes a pushed device.
func (s *Service) UpdateDevice(ctx context.Context, key string, input model.PushedDeviceUpdate) (*ent.Device, error) {
	ctx, _, err := access.Authorize(ctx, access.DevicesWrite)
	if err != nil {
		return nil, err
	}
	if err := checkSettings(input); err != nil {
		return nil, err
	}
	return store.Update(ctx, s.store, func(ctx context.Context, tx *store.Tx) (*ent.Device, error) {
		old, err := find(ctx, tx, key)
		if err != nil {
			return nil, err
		}
		update := old.Update()
		if err := applySettings(ctx, tx, old, update.Mutation(), input); err != nil {
			return nil, err
		}
		if input.Cadence != nil && old.Online {
			update.SetOnlineUntil(onlineUntil(*old.LastSeenAt, *input.Cadence))
		}
		updated, err := update.Save(ctx)
		if err != nil {
			return nil, err
		}
		if err := s.assets.Follow(ctx, tx, updated); err != nil {
			return nil, err
		}
		return updated, record(ctx, tx, "update", updated, input)
	})
}

// RotateToken gives a device a new token, and returns it.
func (s *Service) RotateToken(ctx context.Context, key string) (*ent.Device, string, error) {
	ctx, _, err := access.Authorize(ctx, access.DevicesWrite)
	if err != nil {
		return nil, "", err
	}
	token, hash := identity.NewDeviceToken()
	updated, err := store.Update(ctx, s.store, func(ctx context.Context, tx *store.Tx) (*ent.Device, error) {
		old, err := find(ctx, tx, key)
		if err != nil {
			return nil, err
		}
		updated, err := old.Update().SetTokenHash(hash).SetTokenIssuedAt(tx.Now).Save(ctx)
		if err != nil {
			return nil, err
		}
		return updated, audit.Record(ctx, tx, audit.Action{Verb: "rotate", Type: "device_token", Resource: key})
	})
	if err != nil {
		return nil, "", err
	}
	return updated, token, nil
}

// Retire takes a device out of service, and keeps its points' history.
func (s *Service) Retire(ctx context.Context, key string) (*ent.Device, error) {
	ctx, _, err := access.Authorize(ctx, access.DevicesDelete)
	if err != nil {
		return nil, err
	}
	retired, err := store.Update(ctx, s.store, func(ctx context.Context, tx *store.Tx) (*ent.Device, error) {
		old, err := find(ctx, tx, key)
		if err != nil {
			return nil, err
		}
		retired, err := old.Update().SetRetiredAt(tx.Now).SetEnabled(false).SetOnline(false).
			ClearOnlineUntil().ClearLastError().ClearTokenHash().ClearTokenIssuedAt().ClearDevEui().Save(ctx)
		if err != nil {
			return nil, err
		}
		points, err := sensorsOf(ctx, tx, old)
		if err != nil {
			return nil, err
		}
		for _, p := range points {
			s.points.Edit(tx).SetStatus(p.ID, model.StatusDisabled, model.StatusDown|model.StatusStale)
		}
		if old.Online {
			if err := s.devices.AnnounceStatus(ctx, tx, retired); err != nil {
				return nil, err
			}
		}
		return retired, record(ctx, tx, "retire", old, nil)
	})
	if err != nil {
		return nil, err
	}
	return retired, s.disableRules(context.WithoutCancel(ctx), retired)
}

// disableRules ends the alarms that no reading will ever clear. It comes after the retirement, so
// that a crash cannot leave a device in service and unwatched.
func (s *Service) disableRules(ctx context.Context, d *ent.Device) error {
	ids, err := s.store.AlarmRule.Query().Where(alarmrule.Enabled(true), alarmrule.HasPointWith(point.DeviceID(d.ID))).IDs(ctx)
	for _, id := range ids {
		if _, err := s.alarms.UpdateRule(ctx, id, model.AlarmRuleUpdate{Enabled: new(false)}); err != nil && errs.CodeOf(err) != errs.NotFound {
			return err
		}
	}
	return err
}

func record(ctx context.Context, tx *store.Tx, verb string, d *ent.Device, details any) error {
	return audit.Record(ctx, tx, audit.Action{Verb: verb, Type: "device", Resource: d.Key, Details: details})
}

// keyFor makes no key with which other points start, as the device's sensors would run into them,
// and none that an asset has, as the device would take over equipment that was not meant for it.
func keyFor(ctx context.Context, tx *store.Tx, input model.PushedDeviceInput) (string, error) {
	if input.Key == nil {
		return model.FreeKey(input.LocalID, func(key string) (bool, error) {
			if taken, err := tx.Device.Query().Where(device.Key(key)).Exist(ctx); err != nil || taken {
				return taken, err
			}
			if taken, err := tree.HasKey(ctx, tx.Client, key); err != nil || taken {
				return taken, err
			}
			return tx.Point.Query().Where(point.KeyHasPrefix(key + "/")).Exist(ctx)
		})
	}
	if strings.Contains(*input.Key, "/") {
		return "", errs.New(errs.Invalid, "the key %.100q must not hold a slash, which parts a device from its points", *input.Key)
	}
	return *input.Key, model.CheckName("the key", *input.Key, maxKeyBytes)
}

func checkSettings(input model.PushedDeviceUpdate) error {
	if every := model.Or(input.Cadence, model.Span(defaultCadence)).Length(); every < minCadence || every > maxCadence {
		return errs.New(errs.Invalid, "the cadence must be from 1 second to 30 days")
	}
	return cmp.Or(
		model.CheckName("the local id", model.Or(input.LocalID, "unchanged"), maxKeyBytes),
		model.CheckName("the name", model.Or(input.Name, "unchanged"), maxNameBytes),
		model.CheckText("the firmware", model.Or(input.Firmware, ""), maxNameBytes),
		model.CheckText("the notes", model.Or(input.Notes, ""), maxNotesBytes),
	)
}

// applySettings sets what is given on a device that is being created or updated.
func applySettings(ctx context.Context, tx *store.Tx, old *ent.Device, m *ent.DeviceMutation, input model.PushedDeviceUpdate) error {
	if input.LocalID != nil {
		if err := checkLocalID(ctx, tx, old.ID, *old.SiteID, *input.LocalID); err != nil {
			return err
		}
		m.SetLocalID(*input.LocalID)
	}
	if model.Or(input.DevEui, "") != "" {
		eui, err := claimEUI(ctx, tx, old.ID, *input.DevEui)
		if err != nil {
			return err
		}
		input.DevEui = &eui
	}
	if input.Name != nil {
		m.SetName(*input.Name)
	}
	if input.Cadence != nil {
		m.SetCadence(*input.Cadence)
	}
	setText(input.DevEui, m.SetDevEui, m.ClearDevEui)
	setText(input.Firmware, m.SetFirmware, m.ClearFirmware)
	setText(input.Notes, m.SetNotes, m.ClearNotes)
	return nil
}

func setText(text *string, set func(string), unset func()) {
	switch {
	case text == nil:
	case *text == "":
		unset()
	default:
		set(*text)
	}
}

func checkLocalID(ctx context.Context, tx *store.Tx, deviceID, siteID int64, localID string) error {
	taken, err := tx.Device.Query().Where(inService, device.LocalID(localID), device.SiteID(siteID), device.IDNEQ(deviceID)).Exist(ctx)
	if taken {
		return errs.New(errs.Conflict, "another device at the site has the local id %q", localID).Because(errs.LocalIDTaken)
	}
	return err
}

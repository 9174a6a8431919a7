package identity

import (
	"cmp"
	"context"
	"errors"
	"net/netip"
	"regexp"

	"github.com/fieldgraph/fieldgraph/ent"
	"github.com/fieldgraph/fieldgraph/ent/realm"
	"github.com/fieldgraph/fieldgraph/internal/audit"
	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/platform/access"
	"github.com/fieldgraph/fieldgraph/internal/platform/errs"
	"github.com/fieldgraph/fieldgraph/internal/platform/store"
)

const maxFieldNetworks = 100

var realmKeys = regexp.MustCompile(`^[a-z0-9][a-z0-9_-]{0,62}$`)

// CreateRealm creates a realm with the built-in roles, and its admin if a password is given.
func (s *Service) CreateRealm(ctx context.Context, input model.RealmInput) (*ent.Realm, error) {
	ctx, caller, err := authorizeInMaster(ctx, access.RealmsWrite)
	if err != nil {
		return nil, err
	}
	if !realmKeys.MatchString(input.Key) {
		return nil, errs.New(errs.Invalid, "a realm's key is up to 63 lower-case letters, digits, hyphens and underscores")
	}
	if err := checkRealm(caller, input.RealmUpdate); err != nil {
		return nil, err
	}
	var hash string
	if input.AdminPassword != nil {
		if err := caller.MustCover(access.Rights{access.Everything}); err != nil {
			return nil, err
		}
		if hash, err = s.hasher.Hash(ctx, *input.AdminPassword); err != nil {
			return nil, errs.In(err, "adminPassword")
		}
	}
	return store.Update(ctx, s.store, func(ctx context.Context, tx *store.Tx) (*ent.Realm, error) {
		created, err := tx.Realm.Create().SetKey(input.Key).SetName(model.Or(input.Name, input.Key)).
			SetFieldNetworks(append([]string{}, input.FieldNetworks...)).Save(ctx)
		if err != nil {
			return nil, store.OrConflict(err, "a realm with the key %q exists already", input.Key)
		}
		inside := access.SystemIn(ctx, created.ID)
		if err := syncBuiltinRoles(inside, tx); err != nil {
			return nil, err
		}
		if hash != "" {
			if _, err := createAdmin(inside, tx, hash); err != nil {
				return nil, err
			}
		}
		return created, audit.Record(ctx, tx, audit.Action{Verb: "create", Type: "realm", Resource: input.Key, Details: input})
	})
}

// UpdateRealm changes a realm.
func (s *Service) UpdateRealm(ctx context.Context, key string, input model.RealmUpdate) (*ent.Realm, error) {
	ctx, caller, err := authorizeInMaster(ctx, access.RealmsWrite)
	if err != nil {
		return nil, err
	}
	if err := checkRealm(caller, input); err != nil {
		return nil, err
	}
	return store.Update(ctx, s.store, func(ctx context.Context, tx *store.Tx) (*ent.Realm, error) {
		old, err := findRealm(ctx, tx, key)
		if err != nil {
			return nil, err
		}
		update := old.Update().SetNillableName(input.Name)
		if input.FieldNetworks != nil {
			if old.ID == s.masterID {
				return nil, errs.New(errs.Invalid, "the realm %s reaches every network, and takes no fieldNetworks", key)
			}
			update.SetFieldNetworks(input.FieldNetworks)
			if err := s.networks.Recheck(ctx, tx, old.ID); err != nil {
				return nil, err
			}
		}
		updated, err := update.Save(ctx)
		if err != nil {
			return nil, err
		}
		return updated, audit.Record(ctx, tx, audit.Action{Verb: "update", Type: "realm", Resource: key, Details: input})
	})
}

// DeleteRealm deletes a realm that has no field data left, with its users, keys and audit log.
func (s *Service) DeleteRealm(ctx context.Context, key string) (int64, error) {
	ctx, _, err := authorizeInMaster(ctx, access.RealmsDelete)
	if err != nil {
		return 0, err
	}
	if key == access.MasterRealm {
		return 0, errs.New(errs.Invalid, "the realm %s cannot be deleted", key)
	}
	return store.Update(ctx, s.store, func(ctx context.Context, tx *store.Tx) (int64, error) {
		old, err := findRealm(ctx, tx, key)
		if err != nil {
			return 0, err
		}
		inside := access.SystemIn(ctx, old.ID)
		hasDevices, devicesErr := tx.Device.Query().Exist(inside)
		hasPoints, pointsErr := tx.Point.Query().Exist(inside)
		if err := errors.Join(devicesErr, pointsErr); err != nil {
			return 0, err
		}
		if hasDevices || hasPoints {
			return 0, errs.New(errs.Conflict, "the realm %q still has devices or points; delete those first", key)
		}
		if hasBrokers, err := tx.MqttBroker.Query().Exist(inside); err != nil || hasBrokers {
			return 0, cmp.Or[error](err, errs.New(errs.Conflict, "the realm %q still has MQTT brokers; delete those first", key))
		}
		if err := tx.Realm.DeleteOne(old).Exec(ctx); err != nil {
			return 0, err
		}
		if err := s.revoke(ctx, tx, old.ID); err != nil {
			return 0, err
		}
		return old.ID, audit.Record(ctx, tx, audit.Action{Verb: "delete", Type: "realm", Resource: key})
	})
}

// authorizeInMaster keeps what is done to realms in master's audit log, even during a visit.
func authorizeInMaster(ctx context.Context, permission access.Permission) (context.Context, *access.Principal, error) {
	caller, err := access.Require(ctx, permission)
	if err != nil {
		return nil, nil, err
	}
	return access.Trust(ctx, caller.AtHome()), caller, nil
}

func findRealm(ctx context.Context, tx *store.Tx, key string) (*ent.Realm, error) {
	found, err := tx.Realm.Query().Where(realm.Key(key)).Only(ctx)
	return found, store.OrNotFound(err, "there is no realm with the key %.100q", key)
}

func checkRealm(caller *access.Principal, input model.RealmUpdate) error {
	if len(input.FieldNetworks) > maxFieldNetworks {
		return errs.New(errs.LimitExceeded, "%d fieldNetworks are given, and the limit is %d", len(input.FieldNetworks), maxFieldNetworks)
	}
	for _, network := range input.FieldNetworks {
		if _, err := netip.ParsePrefix(network); err != nil {
			return errs.New(errs.Invalid, "%.100q is not a network such as 192.168.10.0/24", network)
		}
	}
	if input.Name != nil {
		if err := model.CheckName("the name", *input.Name, maxDisplayNameBytes); err != nil {
			return err
		}
	}
	if len(input.FieldNetworks) > 0 {
		return caller.MustCover(access.Rights{access.DevicesWrite})
	}
	return nil
}

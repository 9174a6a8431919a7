package mqtt

import (
	"context"
	"crypto/rand"
	"time"

	"github.com/fieldgraph/fieldgraph/ent"
	"github.com/fieldgraph/fieldgraph/ent/mqttbroker"
	"github.com/fieldgraph/fieldgraph/internal/audit"
	"github.com/fieldgraph/fieldgraph/internal/devices"
	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/platform/access"
	"github.com/fieldgraph/fieldgraph/internal/platform/errs"
	"github.com/fieldgraph/fieldgraph/internal/platform/store"
)

const (
	maxKeyBytes      = 128
	maxBrokers       = 1000
	defaultKeepAlive = 30 * time.Second
	// The longest client id that every broker must take.
	clientIDBytes = 23
)

// CreateBroker adds a broker, and has it connected to.
func (s *Service) CreateBroker(ctx context.Context, input model.MqttBrokerInput) (*ent.MqttBroker, error) {
	ctx, caller, err := access.Authorize(ctx, access.MqttWrite)
	if err != nil {
		return nil, err
	}
	if err := model.CheckName("the key", input.Key, maxKeyBytes); err != nil {
		return nil, err
	}
	b, err := s.changedBroker(&ent.MqttBroker{
		RealmID: caller.RealmID, Key: input.Key, ClientID: ("fieldgraph" + rand.Text())[:clientIDBytes],
		KeepAlive: model.Span(defaultKeepAlive), Enabled: true,
	}, input.MqttBrokerUpdate)
	if err != nil {
		return nil, err
	}
	return store.Update(ctx, s.store, func(ctx context.Context, tx *store.Tx) (*ent.MqttBroker, error) {
		count, err := tx.MqttBroker.Query().Count(ctx)
		if err != nil {
			return nil, err
		}
		if count >= maxBrokers {
			return nil, errs.New(errs.LimitExceeded, "the realm has its limit of %d brokers", maxBrokers)
		}
		if err := checkAddress(ctx, tx, b); err != nil {
			return nil, err
		}
		create := tx.MqttBroker.Create().SetKey(b.Key).SetConnected(false)
		applyBroker(create.Mutation(), b)
		created, err := create.Save(ctx)
		if err != nil {
			return nil, store.OrConflict(err, "a broker with the key %q exists already", b.Key)
		}
		return created, s.announceBroker(ctx, tx, created, "create", input)
	})
}

// UpdateBroker changes a broker's settings, and has it connected to anew.
func (s *Service) UpdateBroker(ctx context.Context, key string, input model.MqttBrokerUpdate) (*ent.MqttBroker, error) {
	ctx, _, err := access.Authorize(ctx, access.MqttWrite)
	if err != nil {
		return nil, err
	}
	return store.Update(ctx, s.store, func(ctx context.Context, tx *store.Tx) (*ent.MqttBroker, error) {
		old, err := findBroker(ctx, tx, key)
		if err != nil {
			return nil, err
		}
		b, err := s.changedBroker(old, input)
		if err != nil {
			return nil, err
		}
		if err := checkAddress(ctx, tx, b); err != nil {
			return nil, err
		}
		if err := s.markDisconnected(ctx, tx, b, ""); err != nil {
			return nil, err
		}
		update := old.Update()
		applyBroker(update.Mutation(), b)
		updated, err := update.Save(ctx)
		if err != nil {
			return nil, err
		}
		return updated, s.announceBroker(ctx, tx, updated, "update", input)
	})
}

// DeleteBroker deletes a broker with its sources and publishers, and returns its id.
func (s *Service) DeleteBroker(ctx context.Context, key string) (int64, error) {
	ctx, _, err := access.Authorize(ctx, access.MqttDelete)
	if err != nil {
		return 0, err
	}
	return store.Update(ctx, s.store, func(ctx context.Context, tx *store.Tx) (int64, error) {
		old, err := findBroker(ctx, tx, key)
		if err != nil {
			return 0, err
		}
		fed, err := old.QuerySources().QueryFedPoints().All(ctx)
		if err != nil {
			return 0, err
		}
		if err := abandon(ctx, s.points.Edit(tx), fed); err != nil {
			return 0, err
		}
		if err := tx.MqttBroker.DeleteOne(old).Exec(ctx); err != nil {
			return 0, err
		}
		return old.ID, s.announceBroker(ctx, tx, old, "delete", nil)
	})
}

// Recheck connects to the brokers of a realm anew once tx commits, as its networks have changed.
func (s *Service) Recheck(ctx context.Context, tx *store.Tx, realmID int64) error {
	ctx = access.SystemIn(ctx, realmID)
	enabled, err := tx.MqttBroker.Query().Where(mqttbroker.Enabled(true)).All(ctx)
	for _, broker := range enabled {
		if err := s.markDisconnected(ctx, tx, broker, ""); err != nil {
			return err
		}
		if err := changes.Append(ctx, s.journal, tx, realmID, change{BrokerID: broker.ID, Connection: true}); err != nil {
			return err
		}
	}
	return err
}

func findBroker(ctx context.Context, tx *store.Tx, key string) (*ent.MqttBroker, error) {
	broker, err := tx.MqttBroker.Query().Where(mqttbroker.Key(key)).Only(ctx)
	return broker, store.OrNotFound(err, "there is no broker with the key %.100q", key)
}

// checkAddress refuses a broker that the realm may not reach, or a session that is another's.
func checkAddress(ctx context.Context, tx *store.Tx, b *ent.MqttBroker) error {
	realm, err := tx.Realm.Get(ctx, b.RealmID)
	if err != nil {
		return err
	}
	if err := devices.CheckNetwork(realm, b.URL); err != nil {
		return err
	}
	// In any realm: whoever connects with an id is sent what the broker has kept for it.
	namesakes, err := tx.MqttBroker.Query().Where(mqttbroker.ClientID(b.ClientID), mqttbroker.IDNEQ(b.ID)).All(access.System(ctx))
	for _, other := range namesakes {
		if sameHost(other.URL, b.URL) {
			return errs.New(errs.Conflict, "the client id %q is in use at that broker", b.ClientID)
		}
	}
	return err
}

func applyBroker(m *ent.MqttBrokerMutation, b *ent.MqttBroker) {
	m.SetURL(b.URL)
	m.SetClientID(b.ClientID)
	m.SetKeepAlive(b.KeepAlive)
	m.SetEnabled(b.Enabled)
	m.SetSealedPassword(append([]byte{}, b.SealedPassword...))
	m.SetSealedClientKey(append([]byte{}, b.SealedClientKey...))
	setOrClear(b.Username, m.SetUsername, m.ClearUsername)
	setOrClear(b.CaCertificate, m.SetCaCertificate, m.ClearCaCertificate)
	setOrClear(b.ClientCertificate, m.SetClientCertificate, m.ClearClientCertificate)
}

func setOrClear(text *string, set func(string), unset func()) {
	if text == nil {
		unset()
	} else {
		set(*text)
	}
}

func (s *Service) announceBroker(ctx context.Context, tx *store.Tx, b *ent.MqttBroker, verb string, details any) error {
	if err := changes.Append(ctx, s.journal, tx, b.RealmID, change{BrokerID: b.ID, Connection: true}); err != nil {
		return err
	}
	return audit.Record(ctx, tx, audit.Action{Verb: verb, Type: "mqtt_broker", Resource: b.Key, Details: details})
}

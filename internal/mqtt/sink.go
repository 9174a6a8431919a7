package mqtt

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/fieldgraph/fieldgraph/ent"
	"github.com/fieldgraph/fieldgraph/ent/mqttsource"
	"github.com/fieldgraph/fieldgraph/internal/gateway"
	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/platform/access"
	"github.com/fieldgraph/fieldgraph/internal/platform/errs"
	"github.com/fieldgraph/fieldgraph/internal/telemetry"
)

const maxReasonBytes = 1024

var errSuperseded = errors.New("the broker's settings have changed")

// sink stores what one client reports. It implements gateway.BrokerSink.
type sink struct {
	*Service
	link   *link
	broker *ent.MqttBroker
	// version is the link's connectionVersion for which the client was started.
	version int64

	// intake belongs to Messages. It is nil until that has loaded it.
	intake *intake
	// unstored is the points that show as STALE because their DOWN could not be stored. It belongs
	// to Connected and Down, which never overlap.
	unstored []int64
}

func (k *sink) superseded() bool { return k.link.connectionVersion.Load() != k.version }

// commit runs apply in a shared commit, unless the client's settings no longer hold.
func (k *sink) commit(ctx context.Context, samples int, apply func(context.Context, *telemetry.Edit) error) error {
	check := func(*telemetry.Edit) error {
		if k.superseded() {
			return errSuperseded
		}
		return nil
	}
	err := k.points.Commit(ctx, telemetry.Job{Samples: samples, Check: check, Apply: apply})
	if err == nil || errors.Is(err, errSuperseded) {
		return err
	}
	k.log.Error("cannot store what an MQTT broker reported", "broker", k.broker.Key, "error", err)
	return unstorable(err)
}

// unstorable returns what a broker's lastError may say of a failure of the store.
func unstorable(err error) error {
	return fmt.Errorf("what the broker sends cannot be stored: %w", errs.Public(err))
}

func (k *sink) Connected(ctx context.Context, granted []string) error {
	err := k.commit(access.SystemIn(ctx, k.broker.RealmID), 0, func(ctx context.Context, edit *telemetry.Edit) error {
		sources, err := k.store.MqttSource.Query().Where(mqttsource.BrokerID(k.broker.ID)).All(ctx)
		if err != nil || !slices.Equal(granted, filtersOf(sources)) { // The newer ones are asked for next.
			return err
		}
		return k.markConnected(ctx, edit.Tx, k.broker)
	})
	if err != nil {
		return err
	}
	k.unflag()
	k.eachPublisher(func(p *publisher) {
		if p.link == k.link {
			p.reconnected.ring()
		}
	})
	return nil
}

func (k *sink) Down(ctx context.Context, reason string) {
	ctx = access.SystemIn(ctx, k.broker.RealmID)
	err := k.commit(ctx, 0, func(ctx context.Context, edit *telemetry.Edit) error {
		return k.markDisconnected(ctx, edit.Tx, k.broker, model.Clip(reason, maxReasonBytes))
	})
	if err == nil || k.superseded() {
		k.unflag()
		return
	}
	if ids, err := k.pointsOf(ctx, k.broker); err == nil {
		k.unstored = ids
	} else if k.intake != nil { // Nothing can be read either, but these have had values.
		k.unstored = append(k.unstored, k.intake.pointIDs()...)
		k.intake = nil
	}
	k.points.SetUnstored(slices.Values(k.unstored), true)
}

func (k *sink) unflag() {
	k.points.SetUnstored(slices.Values(k.unstored), false)
	k.unstored = nil
}

func (k *sink) Messages(ctx context.Context, messages []gateway.Incoming) error {
	ctx = access.SystemIn(ctx, k.broker.RealmID)
	for {
		if version := k.link.sourcesVersion.Load(); k.intake == nil || k.intake.version != version {
			sources, err := k.store.MqttSource.Query().Where(mqttsource.BrokerID(k.broker.ID)).Order(mqttsource.ByID()).All(ctx)
			if err != nil {
				return unstorable(err)
			}
			k.intake = &intake{version: version, sources: sources, claimed: map[string]claimed{}}
		}
		// Payloads are read before the write lock is taken, and again if the sources change meanwhile.
		decoded, outdated := k.intake.decode(messages), false
		if len(decoded) == 0 && k.link.sourcesVersion.Load() == k.intake.version {
			return nil
		}
		err := k.commit(ctx, len(decoded), func(ctx context.Context, edit *telemetry.Edit) error {
			if outdated = k.link.sourcesVersion.Load() != k.intake.version; outdated {
				return nil
			}
			return k.intake.store(ctx, edit, decoded)
		})
		if err != nil {
			k.intake.version = -1 // What it has claimed may have been rolled back.
		}
		if err != nil || !outdated {
			return err
		}
	}
}

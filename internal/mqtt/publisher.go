package mqtt

import (
	"context"
	"encoding/json"
	"errors"
	"slices"
	"time"

	"github.com/fieldgraph/fieldgraph/ent"
	"github.com/fieldgraph/fieldgraph/ent/mqttpublisher"
	"github.com/fieldgraph/fieldgraph/internal/alarms"
	"github.com/fieldgraph/fieldgraph/internal/devices"
	"github.com/fieldgraph/fieldgraph/internal/gateway"
	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/platform/errs"
	"github.com/fieldgraph/fieldgraph/internal/platform/journal"
	"github.com/fieldgraph/fieldgraph/internal/platform/store"
)

const (
	// publishBatch is how many messages are sent before their answers are waited for.
	publishBatch = 500
	// A position is stored at most this often for values, and at least once a minute for all.
	saveValuesEvery = time.Second
	saveEvery       = time.Minute
	// stopGrace is how long a publisher that is stopped waits for answers, so as to repeat nothing.
	stopGrace = time.Second
)

var errBrokerAway = errors.New("the broker did not take the messages")

// publisher reads the journal and sends what it finds. Its position is stored on its own row, and
// not with the journal's durable readers, so a broker that stays away cannot stop the trimming.
type publisher struct {
	*Service
	link     *link
	client   gateway.BrokerClient
	settings *ent.MqttPublisher
	// version is the link's version for which the settings hold.
	version           int64
	news, reconnected bell

	position, saved int64
	savedAt         time.Time
	// faults have yet to be counted in the store.
	faults    int
	lastFault string
}

func newPublisher(l *link, client gateway.BrokerClient, settings *ent.MqttPublisher, version int64) *publisher {
	return &publisher{
		Service: l.service, link: l, client: client, settings: settings, version: version,
		news: newBell(), reconnected: newBell(), position: settings.Position, saved: settings.Position,
	}
}

func (p *publisher) run(ctx context.Context) {
	p.mu.Lock()
	p.publishers[p] = struct{}{}
	p.mu.Unlock()
	defer func() {
		p.mu.Lock()
		delete(p.publishers, p)
		p.mu.Unlock()
		p.report(p.save(context.WithoutCancel(ctx)))
	}()
	ticker := p.clock.NewTicker(saveEvery)
	defer ticker.Stop()
	for {
		news, retry := p.news, (<-chan time.Time)(nil)
		if err := p.catchUp(ctx); err != nil && ctx.Err() == nil {
			p.report(err)
			news, retry = nil, p.clock.After(retryEvery)
		}
		select {
		case <-ctx.Done():
			return
		case <-news:
		case <-retry:
		case <-p.reconnected:
		case <-ticker.Chan():
			p.report(p.save(ctx))
		}
	}
}

// report logs a failure of our own. That the broker is away shows on the broker.
func (p *publisher) report(err error) {
	if err != nil && !errors.Is(err, errBrokerAway) && !errors.Is(err, context.Canceled) {
		p.log.Error("cannot publish to an MQTT broker", "publisher", p.settings.ID, "error", err)
	}
}

func (p *publisher) catchUp(ctx context.Context) error {
	for p.position < p.journal.Head() && ctx.Err() == nil {
		events, reached, err := p.read(ctx)
		if errs.CodeOf(err) == errs.CursorExpired {
			reached, err = p.journal.Trimmed(ctx)
			p.fault("it was away for longer than the journal reaches back; what happened before that is not published")
		}
		if err != nil || p.link.version.Load() != p.version { // Its successor goes on from here.
			return err
		}
		if err := p.send(ctx, events); err != nil {
			return err
		}
		p.position = reached
		due := p.settings.Kind != model.MqttValue || p.clock.Since(p.savedAt) >= saveValuesEvery
		if p.faults > 0 || (len(events) > 0 && due) {
			if err := p.save(ctx); err != nil {
				return err
			}
		}
	}
	return nil
}

// read returns the events of the next few entries, and the entry up to which it has looked.
func (p *publisher) read(ctx context.Context) ([]event, int64, error) {
	switch filter := keyFilter(p.settings.KeyPrefixes); p.settings.Kind {
	case model.MqttValue:
		return readEvents(ctx, p, p.points.Changes, filter.valueEvents)
	case model.MqttAlarm:
		return readEvents(ctx, p, alarms.Transitions, filter.alarmEvents)
	default:
		return readEvents(ctx, p, devices.StatusChanges, filter.statusEvents)
	}
}

func readEvents[T any](
	ctx context.Context, p *publisher, from journal.Topic[T], eventsOf func(*journal.Entry, T) []event,
) (events []event, reached int64, err error) {
	reached = p.journal.Head()
	err = from.Replay(ctx, p.journal, p.position, reached, func(entry *journal.Entry, body T) bool {
		if events = append(events, eventsOf(entry, body)...); len(events) >= publishBatch {
			reached = entry.Seq
		}
		return len(events) < publishBatch
	})
	return events, reached, err
}

func (p *publisher) send(stop context.Context, events []event) error {
	ctx, cancel := context.WithCancel(context.WithoutCancel(stop))
	defer cancel()
	defer context.AfterFunc(stop, func() { time.AfterFunc(stopGrace, cancel) })()
	for some := range slices.Chunk(events, publishBatch) {
		messages := make([]gateway.Outgoing, len(some))
		for i, e := range some {
			body, err := json.Marshal(e.payload)
			if err != nil {
				return err
			}
			messages[i] = gateway.Outgoing{
				Topic: e.variables.Fill(p.settings.Topic), Payload: body, QoS: byte(p.settings.Qos), Retain: p.settings.Retain,
			}
		}
		refusals, err := p.client.Publish(ctx, messages)
		if err != nil {
			return errBrokerAway
		}
		for _, refusal := range refusals {
			p.fault(refusal)
		}
	}
	return nil
}

func (p *publisher) fault(reason string) { p.faults, p.lastFault = p.faults+1, reason }

func (p *publisher) save(ctx context.Context) error {
	if p.position == p.saved && p.faults == 0 {
		return nil
	}
	err := p.store.Write(ctx, func(ctx context.Context, tx *store.Tx) error {
		// It may have been deleted, or moved ahead by being enabled anew.
		update := tx.MqttPublisher.Update().Where(mqttpublisher.ID(p.settings.ID), mqttpublisher.PositionLTE(p.position))
		if p.faults > 0 {
			update.AddErrorCount(p.faults).SetLastError(model.Clip(p.lastFault, maxReasonBytes)).SetLastErrorAt(tx.Now)
		}
		return update.SetPosition(p.position).Exec(ctx)
	})
	if err == nil {
		p.saved, p.savedAt, p.faults = p.position, p.clock.Now(), 0
	}
	return err
}

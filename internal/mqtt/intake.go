package mqtt

import (
	"cmp"
	"context"
	"time"

	"github.com/fieldgraph/fieldgraph/ent"
	"github.com/fieldgraph/fieldgraph/internal/audit"
	"github.com/fieldgraph/fieldgraph/internal/gateway"
	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/mqtt/payload"
	"github.com/fieldgraph/fieldgraph/internal/mqtt/topic"
	"github.com/fieldgraph/fieldgraph/internal/platform/errs"
	"github.com/fieldgraph/fieldgraph/internal/telemetry"
)

// intake turns messages into samples, by one version of a broker's sources.
type intake struct {
	version int64
	sources []*ent.MqttSource
	// claimed spares a query for each value. It is by key.
	claimed map[string]claimed
}

type claimed struct {
	target
	pointID int64
}

// decoded is what one source makes of one message.
type decoded struct {
	source   *ent.MqttSource
	topic    string
	retained bool
	// time is nil for the time of arrival.
	time   *time.Time
	values []mappedValue
	// fault is the first thing that was wrong with it.
	fault error
}

type mappedValue struct {
	target
	value model.Value
}

func (in *intake) pointIDs() (ids []int64) {
	for _, known := range in.claimed {
		ids = append(ids, known.pointID)
	}
	return ids
}

func (in *intake) decode(messages []gateway.Incoming) (all []*decoded) {
	for _, message := range messages {
		if len(message.Payload) == 0 && !message.TooLarge { // That is how a retained message is deleted.
			continue
		}
		body := payload.New(message.Payload)
		for _, source := range in.sources {
			if matched, ok := topic.Match(source.Topic, message.Topic); ok {
				d := &decoded{source: source, topic: message.Topic, retained: message.Retained}
				if message.TooLarge {
					d.fault = errs.New(errs.TooLarge, "the message is over the limit of %d bytes", gateway.MaxMessageBytes)
				} else if d.fault = model.CheckText("the topic", message.Topic, topic.MaxBytes); d.fault == nil {
					d.read(body, matched)
				}
				all = append(all, d)
			}
		}
	}
	return all
}

// read keeps the good values beside a bad one, but none whose time is unknown.
func (d *decoded) read(body payload.Payload, matched topic.Variables) {
	for i := range d.source.Mappings {
		m := &d.source.Mappings[i]
		key := matched.Fill(m.Key)
		value, present, err := body.Value(m)
		if err = cmp.Or(err, telemetry.CheckValue(key, m.Type, value)); err != nil {
			d.fault = cmp.Or(d.fault, err)
		} else if present {
			d.values = append(d.values, mappedValue{target{source: d.source, mapping: m, topic: d.topic, key: key}, value})
		}
	}
	if path := d.source.TimePath; path != nil && len(d.values) > 0 {
		t, err := body.Time(*path)
		if d.time = &t; err != nil {
			d.time, d.values, d.fault = nil, nil, err
		}
	}
}

func (in *intake) store(ctx context.Context, edit *telemetry.Edit, all []*decoded) error {
	var newKeys []string
	for _, d := range all {
		if err := edit.CheckTime(d.time); err != nil {
			d.values, d.fault = nil, err
		}
		var readings []telemetry.Reading
		for _, mapped := range d.values {
			id, created, err := in.claim(ctx, edit, mapped.target)
			switch code := errs.CodeOf(err); {
			case code == errs.Invalid || code == errs.Conflict || code == errs.LimitExceeded:
				d.fault = cmp.Or(d.fault, err)
			case err != nil:
				return err
			case d.retained:
				seed(edit, id, mapped.value, d.time)
			default:
				readings = append(readings, telemetry.Reading{PointID: id, Value: mapped.value, Time: d.time})
			}
			if created {
				newKeys = append(newKeys, mapped.key)
			}
		}
		if _, err := edit.Record(ctx, readings, telemetry.RecordOptions{Clear: linkFlags}); err != nil {
			return err
		}
	}
	if err := countFaults(ctx, edit, all); err != nil || len(newKeys) == 0 {
		return err
	}
	return audit.Record(ctx, edit.Tx, audit.Action{Verb: "create", Type: "point", Resource: newKeys[0], Details: audit.Fields{"keys": newKeys}})
}

func (in *intake) claim(ctx context.Context, edit *telemetry.Edit, t target) (id int64, created bool, err error) {
	known, p := in.claimed[t.key], edit.Find(t.source.RealmID, t.key)
	if p != nil && known.pointID == p.ID && known.target == t {
		return p.ID, false, nil
	}
	if id, created, err = claim(ctx, edit, t); err == nil {
		in.claimed[t.key] = claimed{t, id}
	}
	return id, created, err
}

// seed shows a retained value, unless the point has a sample that may be newer.
func seed(edit *telemetry.Edit, pointID int64, value model.Value, t *time.Time) {
	state, _ := edit.State(pointID)
	if sampled := state.Time(); sampled.IsZero() || (t != nil && t.After(sampled)) {
		edit.Show(pointID, value, model.StatusRetained, 0)
	}
}

func countFaults(ctx context.Context, edit *telemetry.Edit, all []*decoded) error {
	faulty := map[int64][]*decoded{}
	for _, d := range all {
		if d.fault != nil {
			faulty[d.source.ID] = append(faulty[d.source.ID], d)
		}
	}
	for id, messages := range faulty {
		last := messages[len(messages)-1]
		err := edit.Tx.MqttSource.UpdateOneID(id).AddErrorCount(len(messages)).SetLastError(model.Clip(last.fault.Error(), maxReasonBytes)).
			SetLastErrorTopic(model.Clip(last.topic, topic.MaxBytes)).SetLastErrorAt(edit.Tx.Now).Exec(ctx)
		if err != nil {
			return err
		}
	}
	return nil
}

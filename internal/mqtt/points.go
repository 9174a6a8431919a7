package mqtt

import (
	"context"
	"slices"

	"github.com/fieldgraph/fieldgraph/ent"
	"github.com/fieldgraph/fieldgraph/ent/command"
	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/mqtt/topic"
	"github.com/fieldgraph/fieldgraph/internal/platform/errs"
	"github.com/fieldgraph/fieldgraph/internal/telemetry"
)

// linkFlags are the flags that tell of a point's broker.
const linkFlags = model.StatusDown | model.StatusDisabled

// target is the point that one mapping makes of one topic.
type target struct {
	source     *ent.MqttSource
	mapping    *model.MqttMapping
	topic, key string
}

// claim returns the point of a target. It creates one, or takes over one that nothing else feeds.
// When it refuses, it has changed nothing.
func claim(ctx context.Context, edit *telemetry.Edit, t target) (id int64, created bool, err error) {
	if edit.Find(t.source.RealmID, t.key) == nil {
		id, err = createPoint(ctx, edit, t)
		return id, err == nil, err
	}
	p, err := telemetry.FindPoint(ctx, edit.Tx.Client, t.key)
	switch {
	case err != nil:
		return 0, false, err
	case model.Or(p.ValueType, t.mapping.Type) != t.mapping.Type:
		return 0, false, typeConflict(p)
	case p.DeviceID != nil:
		return 0, false, errs.New(errs.Conflict, "the point %q takes its value from a device", p.Key)
	case p.MqttSourceID == nil && p.Series != "":
		return 0, false, errs.New(errs.Conflict, "the point %q takes its value from a series of line protocol", p.Key)
	case p.MqttSourceID == nil:
		return p.ID, false, adopt(ctx, edit, p, t)
	case *p.MqttSourceID != t.source.ID || p.MqttTopic != t.topic:
		return 0, false, errs.New(errs.Conflict,
			"the point %q takes its value from the topic %q of the source %d", p.Key, p.MqttTopic, *p.MqttSourceID)
	default:
		return p.ID, false, nil
	}
}

func typeConflict(p *ent.Point) error {
	return errs.New(errs.Conflict, "the point %q holds %s values; delete it to change its type", p.Key, model.Or(p.ValueType, ""))
}

func createPoint(ctx context.Context, edit *telemetry.Edit, t target) (int64, error) {
	settings := settingsFor(t.mapping, telemetry.Settings{Name: t.key})
	if err := settings.Check(t.key, t.mapping.Type); err != nil {
		return 0, err
	}
	builder := edit.Tx.Point.Create().SetKey(t.key).SetDeadband(0).SetValueType(t.mapping.Type).
		SetMqttSourceID(t.source.ID).SetMqttTopic(t.topic)
	settings.Apply(builder.Mutation())
	created, err := edit.Create(ctx, t.source.RealmID, []*ent.PointCreate{builder})
	if err != nil {
		return 0, err
	}
	return created[0].ID, nil
}

func adopt(ctx context.Context, edit *telemetry.Edit, p *ent.Point, t target) error {
	if err := edit.CheckNotCommanded(ctx, p, "feeding it from MQTT"); err != nil {
		return err
	}
	update := p.Update().SetValueType(t.mapping.Type).SetMqttSourceID(t.source.ID).SetMqttTopic(t.topic)
	_, err := edit.Update(ctx, p, update, settingsFor(t.mapping, telemetry.SettingsOf(p)))
	return err
}

// claimKnown claims the points of a source without wildcards, so that they can be commanded and
// given alarm rules before their first message.
func claimKnown(ctx context.Context, edit *telemetry.Edit, broker *ent.MqttBroker, source *ent.MqttSource) error {
	if len(topic.Wildcards(source.Topic)) > 0 {
		return nil
	}
	fed, err := source.QueryFedPoints().All(ctx)
	if err != nil {
		return err
	}
	for i := range source.Mappings {
		m := &source.Mappings[i]
		if slices.ContainsFunc(fed, func(p *ent.Point) bool { return p.Key == m.Key }) {
			continue
		}
		id, _, err := claim(ctx, edit, target{source: source, mapping: m, topic: source.Topic, key: m.Key})
		if err != nil {
			return errs.In(err, "points[%d]", i)
		}
		edit.SetStatus(id, awayFlag(broker), linkFlags) // Until the subscription is granted.
	}
	return nil
}

// remap makes a point follow a change to its source.
func remap(ctx context.Context, edit *telemetry.Edit, p *ent.Point, old, updated *ent.MqttSource) error {
	was, _ := mappingOf(old, p)
	now, _ := mappingOf(updated, p)
	if was == nil || now == nil {
		return release(ctx, edit, p)
	}
	if now.Type != was.Type {
		return typeConflict(p)
	}
	if model.Or(now.CommandTopic, "") != model.Or(was.CommandTopic, "") {
		// Their release would go to other equipment.
		if err := edit.CheckNotCommanded(ctx, p, "changing its command topic"); err != nil {
			return err
		}
	} else if model.Or(now.Unit, "") == model.Or(was.Unit, "") && slices.Equal(now.Tags, was.Tags) {
		return nil
	}
	// What the mapping has not changed stays as updatePoint may have left it.
	settings := telemetry.SettingsOf(p)
	if model.Or(now.Unit, "") != model.Or(was.Unit, "") {
		settings.Unit = now.Unit
	}
	if !slices.Equal(now.Tags, was.Tags) {
		settings = settings.With(model.PointDetails{Tags: append([]string{}, now.Tags...)})
	}
	if (now.CommandTopic == nil) != (was.CommandTopic == nil) {
		settings.Writable = now.CommandTopic != nil
	}
	_, err := edit.Update(ctx, p, p.Update(), settings)
	return err
}

// release makes an ordinary point of one that a source has fed. It becomes read-only, or a command
// would seem to work and reach nothing.
func release(ctx context.Context, edit *telemetry.Edit, p *ent.Point) error {
	if err := edit.CheckNotCommanded(ctx, p, "taking it from its source"); err != nil {
		return err
	}
	settings := telemetry.SettingsOf(p)
	settings.Writable = false
	edit.SetStatus(p.ID, 0, linkFlags|model.StatusOverridden)
	_, err := edit.Update(ctx, p, p.Update().ClearMqttSourceID().ClearMqttTopic(), settings)
	return err
}

// abandon releases points and forgets their commands, which a broker that is gone could never take back.
func abandon(ctx context.Context, edit *telemetry.Edit, points []*ent.Point) error {
	for _, p := range points {
		if _, err := edit.Tx.Command.Delete().Where(command.PointID(p.ID)).Exec(ctx); err != nil {
			return err
		}
		if err := release(ctx, edit, p); err != nil {
			return err
		}
	}
	return nil
}

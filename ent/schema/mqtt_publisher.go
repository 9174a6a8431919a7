package schema

import (
	"entgo.io/ent"
	"entgo.io/ent/schema"
	"entgo.io/ent/schema/edge"
	"entgo.io/ent/schema/field"
	"entgo.io/ent/schema/index"

	"github.com/fieldgraph/fieldgraph/internal/model"
)

// MqttPublisher sends one kind of event to a broker.
type MqttPublisher struct{ ent.Schema }

// Mixin of MqttPublisher.
func (MqttPublisher) Mixin() []ent.Mixin { return []ent.Mixin{InRealm{}, Created{}} }

// Fields of MqttPublisher.
func (MqttPublisher) Fields() []ent.Field {
	return []ent.Field{
		field.Int64("broker_id").Immutable().Annotations(hidden),
		field.Enum("kind").GoType(model.MqttEventKind("")).Immutable().Comment("What it sends.").Annotations(enum("MqttEventKind")...),
		field.Text("topic").Comment("The pattern of its topics."),
		field.Strings("key_prefixes").Comment("It sends only for keys that start with one of these; for all if there are none."),
		field.Int("qos").Comment("The quality of service: 0 or 1."),
		field.Bool("retain").Comment("Whether the broker keeps each topic's latest message."),
		field.Bool("enabled").Comment("What happens while it is not enabled is never sent."),
		field.Int("error_count").Comment("How many messages the broker has refused, plus the gaps after long outages."),
		field.Text("last_error").Optional().Nillable().Comment("The latest of those."),
		field.Time("last_error_at").Optional().Nillable().Comment("When the latest of those was."),
		// The last journal entry that it has dealt with.
		field.Int64("position").Annotations(hidden),
	}
}

// Edges of MqttPublisher.
func (MqttPublisher) Edges() []ent.Edge {
	return []ent.Edge{
		edge.From("broker", MqttBroker.Type).Ref("publishers").Field("broker_id").Unique().Required().Immutable().Annotations(hidden),
	}
}

// Indexes of MqttPublisher.
func (MqttPublisher) Indexes() []ent.Index { return []ent.Index{index.Fields("broker_id")} }

// Annotations of MqttPublisher.
func (MqttPublisher) Annotations() []schema.Annotation {
	return []schema.Annotation{schema.Comment("A stream of values, alarms or device status to a broker."), noFilter}
}

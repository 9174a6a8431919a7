package schema

import (
	"entgo.io/contrib/entgql"
	"entgo.io/ent"
	"entgo.io/ent/schema"
	"entgo.io/ent/schema/edge"
	"entgo.io/ent/schema/field"
	"entgo.io/ent/schema/index"

	"github.com/fieldgraph/fieldgraph/internal/model"
)

// MqttBroker is a connection to a user's broker.
type MqttBroker struct{ ent.Schema }

// Mixin of MqttBroker.
func (MqttBroker) Mixin() []ent.Mixin { return []ent.Mixin{InRealm{}, Created{}} }

// Fields of MqttBroker.
func (MqttBroker) Fields() []ent.Field {
	return []ent.Field{
		field.String("key").Immutable().Comment("Unique in its realm and stable.").Annotations(entgql.OrderField("KEY")),
		field.String("url").Comment("Where the broker is.").Annotations(noFilter),
		field.String("client_id").Comment("The name under which the broker keeps the session.").Annotations(hidden),
		field.String("username").Optional().Nillable().Comment("The name to log in with.").Annotations(noFilter),
		field.Bytes("sealed_password").Optional().Sensitive().Annotations(hidden),
		field.Text("ca_certificate").Optional().Nillable().Comment("The authorities to trust, as PEM; null for the system's.").
			Annotations(noFilter),
		field.Text("client_certificate").Optional().Nillable().Comment("The certificate to log in with, as PEM.").Annotations(noFilter),
		field.Bytes("sealed_client_key").Optional().Sensitive().Annotations(hidden),
		field.Other("keep_alive", model.Duration{}).SchemaType(textColumn).Comment("How long a silence may last before a ping.").
			Annotations(entgql.Type("Duration"), noFilter),
		field.Bool("enabled").Comment("A broker that is not enabled is not connected to, and its points are DISABLED."),
		field.Bool("connected").Comment("Whether the broker has accepted the connection and granted every subscription."),
		field.Text("last_error").Optional().Nillable().Comment("Why it is not connected; null when it is.").Annotations(noFilter),
		// The filters that its sources no longer need, and that the broker's session may still hold.
		field.Strings("retired_filters").Optional().Annotations(hidden),
	}
}

// Edges of MqttBroker.
func (MqttBroker) Edges() []ent.Edge {
	return []ent.Edge{
		edge.To("sources", MqttSource.Type).Annotations(hidden, cascade),
		edge.To("publishers", MqttPublisher.Type).Annotations(hidden, cascade),
	}
}

// Indexes of MqttBroker.
func (MqttBroker) Indexes() []ent.Index {
	return []ent.Index{
		index.Fields("realm_id", "key").Unique(),
	}
}

// Annotations of MqttBroker.
func (MqttBroker) Annotations() []schema.Annotation {
	return []schema.Annotation{
		schema.Comment("A connection to an MQTT broker."),
		entgql.RelayConnection(),
	}
}

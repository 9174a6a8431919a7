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

// Device is a piece of field equipment that a gateway polls.
type Device struct{ ent.Schema }

// Mixin of Device.
func (Device) Mixin() []ent.Mixin { return []ent.Mixin{InRealm{}, Created{}} }

// Fields of Device.
func (Device) Fields() []ent.Field {
	return []ent.Field{
		field.String("key").Immutable().Comment("Unique in its realm and stable. The keys of its points start with it.").
			Annotations(entgql.OrderField("KEY")),
		field.String("name").Comment("For display; independent of the key.").Annotations(entgql.OrderField("NAME")),
		field.Enum("protocol").GoType(model.Protocol("")).Immutable().Comment("How it is spoken to.").Annotations(enum("Protocol")...),
		field.Other("poll_every", model.Duration{}).SchemaType(textColumn).Comment("How often its points are read.").
			Annotations(entgql.Type("Duration"), noFilter),
		field.Bool("enabled").Comment("A device that is not enabled is not polled, and its points are DISABLED."),
		field.Bool("online").Comment("Whether it answered its latest poll."),
		field.Text("last_error").Optional().Nillable().Comment("Why it is not online; null when it is.").Annotations(noFilter),
		field.JSON("modbus", &model.ModbusSettings{}).Optional().Comment("How to reach it, if it is a Modbus device.").
			Annotations(entgql.Type("ModbusSettings")),
	}
}

// Edges of Device.
func (Device) Edges() []ent.Edge {
	return []ent.Edge{
		edge.To("points", Point.Type).Annotations(hidden, cascade),
	}
}

// Indexes of Device.
func (Device) Indexes() []ent.Index {
	return []ent.Index{
		index.Fields("realm_id", "key").Unique(),
	}
}

// Annotations of Device.
func (Device) Annotations() []schema.Annotation {
	return []schema.Annotation{
		schema.Comment("A piece of field equipment that a gateway polls."),
		entgql.RelayConnection(),
	}
}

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

// Device is a piece of field equipment that a gateway polls, or that pushes its readings.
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
		field.Other("poll_every", model.Duration{}).SchemaType(textColumn).Comment("How often its points are read; 0s if it is not polled.").
			Annotations(entgql.Type("Duration"), noFilter),
		field.Bool("enabled").Comment("A device that is not enabled is not polled, and its points are DISABLED."),
		field.Bool("online").Comment("Whether it answered its latest poll, or has reported within twice its cadence."),
		field.Text("last_error").Optional().Nillable().Comment("Why it is not online; null when it is.").Annotations(noFilter),
		field.JSON("modbus", &model.ModbusSettings{}).Optional().Comment("How to reach it, if it is a Modbus device.").
			Annotations(entgql.Type("ModbusSettings")),
		field.JSON("bacnet", &model.BacnetSettings{}).Optional().Comment("How to reach it, if it is a BACnet device.").
			Annotations(entgql.Type("BacnetSettings")),
		// The objects that have been made points, so that a refresh does not bring back a deleted one.
		field.Strings("known_objects").Optional().Annotations(hidden),
		// Null until the settings of a polled device are first changed.
		field.Time("changed_at").Optional().Nillable().Annotations(hidden),
		// Null only for a retired device.
		field.Int64("equipment_id").Optional().Nillable().Annotations(hidden),

		field.Int64("site_id").Optional().Nillable().Annotations(filterOnly),
		field.String("local_id").Optional().Nillable().Comment("What a pushed device calls itself. Unique at its site."),
		field.String("model").Optional().Nillable().Comment("Its make and model."),
		field.String("firmware").Optional().Nillable().Comment("The version of its firmware.").Annotations(noFilter),
		field.Text("notes").Optional().Nillable().Comment("Free text.").Annotations(noFilter),
		field.String("dev_eui").Optional().Nillable().Comment("Its LoRaWAN EUI: 16 hex digits, in upper case.").Annotations(noFilter),
		field.Other("cadence", model.Duration{}).SchemaType(textColumn).Optional().Nillable().
			Comment("How often a pushed device is expected to report.").Annotations(entgql.Type("Duration"), noFilter),
		field.Time("last_seen_at").Optional().Nillable().Comment("When a pushed device last reported."),
		// While a pushed device is online: the time after which it is not.
		field.Time("online_until").Optional().Nillable().Annotations(hidden),
		field.String("token_hash").Optional().Nillable().Unique().Sensitive().Annotations(hidden),
		field.Time("token_issued_at").Optional().Nillable().Comment("When its token was issued.").Annotations(noFilter),
		field.Time("retired_at").Optional().Nillable().Comment("When it was retired. It then only holds its points' history."),
	}
}

// Edges of Device.
func (Device) Edges() []ent.Edge {
	return []ent.Edge{
		edge.To("points", Point.Type).Annotations(hidden, cascade),
		edge.To("site", Asset.Type).Field("site_id").Unique().Annotations(hidden, setNull),
		edge.To("equipment", Asset.Type).Field("equipment_id").Unique().Annotations(hidden, setNull),
	}
}

// Indexes of Device.
func (Device) Indexes() []ent.Index {
	return []ent.Index{
		index.Fields("realm_id", "key").Unique(),
		index.Fields("realm_id", "dev_eui").Unique(),
		index.Fields("realm_id", "local_id"),
		index.Fields("site_id"),
		index.Fields("equipment_id"),
		index.Fields("online_until"),
	}
}

// Annotations of Device.
func (Device) Annotations() []schema.Annotation {
	return []schema.Annotation{
		schema.Comment("A piece of field equipment that a gateway polls, or that pushes its readings."),
		entgql.RelayConnection(),
	}
}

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

// Point holds the settings of one value. The value itself lives in the journal and in history.
type Point struct{ ent.Schema }

// Mixin of Point.
func (Point) Mixin() []ent.Mixin { return []ent.Mixin{InRealm{}, Created{}} }

// Fields of Point.
func (Point) Fields() []ent.Field {
	return []ent.Field{
		field.String("key").Immutable().Comment("Unique in its realm and stable, such as ahu/supply-temp.").
			Annotations(entgql.OrderField("KEY")),
		field.String("name").Comment("For display; independent of the key.").Annotations(entgql.OrderField("NAME")),
		field.String("unit").Optional().Nillable().Comment("The engineering unit, such as °C."),
		field.Strings("tags").Comment("Labels to select it by, such as temp or floor=2."),
		field.Enum("value_type").GoType(model.ValueType("")).Optional().Nillable().
			Comment("The type of its values; others are refused. Unless declared, the first value decides.").
			Annotations(enum("ValueType")...),
		field.Bool("writable").Comment("Whether writePoint may command it."),
		field.Float("min").Optional().Nillable().Comment("Writes below this are refused.").Annotations(noFilter),
		field.Float("max").Optional().Nillable().Comment("Writes above this are refused.").Annotations(noFilter),
		field.Other("relinquish_default", model.Value{}).SchemaType(textColumn).Optional().Nillable().
			Comment("Written when its last command is released. Without one, the value from before the first command returns.").
			Annotations(entgql.Type("Value"), noFilter),
		field.Float("deadband").Comment("A polled value is stored when it has moved by more than this.").Annotations(noFilter),
		field.Text("fault").Optional().Nillable().Comment("Why its status is FAULT.").Annotations(noFilter),
		field.Enum("sensor_kind").GoType(model.SensorKind("")).Optional().Nillable().Immutable().
			Comment("What it measures, if it is a sensor of a pushed device.").Annotations(enum("SensorKind")...),
		field.String("sensor_label").Optional().Nillable().Comment("Tells apart a device's sensors of one kind.").Annotations(noFilter),
		field.String("series").Optional().Annotations(hidden), // See model.Series.
		field.Int64("device_id").Optional().Nillable().Immutable().Annotations(filterOnly),
		// The source that feeds it, and the one topic that it takes its values from.
		field.Int64("mqtt_source_id").Optional().Nillable().Annotations(hidden),
		field.Text("mqtt_topic").Optional().Annotations(hidden),
		field.JSON("modbus", &model.ModbusRegister{}).Optional().Comment("Where it lies in its device, if that is a Modbus device.").
			Annotations(entgql.Type("ModbusRegister")),
		field.JSON("bacnet", &model.BacnetObject{}).Optional().Comment("Which object it is, if its device is a BACnet device.").
			Annotations(entgql.Type("BacnetObject")),
		// The flags that its device has set. They stay in its status whatever our alarms and commands do.
		field.Uint8("device_flags").GoType(model.Status(0)).Optional().Annotations(hidden),
		field.Int64("asset_id").Optional().Nillable().Annotations(filterOnly),
		field.JSON("refs", map[string]string{}).Optional().Annotations(hidden),
		field.JSON("properties", map[string]string{}).Optional().Annotations(hidden),
		field.Bool("virtual").Optional().Annotations(hidden),
		// Null until it is first changed.
		field.Time("changed_at").Optional().Nillable().Annotations(hidden),
	}
}

// Edges of Point.
func (Point) Edges() []ent.Edge {
	return []ent.Edge{
		edge.From("mqtt_source", MqttSource.Type).Ref("fed_points").Field("mqtt_source_id").Unique().Annotations(hidden),
		edge.From("device", Device.Type).Ref("points").Field("device_id").Unique().Immutable().Annotations(hidden),
		edge.To("asset", Asset.Type).Field("asset_id").Unique().Annotations(hidden, setNull),
	}
}

// Indexes of Point.
func (Point) Indexes() []ent.Index {
	return []ent.Index{
		index.Fields("realm_id", "key").Unique(),
		index.Fields("mqtt_source_id"),
		index.Fields("device_id"),
		index.Fields("asset_id"),
	}
}

// Annotations of Point.
func (Point) Annotations() []schema.Annotation {
	return []schema.Annotation{
		schema.Comment("One measured or commanded value, with its history."),
		entgql.RelayConnection(),
	}
}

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

// DiscoveredDevice is a device that a scan has found. It is accepted while it has a device, so
// deleting that makes it acceptable again.
type DiscoveredDevice struct{ ent.Schema }

// Mixin of DiscoveredDevice.
func (DiscoveredDevice) Mixin() []ent.Mixin { return []ent.Mixin{InRealm{}} }

// Fields of DiscoveredDevice.
func (DiscoveredDevice) Fields() []ent.Field {
	return []ent.Field{
		field.String("key").Immutable().Comment("Unique among its realm's discovered devices and stable, such as bacnet-7."),
		field.Enum("protocol").GoType(model.Protocol("")).Immutable().Comment("How it is spoken to.").Annotations(enum("Protocol")...),
		field.String("name").Comment("What it calls itself, or else its number."),
		field.String("vendor").Default("").Comment("Its maker; empty if it does not say."),
		field.String("model").Default("").Comment("Its model; empty if it does not say."),
		field.String("firmware").Default("").Comment("The version of its firmware; empty if it does not say."),
		field.String("location").Default("").Comment("Where it says that it is; often empty."),
		field.String("address").Comment("Where it last answered: a Modbus URL, or the IP address and port of a BACnet device or its router."),
		field.Int("number").Immutable().Comment("Its BACnet device instance, or its Modbus unit id."),
		field.Int("network").Default(0).Comment("The number of its BACnet network if it is behind a router; else 0."),
		field.String("station").Default("").Comment("Its address on that network; else empty."),
		field.Bool("duplicate").Default(false).Comment("Whether another device answered with the same BACnet instance."),
		field.Text("error").Optional().Nillable().Comment("Why the latest scan that found it could not read it."),
		field.Int("point_count").Default(0).Comment("How many points it offers. A Modbus device lists none."),
		field.Int("new_point_count").Default(0).Annotations(hidden),
		field.Time("discovered_at").Immutable().Comment("When it was first found."),
		field.Time("last_seen_at").Comment("When it last answered a scan."),

		field.JSON("objects", []*model.DiscoveredPoint{}).Optional().Annotations(hidden),
		// Whether its objects have ever been read.
		field.Bool("described").Default(false).Annotations(hidden),
		// Whether it answered the latest scan that asked for it.
		field.Bool("answering").Annotations(hidden),
		// The BACnet broadcast that it answered, if it was one.
		field.String("heard_by").Default("").Annotations(hidden),
		field.Bool("ignored").Default(false).Annotations(hidden),
		field.Int64("device_id").Optional().Nillable().Annotations(hidden),
		// Means nothing without a device.
		field.Time("linked_at").Optional().Nillable().Annotations(hidden),
	}
}

// Edges of DiscoveredDevice.
func (DiscoveredDevice) Edges() []ent.Edge {
	return []ent.Edge{edge.To("configured", Device.Type).Field("device_id").Unique().Annotations(hidden, setNull)}
}

// Indexes of DiscoveredDevice.
func (DiscoveredDevice) Indexes() []ent.Index {
	return []ent.Index{index.Fields("realm_id", "key").Unique(), index.Fields("realm_id", "number"), index.Fields("device_id")}
}

// Annotations of DiscoveredDevice.
func (DiscoveredDevice) Annotations() []schema.Annotation {
	return []schema.Annotation{schema.Comment("A device that a scan has found."), entgql.RelayConnection(), noFilter}
}

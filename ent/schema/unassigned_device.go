package schema

import (
	"entgo.io/ent"
	"entgo.io/ent/schema"
	"entgo.io/ent/schema/field"
	"entgo.io/ent/schema/index"
)

// UnassignedDevice is an EUI that has reported, and that no device has.
type UnassignedDevice struct{ ent.Schema }

// Mixin of UnassignedDevice.
func (UnassignedDevice) Mixin() []ent.Mixin { return []ent.Mixin{InRealm{}, Created{}} }

// Fields of UnassignedDevice.
func (UnassignedDevice) Fields() []ent.Field {
	return []ent.Field{
		field.String("dev_eui").Immutable().Comment("Its LoRaWAN EUI: 16 hex digits, in upper case."),
		field.String("network_name").Comment("What its network calls it; empty if that is not known."),
		field.Time("last_seen_at").Comment("When it last reported."),
		field.Int("reports").Comment("How often it has reported. None of that was stored."),
	}
}

// Indexes of UnassignedDevice.
func (UnassignedDevice) Indexes() []ent.Index {
	return []ent.Index{
		index.Fields("realm_id", "dev_eui").Unique(),
	}
}

// Annotations of UnassignedDevice.
func (UnassignedDevice) Annotations() []schema.Annotation {
	return []schema.Annotation{
		schema.Comment("An EUI that has reported, and that no device has. Giving it to a device takes it off the list."),
		noFilter,
	}
}

package schema

import (
	"entgo.io/contrib/entgql"
	"entgo.io/ent"
	"entgo.io/ent/schema"
	"entgo.io/ent/schema/field"

	"github.com/fieldgraph/fieldgraph/internal/model"
)

// DiscoveryScan is one search for devices.
type DiscoveryScan struct{ ent.Schema }

// Mixin of DiscoveryScan.
func (DiscoveryScan) Mixin() []ent.Mixin { return []ent.Mixin{InRealm{}} }

// Fields of DiscoveryScan.
func (DiscoveryScan) Fields() []ent.Field {
	return []ent.Field{
		field.Enum("state").GoType(model.DiscoveryScanState("")).Comment("Where it stands.").Annotations(enum("DiscoveryScanState")...),
		field.JSON("targets", &model.DiscoveryTargets{}).Immutable().Comment("What it scans.").Annotations(entgql.Type("DiscoveryTargets")),
		field.String("started_by").Immutable().Comment("Who started it, named as in the audit log."),
		field.Time("started_at").Immutable().Comment("When it was started."),
		field.Time("ended_at").Optional().Nillable().Comment("When it ended; null while it runs."),
		field.Int("steps_done").Default(0).Comment("Its progress, out of stepsTotal."),
		field.Int("steps_total").Default(0).
			Comment("One for each Modbus unit id, BACnet search, and BACnet device to read. It grows when BACnet devices answer."),
		field.Int("found_count").Default(0).Comment("How many devices have answered."),
		field.Int("new_count").Default(0).Comment("How many of those were neither found before nor configured."),
		field.JSON("problems", []*model.DiscoveryProblem{}).Comment("What went wrong with single targets and devices; the first 200.").
			Annotations(entgql.Type("[DiscoveryProblem!]")),
	}
}

// Annotations of DiscoveryScan.
func (DiscoveryScan) Annotations() []schema.Annotation {
	return []schema.Annotation{schema.Comment("One search for devices."), entgql.RelayConnection(), noFilter}
}

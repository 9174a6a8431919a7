package schema

import (
	"entgo.io/ent"
	"entgo.io/ent/schema"
	"entgo.io/ent/schema/edge"
	"entgo.io/ent/schema/field"
	"entgo.io/ent/schema/index"

	"github.com/fieldgraph/fieldgraph/internal/model"
)

// ExportBackfill sends a stretch of the past to a target.
type ExportBackfill struct{ ent.Schema }

// Mixin of ExportBackfill.
func (ExportBackfill) Mixin() []ent.Mixin { return []ent.Mixin{InRealm{}, Created{}} }

// Fields of ExportBackfill.
func (ExportBackfill) Fields() []ent.Field {
	return []ent.Field{
		field.Int64("target_id").Immutable().Annotations(hidden),
		field.Enum("state").GoType(model.ExportBackfillState("")).Comment("Where it stands.").Annotations(enum("ExportBackfillState")...),
		field.Bool("catch_up").Immutable().Comment("Whether the server started it, after an outage that was longer than the journal."),
		field.Time("from").StorageKey("from_at").Optional().Nillable().Immutable().
			Comment("The start of the range that was asked for; null if there is none."),
		field.Time("to").StorageKey("to_at").Optional().Nillable().Immutable().
			Comment("The end of the range that was asked for, not included; null if there is none."),
		field.Int("points_done").Default(0).Comment("Its progress, out of pointsTotal."),
		field.Int("points_total").Default(0).Comment("How many points it goes through; 0 until it runs."),
		// The counts are floats, since they outgrow the 32 bits of a GraphQL Int.
		field.Float("sent_count").Default(0).Comment("How many records the target has taken."),
		field.Float("rejected_count").Default(0).Comment("How many records the target has refused for good."),
		field.Time("ended_at").Optional().Nillable().Comment("When it was done or cancelled."),
		field.JSON("scope", &model.ExportScope{}).Immutable().Annotations(hidden),
		field.JSON("place", model.ExportPlace{}).Annotations(hidden),
	}
}

// Edges of ExportBackfill.
func (ExportBackfill) Edges() []ent.Edge {
	return []ent.Edge{
		edge.From("target", ExportTarget.Type).Ref("backfills").Field("target_id").Unique().Required().Immutable().Annotations(hidden),
	}
}

// Indexes of ExportBackfill.
func (ExportBackfill) Indexes() []ent.Index { return []ent.Index{index.Fields("target_id", "state")} }

// Annotations of ExportBackfill.
func (ExportBackfill) Annotations() []schema.Annotation {
	return []schema.Annotation{schema.Comment("A stretch of the past that is sent to an export target."), noFilter}
}

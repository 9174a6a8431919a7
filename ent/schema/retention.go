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

// Retention is the policy of one point, or with no point that of its realm.
type Retention struct{ ent.Schema }

// Mixin of Retention.
func (Retention) Mixin() []ent.Mixin { return []ent.Mixin{InRealm{}} }

// Fields of Retention.
func (Retention) Fields() []ent.Field {
	duration := func(name, comment string) ent.Field {
		return field.Other(name, model.Duration{}).SchemaType(textColumn).Optional().Nillable().Immutable().
			Comment(comment).Annotations(entgql.Type("Duration"))
	}
	return []ent.Field{
		field.Int64("point_id").Optional().Nillable().Immutable().Annotations(hidden),
		duration("keep", "The age at which samples are deleted or downsampled; null for never."),
		duration("downsample_to", "If set, older samples are replaced by one for each span of this length."),
		duration("keep_downsampled", "The age at which those are deleted too; null for never."),
	}
}

// Edges of Retention.
func (Retention) Edges() []ent.Edge {
	return []ent.Edge{edge.To("point", Point.Type).Field("point_id").Unique().Immutable().Annotations(hidden, cascade)}
}

// Indexes of Retention.
func (Retention) Indexes() []ent.Index { return []ent.Index{index.Fields("point_id").Unique()} }

// Annotations of Retention.
func (Retention) Annotations() []schema.Annotation {
	return []schema.Annotation{schema.Comment("How long history is kept."), noFilter}
}

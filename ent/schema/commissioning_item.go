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

// CommissioningItem has no edge to its point or rule, so it outlives both.
type CommissioningItem struct{ ent.Schema }

// Mixin of CommissioningItem.
func (CommissioningItem) Mixin() []ent.Mixin { return []ent.Mixin{InRealm{}} }

// Fields of CommissioningItem.
func (CommissioningItem) Fields() []ent.Field {
	return []ent.Field{
		field.Int64("session_id").Immutable().Annotations(hidden),
		field.Enum("kind").GoType(model.CommissioningCheck("")).Immutable().Comment("What to check.").Annotations(enum("CommissioningCheck")...),
		field.Int64("point_id").Immutable().Annotations(hidden),
		field.String("point_key").Immutable().Comment("The key of its point, even after that is deleted."),
		field.String("point_name").Comment("The name that its point had when the item was listed, or last marked."),
		field.Int64("rule_id").Optional().Nillable().Immutable().Annotations(hidden),
		field.Enum("alarm_kind").GoType(model.AlarmKind("")).Optional().Nillable().Immutable().
			Comment("ALARM: what its rule watches for.").Annotations(enum("AlarmKind")...),
		field.Enum("state").GoType(model.CommissioningItemState("")).Comment("What has become of it.").Annotations(enum("CommissioningItemState")...),
		field.String("marked_by").Optional().Nillable().Comment("Who last verified, failed, deferred or reopened it, named as in the audit log."),
		field.Time("marked_at").Optional().Nillable().Comment("When they did."),
		field.Text("note").Optional().Nillable().Comment("What they noted."),
		field.JSON("reading", &model.CommissioningReading{}).Optional().Comment("What the point showed then; null if it had been deleted.").
			Annotations(entgql.Type("CommissioningReading")),
		field.Time("updated_at").Comment("When it last changed. It rises with every change."),
	}
}

// Edges of CommissioningItem.
func (CommissioningItem) Edges() []ent.Edge {
	return []ent.Edge{
		edge.From("owner", CommissioningSession.Type).Ref("checklist").Field("session_id").Unique().Required().Immutable().Annotations(hidden),
	}
}

// Indexes of CommissioningItem.
func (CommissioningItem) Indexes() []ent.Index {
	return []ent.Index{index.Fields("session_id", "state")}
}

// Annotations of CommissioningItem.
func (CommissioningItem) Annotations() []schema.Annotation {
	return []schema.Annotation{
		schema.Comment("One check in a commissioning session."),
		entgql.RelayConnection(),
		noFilter,
	}
}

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

// ExportTarget is an outside database that is kept up to date.
type ExportTarget struct{ ent.Schema }

// Mixin of ExportTarget.
func (ExportTarget) Mixin() []ent.Mixin { return []ent.Mixin{InRealm{}, Created{}} }

// Fields of ExportTarget.
func (ExportTarget) Fields() []ent.Field {
	return []ent.Field{
		field.String("key").Immutable().Comment("Unique in its realm and stable: exp- and eight hex digits."),
		field.String("name").Comment("What people call it."),
		field.Enum("kind").GoType(model.ExportKind("")).Comment("What it writes to.").Annotations(enum("ExportKind")...),
		field.JSON("influx", &model.ExportInflux{}).Optional().Comment("Where it writes; null unless it is InfluxDB.").
			Annotations(entgql.Type("ExportInflux")),
		field.JSON("postgres", &model.ExportPostgres{}).Optional().Comment("Where it writes; null unless it is PostgreSQL.").
			Annotations(entgql.Type("ExportPostgres")),
		field.Bytes("sealed_secret").Optional().Sensitive().Annotations(hidden),
		field.Bool("on_values").Comment("Whether it takes samples."),
		field.Bool("on_alarms").Comment("Whether it takes alarms."),
		field.Bool("on_faults").Comment("Whether it takes faults."),
		field.Text("selection").Optional().Nillable().Comment("A tag expression for the points whose samples it takes; null for all."),
		field.Bool("enabled").Comment("A target that is not enabled is paused, and catches up afterwards."),
		field.Time("updated_at").Comment("When its settings were last changed."),
		// The counts are floats, since they outgrow the 32 bits of a GraphQL Int.
		field.Float("sent_count").Default(0).Comment("How many records it has taken, repeats included."),
		field.Time("last_sent_at").Optional().Nillable().Comment("When it last took any."),
		field.Float("rejected_count").Default(0).Comment("How many records it has refused for good. They are not sent again."),
		field.Text("last_rejection").Optional().Nillable().Comment("Why it refused the latest of those."),
		field.Time("last_rejection_at").Optional().Nillable().Comment("When it refused the latest of those."),
		field.Bool("failing").Default(false).Comment("Whether the latest attempt failed. It is repeated, and nothing is lost."),
		field.Text("last_error").Optional().Nillable().Comment("Why an attempt last failed, even if a later one worked."),
		field.Time("last_error_at").Optional().Nillable().Comment("When an attempt last failed."),
		// The last journal entry that it has dealt with.
		field.Int64("position").Annotations(hidden),
		// What the journal has forgotten before the target had it.
		field.JSON("gap", &model.ExportScope{}).Optional().Annotations(hidden),
	}
}

// Edges of ExportTarget.
func (ExportTarget) Edges() []ent.Edge {
	return []ent.Edge{edge.To("backfills", ExportBackfill.Type).Annotations(hidden, cascade)}
}

// Indexes of ExportTarget.
func (ExportTarget) Indexes() []ent.Index {
	return []ent.Index{index.Fields("realm_id", "key").Unique()}
}

// Annotations of ExportTarget.
func (ExportTarget) Annotations() []schema.Annotation {
	return []schema.Annotation{schema.Comment("An outside database that is sent samples, alarms and faults."), noFilter}
}

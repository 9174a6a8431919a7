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

// ReportFile is a run in one format. It has a table to itself, so that a list of runs reads no file.
type ReportFile struct{ ent.Schema }

// Mixin of ReportFile.
func (ReportFile) Mixin() []ent.Mixin { return []ent.Mixin{InRealm{}} }

// Fields of ReportFile.
func (ReportFile) Fields() []ent.Field {
	return []ent.Field{
		field.Int64("run_id").Immutable(),
		field.String("format").GoType(model.ReportFormat("")).Immutable(),
		field.Bytes("content").Immutable(),
	}
}

// Edges of ReportFile.
func (ReportFile) Edges() []ent.Edge {
	return []ent.Edge{edge.To("run", ReportRun.Type).Field("run_id").Unique().Required().Immutable().Annotations(hidden, cascade)}
}

// Indexes of ReportFile.
func (ReportFile) Indexes() []ent.Index {
	return []ent.Index{index.Fields("run_id", "format").Unique()}
}

// Annotations of ReportFile.
func (ReportFile) Annotations() []schema.Annotation {
	return []schema.Annotation{entgql.Skip(entgql.SkipAll)}
}

package schema

import (
	"entgo.io/ent"
	"entgo.io/ent/schema"
	"entgo.io/ent/schema/edge"
	"entgo.io/ent/schema/field"
	"entgo.io/ent/schema/index"

	"github.com/fieldgraph/fieldgraph/internal/model"
)

// ProgramRun is one entry of a program's log.
type ProgramRun struct{ ent.Schema }

// Mixin of ProgramRun.
func (ProgramRun) Mixin() []ent.Mixin { return []ent.Mixin{InRealm{}} }

// Fields of ProgramRun.
func (ProgramRun) Fields() []ent.Field {
	return []ent.Field{
		field.Int64("program_id").Immutable().Annotations(hidden),
		field.Int("number").Immutable().Comment("Its place among the program's runs, from 1."),
		field.Time("started_at").Immutable().Comment("When it began."),
		field.Enum("cause").GoType(model.ProgramRunCause("")).Immutable().Comment("Why it ran.").Annotations(enum("ProgramRunCause")...),
		field.Bool("success").Immutable().Comment("Whether it ran to its end, and every write was taken."),
		field.Text("error").Optional().Nillable().Immutable().Comment("What went wrong, and in which block."),
		field.Int("duration_micros").Immutable().Comment("How long it took, with the wait for devices, in microseconds."),
		field.Strings("log").Immutable().Comment("What it logged, which inputs were not known, and which writes were hidden."),
		field.JSON("outputs", []*model.ProgramOutput{}).Immutable().Annotations(hidden),
		field.JSON("writes", []*model.ProgramWrite{}).Immutable().Annotations(hidden),
	}
}

// Edges of ProgramRun.
func (ProgramRun) Edges() []ent.Edge {
	return []ent.Edge{
		edge.From("program", Program.Type).Ref("runs").Field("program_id").Unique().Required().Immutable().Annotations(hidden),
	}
}

// Indexes of ProgramRun.
func (ProgramRun) Indexes() []ent.Index { return []ent.Index{index.Fields("program_id", "number")} }

// Annotations of ProgramRun.
func (ProgramRun) Annotations() []schema.Annotation {
	return []schema.Annotation{schema.Comment("One run of a program. The last 100 are kept."), noFilter}
}

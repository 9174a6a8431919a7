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

// Program is a graph of blocks, or a script, with what it remembers between runs.
type Program struct{ ent.Schema }

// Mixin of Program.
func (Program) Mixin() []ent.Mixin { return []ent.Mixin{InRealm{}, Created{}} }

// Fields of Program.
func (Program) Fields() []ent.Field {
	return []ent.Field{
		field.String("key").Immutable().Comment("Unique in its realm and stable.").Annotations(entgql.OrderField("KEY")),
		field.Text("name").Comment("For display.").Annotations(entgql.OrderField("NAME")),
		field.Text("description").Comment("What it is for.").Annotations(noFilter),
		field.Bool("enabled").Comment("Whether its trigger makes it run."),
		field.Text("script").Optional().Nillable().Comment("JavaScript that runs in place of the blocks.").Annotations(noFilter),
		field.Time("updated_at").Comment("When it was last saved. Give it as ifUpdatedAt to guard an edit.").Annotations(noFilter),
		field.Int("run_count").Comment("How many times it has run.").Annotations(noFilter),
		field.JSON("trigger", &model.ProgramTrigger{}).Annotations(hidden),
		field.JSON("blocks", []*model.ProgramBlock{}).Annotations(hidden),
		field.JSON("wires", []*model.ProgramWire{}).Annotations(hidden),
		field.JSON("memory", model.ProgramMemory{}).Annotations(hidden),
	}
}

// Edges of Program.
func (Program) Edges() []ent.Edge {
	return []ent.Edge{edge.To("runs", ProgramRun.Type).Annotations(hidden, cascade)}
}

// Indexes of Program.
func (Program) Indexes() []ent.Index { return []ent.Index{index.Fields("realm_id", "key").Unique()} }

// Annotations of Program.
func (Program) Annotations() []schema.Annotation {
	return []schema.Annotation{
		schema.Comment("Control logic: a graph of blocks, or a script, that reads and commands points."),
		entgql.RelayConnection(),
	}
}

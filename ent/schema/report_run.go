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

// ReportRun is one making of a report. It copies its definition, which may change while it waits.
type ReportRun struct{ ent.Schema }

// Mixin of ReportRun.
func (ReportRun) Mixin() []ent.Mixin { return []ent.Mixin{InRealm{}, Created{}} }

// Fields of ReportRun.
func (ReportRun) Fields() []ent.Field {
	return []ent.Field{
		field.Int64("report_id").Optional().Nillable().Immutable().Annotations(filterOnly),
		field.Int64("schedule_id").Optional().Nillable().Immutable().Annotations(filterOnly),
		field.String("title").Comment("Its title. Empty until it is READY, if it was ordered without a name.").Annotations(noFilter),
		field.Enum("template").GoType(model.ReportTemplate("")).Immutable().Comment("Its kind.").Annotations(enum("ReportTemplate")...),
		field.JSON("sections", []*model.ReportSection{}).Immutable().Annotations(hidden),
		field.String("site_key").Optional().Nillable().Immutable().Comment("The key of the site to which it is confined."),
		field.Time("period_start").Immutable().Comment("The start of its period.").Annotations(noFilter),
		field.Time("period_end").Immutable().Comment("The end of its period, exclusive.").Annotations(noFilter),
		field.String("time_zone").Immutable().Comment("The zone of its days and times.").Annotations(noFilter),
		field.Enum("language").GoType(model.ReportLanguage("")).Immutable().Comment("The language of its own words.").
			Annotations(enum("ReportLanguage")...),
		field.String("requested_by").Optional().Nillable().Immutable().
			Comment("Who asked for it, named as in the audit log; null if a schedule did.").Annotations(noFilter),
		field.Enum("state").GoType(model.ReportRunState("")).Comment("How far it has come.").Annotations(enum("ReportRunState")...),
		field.Text("error").Optional().Nillable().Comment("Why it FAILED.").Annotations(noFilter),
		field.Time("finished_at").Optional().Nillable().Comment("When it became READY, or FAILED.").Annotations(noFilter),
		field.Int("html_size").Annotations(hidden),
		field.Int("pdf_size").Annotations(hidden),
		field.JSON("mails", []*model.ReportMail{}).Comment("Its mails, one for each recipient, and what became of them.").
			Annotations(entgql.Type("[ReportMail!]")),
	}
}

// Edges of ReportRun.
func (ReportRun) Edges() []ent.Edge {
	return []ent.Edge{
		edge.To("report", Report.Type).Field("report_id").Unique().Immutable().Annotations(hidden, cascade),
		edge.To("schedule", ReportSchedule.Type).Field("schedule_id").Unique().Immutable().Annotations(hidden, setNull),
	}
}

// Indexes of ReportRun.
func (ReportRun) Indexes() []ent.Index {
	return []ent.Index{index.Fields("report_id"), index.Fields("schedule_id"), index.Fields("realm_id", "state"), index.Fields("created_at")}
}

// Annotations of ReportRun.
func (ReportRun) Annotations() []schema.Annotation {
	return []schema.Annotation{schema.Comment("One making of a report, with its files."), entgql.RelayConnection()}
}

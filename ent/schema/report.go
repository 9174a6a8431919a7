package schema

import (
	"entgo.io/contrib/entgql"
	"entgo.io/ent"
	"entgo.io/ent/schema"
	"entgo.io/ent/schema/field"

	"github.com/fieldgraph/fieldgraph/internal/model"
)

// Report is a saved definition.
type Report struct{ ent.Schema }

// Mixin of Report.
func (Report) Mixin() []ent.Mixin { return []ent.Mixin{InRealm{}, Created{}} }

// Fields of Report.
func (Report) Fields() []ent.Field {
	return []ent.Field{
		field.String("name").Comment("Its title."),
		field.Enum("template").GoType(model.ReportTemplate("")).Comment("Its kind.").Annotations(enum("ReportTemplate")...),
		field.JSON("time_range", &model.ReportTimeRange{}).Comment("The period that a run covers.").Annotations(entgql.Type("ReportTimeRange")),
		field.JSON("sections", []*model.ReportSection{}).Comment("What it shows; none if its template covers a site.").
			Annotations(entgql.Type("[ReportSection!]")),
		field.String("site_key").Optional().Nillable().Comment("The key of the site to which it is confined.").Annotations(noFilter),
		field.String("time_zone").Optional().Nillable().
			Comment("The zone of its days and times. Null means that of its site, or else of the schedule that runs it, or else UTC.").
			Annotations(noFilter),
		field.Enum("language").GoType(model.ReportLanguage("")).Comment("The language of its own words.").Annotations(enum("ReportLanguage")...),
		field.Time("updated_at").Comment("When it was last changed.").Annotations(noFilter),
	}
}

// Annotations of Report.
func (Report) Annotations() []schema.Annotation {
	return []schema.Annotation{schema.Comment("A saved definition of a report."), entgql.RelayConnection(), noFilter}
}

package schema

import (
	"entgo.io/contrib/entgql"
	"entgo.io/ent"
	"entgo.io/ent/schema"
	"entgo.io/ent/schema/field"

	"github.com/fieldgraph/fieldgraph/internal/model"
)

// AlarmTemplate gives a rule to every point with some tags.
type AlarmTemplate struct{ ent.Schema }

// Mixin of AlarmTemplate.
func (AlarmTemplate) Mixin() []ent.Mixin { return []ent.Mixin{InRealm{}, Created{}} }

// Fields of AlarmTemplate.
func (AlarmTemplate) Fields() []ent.Field {
	return []ent.Field{
		field.String("name").Comment("For display."),
		field.Enum("kind").GoType(model.AlarmKind("")).Immutable().Comment("What its rules watch for.").Annotations(enum("AlarmKind")...),
		field.Strings("tags").Comment("It applies to the points that have all of these."),
		field.Strings("other_point_tags").Comment("For a kind with two points: the tags of the other, on the same equipment."),
		field.JSON("settings", &model.AlarmRuleUpdate{}).Comment("The settings of its rules.").Annotations(entgql.Type("AlarmSettings")),
		field.Bool("enabled").Comment("While it is false, it has no rules."),
		field.Time("updated_at").Comment("When it was last changed.").Annotations(noFilter),
	}
}

// Annotations of AlarmTemplate.
func (AlarmTemplate) Annotations() []schema.Annotation {
	return []schema.Annotation{
		schema.Comment("Gives an alarm rule to every point with some tags, and follows the points that gain or lose them."),
		entgql.RelayConnection(),
	}
}

package schema

import (
	"entgo.io/ent"
	"entgo.io/ent/schema"
	"entgo.io/ent/schema/edge"
	"entgo.io/ent/schema/field"
	"entgo.io/ent/schema/index"

	"github.com/fieldgraph/fieldgraph/internal/model"
)

// NotificationSiteDigest replaces the recipients' digest settings for the alarms of one site.
type NotificationSiteDigest struct{ ent.Schema }

// Mixin of NotificationSiteDigest.
func (NotificationSiteDigest) Mixin() []ent.Mixin { return []ent.Mixin{InRealm{}} }

// Fields of NotificationSiteDigest.
func (NotificationSiteDigest) Fields() []ent.Field {
	return []ent.Field{
		field.Int64("site_id").Immutable(),
		field.JSON("settings", model.SiteDigest{}),
	}
}

// Edges of NotificationSiteDigest.
func (NotificationSiteDigest) Edges() []ent.Edge {
	return []ent.Edge{edge.To("site", Asset.Type).Field("site_id").Unique().Required().Immutable().Annotations(hidden, cascade)}
}

// Indexes of NotificationSiteDigest.
func (NotificationSiteDigest) Indexes() []ent.Index {
	return []ent.Index{index.Fields("site_id").Unique()}
}

// Annotations of NotificationSiteDigest.
func (NotificationSiteDigest) Annotations() []schema.Annotation { return []schema.Annotation{hidden} }

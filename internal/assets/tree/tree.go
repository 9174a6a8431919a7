// Package tree reads the tree of assets and points: what lies above or below, and the tags, refs and
// time zone that follow from that. It stands on ent alone, so that every area can use it.
package tree

import (
	"context"
	"slices"
	"time"

	"github.com/fieldgraph/fieldgraph/ent"
	"github.com/fieldgraph/fieldgraph/ent/asset"
	"github.com/fieldgraph/fieldgraph/ent/point"
	"github.com/fieldgraph/fieldgraph/internal/assets/tagexpr"
	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/platform/errs"
	"github.com/fieldgraph/fieldgraph/internal/platform/journal"
)

// Change names what one step has touched, which may be gone by now.
type Change struct {
	// AssetIDs were created, changed or deleted, or lie beneath one that got another place or zone.
	AssetIDs []int64 `json:"assets,omitempty"`
	// PointIDs got other tags or refs, or other assets above them, or were created or deleted under an asset.
	PointIDs []int64 `json:"points,omitempty"`
}

// Changes tells of every change to the tree, to its tags, or to a time zone.
var Changes = journal.JSONTopic[Change]("tree-changes")

var markers = map[model.AssetKind]string{
	model.AssetSite: tagexpr.Site, model.AssetSpace: tagexpr.Space, model.AssetEquipment: tagexpr.Equip,
}

// Marker returns the tag that an asset has by its kind.
func Marker(kind model.AssetKind) string { return markers[kind] }

// Tags returns an asset's own tags, and the marker of its kind.
func Tags(a *ent.Asset) []string { return with(a.Tags, Marker(a.Kind)) }

// PointTags returns a point's own tags, and the marker point.
func PointTags(p *ent.Point) []string { return with(p.Tags, tagexpr.Point) }

func with(tags []string, marker string) []string {
	all := append(slices.Clone(tags), marker)
	slices.Sort(all)
	return slices.Compact(all)
}

// Find returns the asset with a key, or NOT_FOUND.
func Find(ctx context.Context, client *ent.Client, key string) (*ent.Asset, error) {
	found, err := client.Asset.Query().Where(asset.Key(key)).Only(ctx)
	if ent.IsNotFound(err) {
		return nil, errs.New(errs.NotFound, "there is no asset with the key %.100q", key).Because(errs.SiteNotFound)
	}
	return found, err
}

// HasKey reports whether an asset or a point has a key.
func HasKey(ctx context.Context, client *ent.Client, key string) (bool, error) {
	if found, err := client.Asset.Query().Where(asset.Key(key)).Exist(ctx); found || err != nil {
		return found, err
	}
	return client.Point.Query().Where(point.Key(key)).Exist(ctx)
}

// UpdatedAt returns when an asset was last changed, or else created.
func UpdatedAt(a *ent.Asset) time.Time { return model.Or(a.ChangedAt, a.CreatedAt) }

// PointUpdatedAt returns when a point's settings were last changed, or else made.
func PointUpdatedAt(p *ent.Point) time.Time { return model.Or(p.ChangedAt, p.CreatedAt) }

// NextUpdate returns the time to give to a change of rows: now, but a millisecond or more behind the
// last change of each, so that it tells their versions apart.
func NextUpdate[T any](now time.Time, updatedAt func(*T) time.Time, rows ...*T) time.Time {
	for _, row := range rows {
		if earliest := updatedAt(row).Add(time.Millisecond); earliest.After(now) {
			now = earliest
		}
	}
	return now
}

// CheckUnchanged refuses an edit that was made to another version than the present one.
func CheckUnchanged(key string, updatedAt time.Time, seen *time.Time) error {
	if seen != nil && seen.UnixMilli() != updatedAt.UnixMilli() {
		return errs.New(errs.Conflict, "%q has changed since it was read, at %s; read it again", key, model.FormatTime(updatedAt))
	}
	return nil
}

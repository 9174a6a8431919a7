package tree

import (
	"context"
	"slices"

	"github.com/fieldgraph/fieldgraph/ent"
	"github.com/fieldgraph/fieldgraph/ent/point"
	"github.com/fieldgraph/fieldgraph/internal/assets/tagexpr"
	"github.com/fieldgraph/fieldgraph/internal/model"
)

const (
	// MaxDepth bounds the levels of assets.
	MaxDepth = 16
	// DefaultZone is the time zone of all that is under no site.
	DefaultZone = "UTC"
)

// Forest is some assets by id, with all that hold them. In its methods, the id 0 is the top of the tree.
type Forest map[int64]*ent.Asset

// Ancestry loads assets and all that hold them, in one statement.
func Ancestry(ctx context.Context, client *ent.Client, ids ...int64) (Forest, error) {
	forest := Forest{}
	if !slices.ContainsFunc(ids, func(id int64) bool { return id != 0 }) {
		return forest, nil
	}
	found, err := client.Asset.Query().Where(Above(ids...)).All(ctx)
	forest.Add(found...)
	return forest, err
}

// Add puts assets in the forest.
func (f Forest) Add(assets ...*ent.Asset) {
	for _, a := range assets {
		f[a.ID] = a
	}
}

// Line returns the way from the top of the tree down to an asset, which is the last on it.
func (f Forest) Line(id int64) Line {
	line := Line{}
	for a := f[id]; a != nil && len(line) < len(f); a = f[model.Or(a.ParentID, 0)] {
		line = append(line, a)
	}
	slices.Reverse(line)
	return line
}

// Site returns the asset itself if it is a site, or else the nearest above it, or nil.
func (f Forest) Site(id int64) *ent.Asset { return f.Line(id).Site() }

// Facts returns what a tag expression can ask of an asset.
func (f Forest) Facts(a *ent.Asset) tagexpr.Facts {
	return tagexpr.Facts{Marker: Marker(a.Kind), Tags: a.Tags, Refs: a.Refs, Above: f.Line(model.Or(a.ParentID, 0)).Ancestors()}
}

// Line is a place in the tree: the assets that lead to it, the topmost first.
type Line []*ent.Asset

// Last returns the asset at which the line ends, or nil at the top of the tree.
func (l Line) Last() *ent.Asset {
	if len(l) == 0 {
		return nil
	}
	return l[len(l)-1]
}

// Site returns the last site on the line, or nil.
func (l Line) Site() *ent.Asset {
	for _, a := range slices.Backward(l) {
		if a.Kind == model.AssetSite {
			return a
		}
	}
	return nil
}

// Zone returns the time zone of the place.
func (l Line) Zone() string {
	if site := l.Site(); site != nil {
		return site.TimeZone
	}
	return DefaultZone
}

// Keys returns the keys along the line.
func (l Line) Keys() []string {
	keys := make([]string, len(l))
	for i, a := range l {
		keys[i] = a.Key
	}
	return keys
}

// Ancestors returns the line as tag expressions see it.
func (l Line) Ancestors() (above []tagexpr.Ancestor) {
	for _, a := range l {
		above = append(above, tagexpr.Ancestor{Key: a.Key, Marker: Marker(a.Kind)})
	}
	return above
}

// LineTo loads the line that ends at an asset. It is empty for nil.
func LineTo(ctx context.Context, client *ent.Client, assetID *int64) (Line, error) {
	id := model.Or(assetID, 0)
	forest, err := Ancestry(ctx, client, id)
	return forest.Line(id), err
}

// PointZone returns the time zone of the nearest site above a point, or else DefaultZone.
func PointZone(ctx context.Context, client *ent.Client, p *ent.Point) (string, error) {
	line, err := LineTo(ctx, client, p.AssetID)
	return line.Zone(), err
}

// PointZones returns the time zones of points by their ids. It leaves out those that are under no site.
func PointZones(ctx context.Context, client *ent.Client, pointIDs []int64) (map[int64]string, error) {
	points, err := client.Point.Query().Where(Among(pointIDs...)).Select(point.FieldAssetID).All(ctx)
	if err != nil {
		return nil, err
	}
	assetIDs := make([]int64, len(points))
	for i, p := range points {
		assetIDs[i] = model.Or(p.AssetID, 0)
	}
	forest, err := Ancestry(ctx, client, assetIDs...)
	zones := make(map[int64]string, len(points))
	for i, p := range points {
		if site := forest.Site(assetIDs[i]); site != nil {
			zones[p.ID] = site.TimeZone
		}
	}
	return zones, err
}

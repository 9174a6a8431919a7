package compose

import (
	"cmp"
	"context"
	"maps"
	"slices"

	"github.com/fieldgraph/fieldgraph/ent"
	"github.com/fieldgraph/fieldgraph/ent/asset"
	"github.com/fieldgraph/fieldgraph/ent/device"
	"github.com/fieldgraph/fieldgraph/ent/placement"
	"github.com/fieldgraph/fieldgraph/ent/point"
	"github.com/fieldgraph/fieldgraph/internal/assets/tagexpr"
	"github.com/fieldgraph/fieldgraph/internal/assets/tree"
	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/platform/errs"
	"github.com/fieldgraph/fieldgraph/internal/reports/document"
	"github.com/fieldgraph/fieldgraph/internal/reports/measure"
)

// stays are the times, in order, in which a point counts.
type stays []measure.Span

func (s stays) within(others ...measure.Span) (common stays) {
	for _, stay := range s {
		for _, other := range others {
			if part := stay.Within(other); part.Length() > 0 {
				common = append(common, part)
			}
		}
	}
	return common
}

// selection has the stays of each chosen point, by its id. Nil is all points, always.
type selection map[int64]stays

func selectionOf(ids []int64) selection {
	chosen, always := make(selection, len(ids)), stays{measure.Always()}
	for _, id := range ids {
		chosen[id] = always
	}
	return chosen
}

func (s selection) and(other selection) selection {
	if s == nil {
		return other
	}
	if other == nil {
		return s
	}
	both := selection{}
	for id, own := range s {
		if common := own.within(other[id]...); len(common) > 0 {
			both[id] = common
		}
	}
	return both
}

func (s selection) staysOf(pointID int64) stays {
	if s == nil {
		return stays{measure.Always()}
	}
	return s[pointID]
}

// during leaves out the points that count at no time in a span.
func (s selection) during(span measure.Span) selection {
	left := maps.Clone(s)
	maps.DeleteFunc(left, func(_ int64, own stays) bool { return len(own.within(span)) == 0 })
	return left
}

func (s selection) query(db *ent.Client) *ent.PointQuery {
	if s == nil {
		return db.Point.Query()
	}
	return db.Point.Query().Where(tree.Among(slices.Collect(maps.Keys(s))...))
}

// beneath selects what lies under an asset. A pushed device counts for the times in which it stood there.
func (r *report) beneath(ctx context.Context, root *ent.Asset) (selection, error) {
	ids, err := r.points.Search(ctx, tagexpr.Under(root.Key))
	if err != nil {
		return nil, err
	}
	sites, err := r.db.Asset.Query().Where(asset.Or(asset.ID(root.ID), tree.Below(root.ID)), asset.KindEQ(model.AssetSite)).IDs(ctx)
	if err != nil {
		return nil, err
	}
	there, moved := placement.HasSiteWith(tree.Among(sites...)), placement.And(placement.SinceNotNil(), placement.UntilIsNil())
	placements, err := r.db.Placement.Query().Where(placement.Or(there, moved)).Order(placement.ByID()).All(ctx)
	if err != nil {
		return nil, err
	}
	stood, latest := map[int64]stays{}, map[int64]stays{}
	for _, p := range placements {
		stay := measure.Always()
		if p.Since != nil {
			stay.From = p.Since.UnixMicro()
		}
		if p.Until != nil {
			stay.To = p.Until.UnixMicro()
		}
		if slices.Contains(sites, model.Or(p.SiteID, 0)) {
			stood[p.DeviceID] = append(stood[p.DeviceID], stay)
		} else {
			latest[p.DeviceID] = stays{stay}
		}
	}
	devices := slices.AppendSeq(slices.Collect(maps.Keys(stood)), maps.Keys(latest))
	placed, err := r.db.Point.Query().Where(point.HasDeviceWith(tree.Among(devices...))).Select(point.FieldDeviceID).All(ctx)
	chosen := selectionOf(ids)
	for _, p := range placed {
		if own := stood[*p.DeviceID]; own != nil {
			chosen[p.ID] = own
		} else if chosen[p.ID] != nil { // It lies in a space or a piece of equipment, which it cannot have reached before its last move.
			chosen[p.ID] = latest[*p.DeviceID]
		}
	}
	return chosen, err
}

// choose returns what a section's selector names, within the report's site. It notes in the document what is gone.
func (r *report) choose(ctx context.Context, section *model.ReportSection) (selection, error) {
	chosen, gone, err := r.named(ctx, section.Selector)
	onEnergy := section.Type == model.SectionEnergyConsumption || section.Type == model.SectionDemandSummary
	if err == nil && onEnergy && model.Or(section.Selector.Tags, "") == powerTag {
		// A meter needs no tag, and a total that lacked it would look complete.
		var ids []int64
		ids, err = r.meterPoints(ctx)
		maps.Copy(chosen, selectionOf(ids))
	}
	if len(gone) > 0 {
		r.note(document.Warning, wGone, join(", ", gone...))
	}
	if err != nil || r.site == nil {
		return chosen, err
	}
	atSite, err := r.beneath(ctx, r.site)
	return chosen.and(atSite), err
}

func (r *report) named(ctx context.Context, selector model.ReportSelector) (chosen selection, gone []string, err error) {
	var ids []int64
	switch {
	case model.Or(selector.Tags, "") != "":
		wanted, err := tagexpr.Parse(*selector.Tags)
		if err != nil {
			return nil, nil, errs.In(err, "tags")
		}
		ids, err = r.points.Search(ctx, wanted)
		return selectionOf(ids), nil, err
	case selector.Under != nil:
		root, err := tree.Find(ctx, r.db, *selector.Under)
		if errs.CodeOf(err) == errs.NotFound {
			return selection{}, []string{*selector.Under}, nil
		} else if err != nil {
			return nil, nil, err
		}
		chosen, err = r.beneath(ctx, root)
		return chosen, nil, err
	case selector.DeviceKeys != nil:
		named := device.KeyIn(selector.DeviceKeys...)
		found, err := r.db.Device.Query().Where(named).Select(device.FieldKey).Strings(ctx)
		if err != nil {
			return nil, nil, err
		}
		ids, err = r.db.Point.Query().Where(point.HasDeviceWith(named)).IDs(ctx)
		return selectionOf(ids), without(selector.DeviceKeys, found), err
	case selector.Points != nil:
		var keys, found []string
		for _, p := range selector.Points {
			keys = append(keys, p.Key)
		}
		points, err := r.db.Point.Query().Where(point.KeyIn(keys...)).Select(point.FieldKey).All(ctx)
		for _, p := range points {
			ids, found = append(ids, p.ID), append(found, p.Key)
		}
		return selectionOf(ids), without(keys, found), err
	default:
		return nil, nil, nil
	}
}

func without(all, some []string) []string {
	return slices.DeleteFunc(slices.Clone(all), func(key string) bool { return slices.Contains(some, key) })
}

// relabel gives the points that a selector lists its labels and its order.
func relabel(sensors []*sensor, listed []*model.ReportPoint) {
	if len(listed) == 0 {
		return
	}
	place := make(map[string]int, len(listed))
	for i, p := range slices.Backward(listed) {
		place[p.Key] = i
	}
	for _, s := range sensors {
		s.name = cmp.Or(model.Or(listed[place[s.Key]].Label, ""), s.name)
	}
	slices.SortFunc(sensors, func(a, b *sensor) int { return cmp.Compare(place[a.Key], place[b.Key]) })
}

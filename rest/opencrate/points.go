package opencrate

import (
	"context"

	"github.com/fieldgraph/fieldgraph/ent"
	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/platform/errs"
)

type point struct {
	ID       string       `json:"id"`
	DeviceID string       `json:"device_id"`
	PointID  string       `json:"point_id"`
	Value    *model.Value `json:"value" jsonschema:"nullable"`
	Status   []string     `json:"status"`
}

type pointInput struct {
	ID string `path:"id" doc:"The point's key, such as ahu/supply-temp. Its slashes may be raw or %2F."`
}

func (a *api) pointOf(ctx context.Context, p *ent.Point) (point, error) {
	value, err := a.graph.Point().Value(ctx, p)
	if err != nil {
		return point{}, err
	}
	status, err := a.graph.Point().Status(ctx, p)
	deviceID, pointID := splitKey(p.Key)
	return point{ID: p.Key, DeviceID: deviceID, PointID: pointID, Value: value, Status: lowerAll(status)}, err
}

func (a *api) listPoints(ctx context.Context, in pageParams) (page[point], error) {
	list := newPage[point](in, a.graph.MaxPage())
	byKey := &ent.PointOrder{Field: ent.PointOrderFieldKey, Direction: "ASC"}
	found, err := a.graph.Query().Points(ctx, &list.Limit, nil, nil, nil, &list.Offset, nil, nil, byKey, nil, nil)
	if err != nil {
		return list, err
	}
	for _, edge := range found.Edges {
		item, err := a.pointOf(ctx, edge.Node)
		if err != nil {
			return list, err
		}
		list.Items = append(list.Items, item)
	}
	list.finish(found.TotalCount, found.PageInfo.HasNextPage)
	return list, nil
}

func (a *api) findPoint(ctx context.Context, id string) (*ent.Point, error) {
	found, err := a.graph.Query().Point(ctx, id)
	if err == nil && found == nil {
		return nil, errs.New(errs.NotFound, "there is no point with the id %.100q", id)
	}
	return found, err
}

func (a *api) getPoint(ctx context.Context, in pointInput) (point, error) {
	found, err := a.findPoint(ctx, in.ID)
	if err != nil {
		return point{}, err
	}
	return a.pointOf(ctx, found)
}

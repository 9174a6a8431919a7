package importer

import (
	"context"

	"github.com/fieldgraph/fieldgraph/internal/platform/errs"
	"github.com/fieldgraph/fieldgraph/internal/remote"
	"github.com/fieldgraph/fieldgraph/internal/trend"
)

// setUnits gives the points that have no unit that of the file, if the token may.
func setUnits(ctx context.Context, client *remote.Client, points []trend.Point, r *report) error {
	for _, point := range points {
		var data struct{ Point struct{ Unit string } }
		err := client.Call(ctx, `query($key: String!) { point(key: $key) { unit } }`, map[string]any{"key": point.Key}, &data)
		if unit := data.Point.Unit; err == nil && unit == "" {
			err = client.Call(ctx, `mutation($key: String!, $unit: String!) { updatePoint(key: $key, input: {unit: $unit}) { id } }`,
				map[string]any{"key": point.Key, "unit": point.Unit}, &struct{}{})
		} else if err == nil && unit != point.Unit {
			r.say("warning: the file has %s in %s, but the point keeps its unit %s; no value is converted", point.Key, point.Unit, unit)
		}
		switch errs.CodeOf(err) {
		case "":
		case errs.Forbidden:
			r.say("warning: the units are not set: %v", err)
			return nil
		case errs.Invalid, errs.NotFound:
			r.say("warning: the unit of %s is not set: %v", point.Key, err)
		default:
			return err
		}
	}
	return nil
}

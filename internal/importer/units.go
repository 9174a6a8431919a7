package importer

import (
	"context"
	"fmt"
	"regexp"
	"strings"

	"golang.org/x/text/unicode/norm"

	"github.com/fieldgraph/fieldgraph/internal/platform/errs"
	"github.com/fieldgraph/fieldgraph/internal/remote"
	"github.com/fieldgraph/fieldgraph/internal/trend"
)

const maxNamedMismatches = 20

// unitOf is empty for a point that has no unit, or does not exist.
func unitOf(ctx context.Context, client *remote.Client, key string) (string, error) {
	var data struct{ Point struct{ Unit string } }
	err := client.Call(ctx, `query($key: String!) { point(key: $key) { unit } }`, map[string]any{"key": key}, &data)
	return data.Point.Unit, err
}

// checkUnits refuses to mix values of two units in a point. It returns the points that have no unit yet.
func (h History) checkUnits(ctx context.Context, client *remote.Client, points []trend.Point, r *report) (unset []trend.Point, err error) {
	var mismatches []string
	for _, point := range points {
		if point.Unit == "" {
			continue
		}
		unit, err := unitOf(ctx, client, point.Key)
		switch code := errs.CodeOf(err); {
		case code == errs.Forbidden:
			r.say("warning: the units are not set, nor compared with those of the points: %v", err)
			return nil, nil
		case code == errs.Invalid: // Its samples are reported.
		case err != nil:
			return nil, err
		case unit == "":
			unset = append(unset, point)
		case !sameUnit(unit, point.Unit):
			mismatches = append(mismatches, fmt.Sprintf("the point %q is in %s, but the file has it in %s", point.Key, unit, point.Unit))
		}
	}
	if more := len(mismatches) - maxNamedMismatches; more > 0 {
		mismatches = append(mismatches[:maxNamedMismatches], fmt.Sprintf("%d more points differ in their unit", more))
	}
	if len(mismatches) > 0 && !h.IgnoreUnitMismatch {
		return nil, fmt.Errorf("%s; nothing is sent: convert the values, choose another --prefix, or give --ignore-unit-mismatch to store them as they are",
			strings.Join(mismatches, "; "))
	}
	for _, mismatch := range mismatches {
		r.say("warning: %s; no value is converted", mismatch)
	}
	return unset, nil
}

var (
	degrees  = regexp.MustCompile(`(?i)^(?:°|deg)?([CFK])(?:elsius|ahrenheit|elvin)?$`)
	humidity = regexp.MustCompile(`(?i)^%?r\.?[HF]\.?$`)
)

// sameUnit sees through spelling, as in "degC" and "°C". Case counts in a leading m: mW is not MW.
func sameUnit(a, b string) bool {
	spell := func(unit string) string {
		unit = norm.NFKC.String(strings.ReplaceAll(unit, "º", "°"))
		unit = strings.NewReplacer(" ", "", "μ", "u").Replace(unit)
		unit = humidity.ReplaceAllString(degrees.ReplaceAllString(unit, "°$1"), "%")
		if rest, ok := strings.CutPrefix(unit, "M"); ok {
			return "M" + strings.ToLower(rest)
		}
		return strings.ToLower(unit)
	}
	return spell(a) == spell(b)
}

// setUnits gives the points that still have no unit that of the file, if the token may.
func setUnits(ctx context.Context, client *remote.Client, points []trend.Point, r *report) error {
	for _, point := range points {
		unit, err := unitOf(ctx, client, point.Key)
		if err == nil && unit == "" {
			err = client.Call(ctx, `mutation($key: String!, $unit: String!) { updatePoint(key: $key, input: {unit: $unit}) { id } }`,
				map[string]any{"key": point.Key, "unit": point.Unit}, &struct{}{})
		} else if err == nil && !sameUnit(unit, point.Unit) {
			r.say("warning: the file has %s in %s, but the point has since been given the unit %s", point.Key, point.Unit, unit)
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

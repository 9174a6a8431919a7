package system

import (
	"context"
	"encoding/csv"
	"net/http"
	"slices"
	"strings"
	"time"

	"github.com/fieldgraph/fieldgraph/ent"
	"github.com/fieldgraph/fieldgraph/graph"
	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/platform/errs"
	"github.com/fieldgraph/fieldgraph/rest"
)

// A download may take as long as it likes, so long as each page of it is taken within this time.
const pageTimeout = time.Minute

// Export returns the route for history as a file.
func Export(resolver *graph.Resolver) *rest.Dialect {
	return &rest.Dialect{WriteError: rest.WriteError, Routes: []rest.Route{
		{Method: http.MethodGet, Pattern: "/export/history.csv", Handler: rest.Raw(http.StatusOK, exporter{resolver}.serve)},
	}}
}

type exporter struct{ graph *graph.Resolver }

type exportInput struct {
	Prefix string `query:"prefix"`
	From   string `query:"from"`
	To     string `query:"to"`
}

// download is one export under way.
type download struct {
	exporter
	w        http.ResponseWriter
	rows     *csv.Writer
	from, to time.Time
}

func (e exporter) serve(w http.ResponseWriter, r *http.Request, in exportInput) (err error) {
	ctx, d := r.Context(), &download{exporter: e, w: w}
	for name := range r.URL.Query() { // A mistyped filter would export everything.
		if !slices.Contains([]string{"key", "prefix", "tag", "from", "to"}, name) {
			return errs.New(errs.Invalid, "the parameter %.40q is not key, prefix, tag, from or to", name)
		}
	}
	if d.from, err = timeOr(in.From, time.Time{}); err != nil {
		return errs.In(err, "from")
	}
	if d.to, err = timeOr(in.To, time.Date(9999, time.December, 31, 0, 0, 0, 0, time.UTC)); err != nil {
		return errs.In(err, "to")
	}
	where := &ent.PointWhereInput{KeyHasPrefix: &in.Prefix, KeyIn: r.URL.Query()["key"]}
	if err := e.checkKeys(ctx, where.KeyIn); err != nil {
		return err
	}
	if err = d.points(ctx, where, r.URL.Query()["tag"]); err != nil && d.rows != nil {
		return rest.Abort(err)
	}
	return err
}

func timeOr(text string, fallback time.Time) (time.Time, error) {
	if text == "" {
		return fallback, nil
	}
	return model.ParseTime(text)
}

// checkKeys keeps a mistyped key from passing for a point with no samples.
func (e exporter) checkKeys(ctx context.Context, keys []string) error {
	if len(keys) > e.graph.MaxPage() {
		return errs.New(errs.LimitExceeded, "%d keys are given, and the limit is %d; select by prefix or tag", len(keys), e.graph.MaxPage())
	}
	for _, key := range keys {
		if found, err := e.graph.Query().Point(ctx, key); err != nil {
			return err
		} else if found == nil {
			return errs.New(errs.NotFound, "there is no point with the key %.100q", key)
		}
	}
	return nil
}

func (d *download) points(ctx context.Context, where *ent.PointWhereInput, tags []string) error {
	byKey := &ent.PointOrder{Field: ent.PointOrderFieldKey, Direction: "ASC"}
	for {
		page, err := d.graph.Query().Points(ctx, new(d.graph.MaxPage()), nil, nil, nil, nil, where, tags, byKey, nil, nil)
		if err != nil {
			return err
		}
		for _, edge := range page.Edges {
			if err := d.samples(ctx, edge.Node); err != nil {
				return err
			}
			where.KeyGT = &edge.Node.Key
		}
		if !page.PageInfo.HasNextPage {
			return d.write("", nil) // The header, even with no points.
		}
	}
}

func (d *download) samples(ctx context.Context, point *ent.Point) error {
	for page := (&model.SamplePage{}); ; {
		var err error
		if page, err = d.graph.Point().History(ctx, point, d.from, d.to, new(d.graph.MaxSamples()), page.Next); err != nil {
			return err
		}
		if err := d.write(point.Key, page.Samples); err != nil || page.Next == nil {
			return err
		}
	}
}

// write ignores the errors of single rows, which Flush reports too.
func (d *download) write(key string, samples []model.Sample) error {
	if err := http.NewResponseController(d.w).SetWriteDeadline(time.Now().Add(pageTimeout)); err != nil {
		return err
	}
	if d.rows == nil {
		d.w.Header().Set("Content-Type", "text/csv; charset=utf-8")
		d.w.Header().Set("Content-Disposition", `attachment; filename="history.csv"`)
		d.w.Header().Set("Cache-Control", "no-store")
		d.rows = csv.NewWriter(d.w)
		_ = d.rows.Write([]string{"key", "time", "value"})
	}
	for _, sample := range samples {
		_ = d.rows.Write([]string{asText(key), model.FormatTime(sample.Time), cellOf(sample.Value)})
	}
	d.rows.Flush()
	return d.rows.Error()
}

func cellOf(value model.Value) string {
	if text, ok := value.AsText(); ok || value.IsNull() {
		return asText(text)
	}
	return value.String()
}

// asText keeps a spreadsheet from taking a user's text for a formula.
func asText(text string) string {
	if text != "" && strings.ContainsRune("=+-@\t\r'", rune(text[0])) {
		return "'" + text
	}
	return text
}

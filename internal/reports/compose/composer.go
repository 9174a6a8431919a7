// Package compose decides what a report says: it reads history, alarms and energy as the caller, and
// puts them into a document in the report's language.
package compose

import (
	"cmp"
	"context"
	"slices"
	"strings"
	"time"

	"github.com/jonboulle/clockwork"

	"github.com/fieldgraph/fieldgraph/ent"
	"github.com/fieldgraph/fieldgraph/internal/assets/tree"
	"github.com/fieldgraph/fieldgraph/internal/energy"
	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/platform/errs"
	"github.com/fieldgraph/fieldgraph/internal/reports/document"
	"github.com/fieldgraph/fieldgraph/internal/reports/measure"
	"github.com/fieldgraph/fieldgraph/internal/telemetry"
)

const (
	// maxPoints bounds a section or a site, and maxListed one list of alarms, excursions or gaps.
	maxPoints = 1000
	maxListed = measure.MaxListed
	// A whole report shows so many points or meters by themselves, in tables with so many rows.
	maxDetails    = 250
	maxDetailRows = 16_000
)

// ErrEmptyPeriod refuses a site's report that would have nothing to show.
var ErrEmptyPeriod = errs.New(errs.Invalid, "the site has no measurements in this period of the kinds that this template shows")

// Composer makes documents. It keeps nothing between calls.
type Composer struct {
	db     *ent.Client
	points *telemetry.Service
	energy *energy.Service
	clock  clockwork.Clock
}

// New returns a composer that reads from the given sources.
func New(db *ent.Client, points *telemetry.Service, meters *energy.Service, clock clockwork.Clock) *Composer {
	return &Composer{db: db, points: points, energy: meters, clock: clock}
}

// report is one document in the making.
type report struct {
	*Composer
	locale
	spec model.ReportSpec
	doc  *document.Document
	now  time.Time
	// period is that of the spec, as far as it has passed.
	period measure.Span
	// site may be nil.
	site *ent.Asset
	// What is left of maxDetails and maxDetailRows.
	detailsLeft, rowsLeft int
}

func (c *Composer) begin(ctx context.Context, spec model.ReportSpec) (r *report, err error) {
	r = &report{
		Composer: c, locale: newLocale(spec.Language, cmp.Or(spec.Zone, time.UTC)), spec: spec, now: c.clock.Now(),
		detailsLeft: maxDetails, rowsLeft: maxDetailRows,
	}
	if !spec.To.After(spec.From) {
		return nil, errs.New(errs.Invalid, "a report's period must end after it begins")
	}
	r.period.From = spec.From.UnixMicro()
	r.period.To = max(r.period.From, min(spec.To.UnixMicro(), r.horizon()))
	if spec.SiteKey != "" || spec.Template.CoversSite() {
		r.site, err = tree.Find(ctx, c.db, spec.SiteKey)
	}
	return r, err
}

// horizon is the first instant that has not come yet.
func (r *report) horizon() int64 { return r.now.UnixMicro() + 1 }

// Check refuses a spec of which no useful report could be made. It reads little history.
func (c *Composer) Check(ctx context.Context, spec model.ReportSpec) error {
	r, err := c.begin(ctx, spec)
	if err != nil || !spec.Template.CoversSite() {
		return err
	}
	var sensors []*sensor
	if spec.Template == model.ReportEnergyMonthly {
		sensors, err = r.energySensors(ctx)
	} else {
		sensors, err = r.siteSensors(ctx, siteTemplateOf(spec.Template))
	}
	if err != nil {
		return err
	}
	if measured, err := r.anyMeasured(ctx, sensors); err != nil || measured {
		return err
	}
	return ErrEmptyPeriod
}

// Compose makes the document. It must not be called within a transaction or a snapshot.
func (c *Composer) Compose(ctx context.Context, spec model.ReportSpec) (*document.Document, error) {
	r, err := c.begin(ctx, spec)
	if err != nil {
		return nil, err
	}
	r.cover()
	switch {
	case spec.Template == model.ReportEnergyMonthly:
		err = r.siteEnergy(ctx)
	case spec.Template.CoversSite():
		err = r.siteReport(ctx, siteTemplateOf(spec.Template))
	default:
		err = r.sections(ctx)
	}
	if err != nil {
		return nil, err
	}
	return r.doc, nil
}

func (r *report) cover() {
	period := r.span(measure.Span{From: r.period.From, To: r.spec.To.UnixMicro()})
	r.doc = &document.Document{
		Language: r.tag, Title: cmp.Or(r.spec.Title, r.say(titleOf(r.spec.Template))), Created: r.now,
		PageLabel: r.say(wPage), DecimalMark: r.decimalMark,
	}
	if r.site != nil {
		r.doc.Subtitle = r.site.Name
		if address := model.Or(r.site.Address, ""); address != "" {
			r.fact(wAddress, address)
		}
	}
	r.fact(wPeriod, period)
	r.fact(wTimeZone, r.zone.String())
	r.fact(wCreated, r.instant(r.now.UnixMicro()))
	r.doc.Footer = join(" · ", period, r.doc.Subtitle, r.doc.Title)
	if r.spec.To.After(r.now) {
		r.note(document.Warning, wUnfinished, r.instant(r.now.UnixMicro()))
	}
}

func (r *report) fact(label phrase, value string) {
	r.doc.Facts = append(r.doc.Facts, document.Fact{Label: r.say(label), Value: value})
}

func (r *report) heading(title phrase) { r.doc.Add(document.Heading{Text: r.say(title)}) }

func (r *report) subheading(text string) { r.doc.Add(document.Heading{Text: text, Minor: true}) }

func (r *report) note(tone document.Tone, text phrase, args ...any) {
	r.doc.Add(document.Note{Text: r.say(text, args...), Tone: tone})
}

func (r *report) remark(text phrase, args ...any) {
	r.doc.Add(document.Paragraph{Text: r.say(text, args...), Tone: document.Muted})
}

// cut says so if a list shows fewer than there are.
func (r *report) cut(text phrase, shown, all int) {
	if shown < all {
		r.note(document.Warning, text, r.count(shown), r.count(all))
	}
}

// allot returns how many of the wanted can be shown by themselves, with so many rows each.
func (r *report) allot(wanted, rows int) int {
	granted := min(wanted, r.detailsLeft, r.rowsLeft/max(rows, 1))
	r.detailsLeft, r.rowsLeft = r.detailsLeft-granted, r.rowsLeft-granted*rows
	return granted
}

func (r *report) signOff() {
	r.heading(wSignOff)
	r.doc.Add(document.SignOff{r.say(wReviewedBy), r.say(wDate), r.say(wSignature)})
}

// join leaves out the parts that are empty.
func join(separator string, parts ...string) string {
	return strings.Join(slices.DeleteFunc(parts, func(part string) bool { return part == "" }), separator)
}

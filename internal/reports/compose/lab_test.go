package compose_test

import (
	"context"
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/fieldgraph/fieldgraph/ent/alarm"
	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/platform/access"
	"github.com/fieldgraph/fieldgraph/internal/reports/compose"
	"github.com/fieldgraph/fieldgraph/internal/reports/document"
	"github.com/fieldgraph/fieldgraph/internal/testkit/client"
	"github.com/fieldgraph/fieldgraph/internal/testkit/testserver"
)

// The clocks there go forward on 29 March 2026, and back on 25 October.
var zone, _ = model.LoadZone("Europe/Bratislava")

// local reads a time of 2026 such as 03-28 14:00.
func local(text string) time.Time {
	t, err := time.ParseInLocation("2006-01-02 15:04", "2026-"+text, zone)
	if err != nil {
		panic(err)
	}
	return t
}

func between(t time.Time, from, to string) bool { return !t.Before(local(from)) && t.Before(local(to)) }

// lab is a server with a composer.
type lab struct {
	*testserver.Server
	t        *testing.T
	ctx      context.Context
	composer *compose.Composer
}

func newLab(t *testing.T, s *testserver.Server) *lab {
	t.Helper()
	realmID, err := s.Store.Realm.Query().OnlyID(access.System(t.Context()))
	require.NoError(t, err)
	return &lab{s, t, access.SystemIn(t.Context(), realmID), compose.New(s.Store.Client, s.Services.Telemetry, s.Services.Energy, s.Clock)}
}

// goTo stops the server for a long way, as the clock would go through every tick of its workers.
func (l *lab) goTo(t time.Time) {
	if way := t.Sub(l.Clock.Now()); way > 12*time.Hour {
		l.Stop()
		l.Clock.Advance(way)
		l.Resume()
		*l = *newLab(l.t, l.Server)
	}
	l.Advance(t.Sub(l.Clock.Now()))
	require.NoError(l.t, l.Services.Sensors.Step(l.ctx))
}

func (l *lab) site(key, name, vertical string) {
	l.Admin.Must(`mutation($key: String!, $name: String!, $vertical: Vertical) {
		createAsset(input: {key: $key, name: $name, timeZone: "Europe/Bratislava", vertical: $vertical}) { id } }`,
		client.Vars{"key": key, "name": name, "vertical": vertical})
}

func (l *lab) device(site, key, name, cadence string) {
	l.Admin.Must(`mutation($input: PushedDeviceInput!) { createPushedDevice(input: $input) { token } }`,
		client.Vars{"input": client.Vars{"siteKey": site, "localId": key, "key": key, "name": name, "cadence": cadence, "model": "shelly-h-t-gen3"}})
}

func (l *lab) point(key, name, unit string, tags ...string) {
	input := model.PointInput{Key: key, PointDetails: model.PointDetails{Label: &name, Tags: tags}}
	if unit != "" {
		input.Unit = &unit
	}
	_, err := l.Services.Telemetry.CreatePoint(l.ctx, input)
	require.NoError(l.t, err)
}

// ingest has a device report measurements, and lets the alarms follow.
func (l *lab) ingest(device string, measurements ...model.MeasurementInput) {
	for some := range slices.Chunk(measurements, 32) {
		_, err := l.Services.Sensors.Ingest(l.ctx, model.IngestInput{DeviceKey: &device, Measurements: some})
		require.NoError(l.t, err)
	}
	l.Advance(0)
}

// record stores a point's history. Where value gives nil, there is no sample.
func (l *lab) record(key string, from, to time.Time, every time.Duration, value func(time.Time) any) {
	var samples []*model.SampleInput
	for at := from; !at.After(to); at = at.Add(every) {
		switch v := value(at).(type) {
		case float64:
			samples = append(samples, &model.SampleInput{Key: key, Value: model.Float(v), Time: new(at)})
		case bool:
			samples = append(samples, &model.SampleInput{Key: key, Value: model.Bool(v), Time: new(at)})
		}
	}
	for some := range slices.Chunk(samples, l.Services.Telemetry.MaxSamples()) {
		_, err := l.Services.Telemetry.Record(l.ctx, some)
		require.NoError(l.t, err)
	}
}

// acknowledge acknowledges a point's latest alarm as the admin.
func (l *lab) acknowledge(key, note string) {
	ids, err := l.Store.Alarm.Query().Where(alarm.PointKey(key)).Order(alarm.ByID()).IDs(l.ctx)
	require.NoError(l.t, err)
	require.NotEmpty(l.t, ids, key)
	l.Admin.Must(`mutation($id: ID!, $note: String) { acknowledgeAlarm(id: $id, note: $note) { id } }`,
		client.Vars{"id": fmt.Sprint(ids[len(ids)-1]), "note": note})
}

func spec(template model.ReportTemplate, site, from, to string, sections ...*model.ReportSection) model.ReportSpec {
	return model.ReportSpec{
		Template: template, SiteKey: site, From: local(from), To: local(to), Zone: zone, Language: model.ReportEnglish, Sections: sections,
	}
}

func (l *lab) document(spec model.ReportSpec) *document.Document {
	l.t.Helper()
	doc, err := l.composer.Compose(l.ctx, spec)
	require.NoError(l.t, err)
	_, err = document.HTML(doc)
	require.NoError(l.t, err)
	return doc
}

// text composes a report, and returns a line for each of its rows, figures and paragraphs.
func (l *lab) text(spec model.ReportSpec) string {
	l.t.Helper()
	doc := l.document(spec)
	var lines []string
	line := func(parts ...string) {
		lines = append(lines, strings.ReplaceAll(strings.Join(parts, " | "), "\n", " / "))
	}
	line(doc.Title, doc.Subtitle)
	for _, block := range append([]document.Block{document.Facts(doc.Facts)}, doc.Blocks...) {
		switch b := block.(type) {
		case document.Heading:
			line("# " + b.Text)
		case document.Paragraph:
			line(b.Text)
		case document.Note:
			line(b.Text)
		case document.Facts:
			for _, fact := range b {
				line(fact.Label, fact.Value)
			}
		case document.Figures:
			for _, figure := range b {
				line(figure.Label, figure.Value)
			}
		case document.Table:
			for _, cells := range append(slices.Clone(b.Rows), b.Total) {
				var texts []string
				for _, cell := range cells {
					texts = append(texts, cell.Text)
				}
				line(texts...)
			}
		}
	}
	return "\n" + strings.ReplaceAll(strings.Join(lines, "\n"), "\u00a0", " ") + "\n"
}

// has checks that each of the wanted starts a line.
func has(t *testing.T, text string, wanted ...string) {
	t.Helper()
	missing := slices.DeleteFunc(slices.Clone(wanted), func(line string) bool { return strings.Contains(text, "\n"+line) })
	assert.Empty(t, missing, "%.12000s", text)
}

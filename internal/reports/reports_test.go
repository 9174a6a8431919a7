package reports_test

import (
	"context"
	"fmt"
	"mime"
	"net/http"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/fieldgraph/fieldgraph/internal/platform/access"
	"github.com/fieldgraph/fieldgraph/internal/platform/store"
	"github.com/fieldgraph/fieldgraph/internal/testkit/testdb"
	"github.com/fieldgraph/fieldgraph/internal/testkit/testserver"
)

func TestARunIsStoredDownloadedAndKeptWithinBounds(t *testing.T) {
	testdb.Each(t, func(t *testing.T, db store.Config) {
		r := start(t, testserver.Options{DB: db})
		r.Record(testserver.SampleAt("cellar/temp", 4.25, -time.Hour))
		id := vars{"id": r.report(vars{
			"name": "Kühlung \"<b>\"\r\n🧊", "template": "CUSTOM", "timeZone": "+02:00",
			"sections": []vars{{"title": "All", "type": "HISTORY_SUMMARY"}},
		})}
		run := r.Admin.Must(`mutation($id: ID!) { runReport(id: $id) {
			state requestedBy periodStart periodEnd report { id } schedule { id } pdf { url filename size } html { url filename size } } }`, id).Get("runReport")
		assert.Equal(t, fmt.Sprintf(`["READY","admin",%q,%q,%q,null]`, testserver.At(-24*time.Hour), testserver.At(0), id["id"]),
			run.Get("[state,requestedBy,periodStart,periodEnd,report.id,schedule]").Raw)
		tenant := r.Realm("tenant")
		for format, content := range map[string]string{"pdf": `^%PDF-`, "html": `(?s)&lt;b&gt;.*4\.2`} {
			url := run.Get(format + ".url").Str
			file := r.Admin.Request(http.MethodGet, url, nil)
			assert.Regexp(t, content, file.Text)
			assert.EqualValues(t, run.Get(format+".size").Int(), len(file.Text))
			_, disposition, err := mime.ParseMediaType(file.Header.Get("Content-Disposition"))
			require.NoError(t, err)
			assert.Equal(t, "kühlung-b_2026-03-01_2026-03-02."+format, disposition["filename"])
			assert.Equal(t, format == "html", strings.Contains(file.Header.Get("Content-Security-Policy"), "default-src 'none'"))
			assert.Equal(t, 401, r.Anonymous.Request(http.MethodGet, url, nil).Status)
			assert.Equal(t, 404, tenant.Request(http.MethodGet, url, nil).Status)
		}

		system := access.System(t.Context())
		again := func() string { return r.Admin.Must(runReport, id).Get("runReport.id").Str }
		second := again()
		require.NoError(t, r.Store.Write(system, func(ctx context.Context, tx *store.Tx) error {
			return tx.ReportRun.Update().SetPdfSize(600 << 20).Exec(ctx)
		}))
		r.advance(24 * time.Hour)
		third := again()
		assert.Equal(t, []any{third, second}, r.runs("id").Get("#.id").Value(), "the first no longer fits")
		r.advance(399*24*time.Hour + time.Second)
		assert.Equal(t, []any{third}, r.runs("id").Get("#.id").Value(), "the second is too old")
		assert.Equal(t, 2, r.Store.ReportFile.Query().CountX(system))

		r.schedule(vars{"reportId": id["id"], "frequency": "DAILY"})
		r.Admin.Must(`mutation($id: ID!) { deleteReport(id: $id) }`, id)
		r.Admin.Expect(`{"reportRuns": {"totalCount": 0}, "reportSchedules": {"totalCount": 0}}`, `{ reportRuns { totalCount } reportSchedules { totalCount } }`)
		assert.Zero(t, r.Store.ReportFile.Query().CountX(system))
	})
}

func TestDefinitionsAreChecked(t *testing.T) {
	t.Parallel()
	r := rig{Server: testserver.Start(t, testserver.Options{}), t: t}
	selecting := func(selector vars) []vars { return []vars{{"title": "t", "type": "ALARM_LIST", "selector": selector}} }
	for cause, input := range map[string]vars{
		"needs a name":      {"name": " "},
		"needs a site":      {"template": "HACCP_MONTHLY"},
		"takes no sections": {"template": "HACCP_MONTHLY", "siteKey": "s", "sections": selecting(vars{})},
		"not a time zone":   {"timeZone": "+15:00"},
		"needs from and to": {"timeRange": vars{"kind": "CUSTOM"}},
		"only a CUSTOM":     {"timeRange": vars{"kind": "YESTERDAY", "from": testserver.At(0)}},
		"only one of":       {"sections": selecting(vars{"tags": "a", "under": "b"})},
		"the tags":          {"sections": selecting(vars{"tags": "a and"})},
		"NUL":               {"sections": selecting(vars{"points": []vars{{"key": "k", "label": "\x00"}}})},
	} {
		for name, value := range (vars{"name": "n", "template": "CUSTOM"}) {
			if input[name] == nil {
				input[name] = value
			}
		}
		r.Admin.Refused("INVALID", cause, createReport, vars{"input": input})
	}
	r.Admin.Refused("NOT_FOUND", "no site", createReport, vars{"input": vars{"name": "n", "template": "CUSTOM", "siteKey": "s"}})
	r.Admin.Refused("LIMIT_EXCEEDED", "21 sections", createReport,
		vars{"input": vars{"name": "n", "template": "CUSTOM", "sections": slices.Repeat(selecting(vars{}), 21)}})

	id := r.report(vars{"name": "n", "template": "CUSTOM", "timeZone": "Asia/Tokyo"})
	const update = `mutation($id: ID!, $at: Time) { updateReport(id: $id, input: {template: ALARM_SUMMARY, timeZone: ""}, ifUpdatedAt: $at) {
		name timeZone timeRange { kind } sections { type } } }`
	r.Admin.Expect(`{"updateReport": {"name": "n", "timeZone": null, "timeRange": {"kind": "LAST_7_DAYS"},
		"sections": [{"type": "ALARM_SUMMARY"}, {"type": "ALARM_LIST"}]}}`, update, vars{"id": id, "at": testserver.At(0)})
	r.Admin.Refused("CONFLICT", "changed", update, vars{"id": id, "at": testserver.At(0)})
	assert.Contains(t, r.Admin.Must(`query($id: ID!) { previewReport(id: $id, input: {name: "Tried out"}) }`, vars{"id": id}).Raw, "Tried out")

	for cause, input := range map[string]vars{
		"the hour is 24": {"hour": 24}, "only a MONTHLY": {"dayOfMonth": 3}, "not a time zone": {"timeZone": "Local"},
		"recipients[0]": {"recipients": []vars{{"email": "a@example.com\r\nBcc: b@example.com"}}}, "twice": {"recipients": slices.Repeat(anna, 2)},
	} {
		input["reportId"], input["frequency"] = id, "DAILY"
		r.Admin.Refused("INVALID", cause, createSchedule, vars{"input": input})
	}
	r.Admin.Refused("UNAVAILABLE", "--smtp-url", createSchedule, vars{"input": vars{"reportId": id, "frequency": "DAILY", "recipients": anna}})
	r.Admin.Refused("UNAVAILABLE", "--smtp-url", runReport, vars{"id": id, "to": anna})
	assert.Empty(t, r.runs("id").Array())
}

func TestNobodyGetsThroughAReportWhatTheyCannotRead(t *testing.T) {
	t.Parallel()
	r := start(t, testserver.Options{})
	input := vars{"name": "n", "template": "CUSTOM", "sections": []vars{{"title": "a", "type": "ALARM_LIST"}, {"title": "e", "type": "DEMAND_SUMMARY"}}}
	id := r.report(input)
	timing := vars{"reportId": id, "frequency": "DAILY"}
	scheduleID, run := r.schedule(timing), r.Admin.Must(runReport, vars{"id": id}).Get("runReport")
	operations := map[string]vars{
		createReport: {"input": input}, runReport: {"id": id}, sendRun: {"id": run.Get("id").Str, "to": anna},
		createSchedule: {"input": timing}, updateSchedule: {"id": scheduleID, "input": vars{"recipients": anna}},
		`query($id: ID!) { previewReport(id: $id) }`:                              {"id": id},
		`mutation($id: ID!) { updateReport(id: $id, input: {name: "m"}) { id } }`: {"id": id},
		`mutation($input: ReportInput!) { orderReport(input: $input) { id } }`:    {"input": input},
	}
	needs := []string{"points:read", "devices:read", "assets:read", "alarms:read", "energy:read"}
	for i, lacking := range needs {
		key, _ := r.Key(slices.Concat(needs[:i], needs[i+1:], []string{"reports:*"})...)
		for operation, given := range operations {
			key.Refused("FORBIDDEN", lacking, operation, given)
		}
		assert.Equal(t, 403, key.Request(http.MethodGet, run.Get("pdf.url").Str, nil).Status, lacking)
	}
	key, _ := r.Key(append(needs, "reports:*")...)
	for operation, given := range operations {
		key.Must(operation, given)
	}
	assert.Equal(t, 200, key.Request(http.MethodGet, run.Get("pdf.url").Str, nil).Status)
}

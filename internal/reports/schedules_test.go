package reports_test

import (
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/fieldgraph/fieldgraph/internal/platform/store"
	"github.com/fieldgraph/fieldgraph/internal/testkit/testdb"
	"github.com/fieldgraph/fieldgraph/internal/testkit/testserver"
)

func TestAScheduleRunsOnceAfterDowntimeAndAcrossClockChanges(t *testing.T) {
	testdb.Each(t, func(t *testing.T, db store.Config) {
		r := start(t, testserver.Options{DB: db})
		report := r.report(vars{"name": "Daily", "template": "CUSTOM", "timeRange": vars{"kind": "YESTERDAY"}})
		id := r.schedule(vars{"reportId": report, "frequency": "DAILY", "hour": 2, "minute": 30, "timeZone": "Europe/Berlin", "recipients": anna})
		mailedBy := func(moment string) (subjects []string) {
			t.Helper()
			r.advance(r.until(moment))
			for _, m := range r.sink.Take() {
				subjects = append(subjects, m.Subject)
			}
			return subjects
		}
		assert.Equal(t, []string{"Daily, 2026-03-27 – 2026-03-27"}, mailedBy("2026-03-29T01:00:00+01:00"), "it was last due on the 28th")
		assert.JSONEq(t, `[{"periodStart": "2026-03-26T23:00:00Z", "requestedBy": null,
			"schedule": {"lastRunAt": "2026-03-29T00:00:00Z", "nextRunAt": "2026-03-29T01:00:00Z"}}]`,
			r.runs("periodStart requestedBy schedule { lastRunAt nextRunAt }").Raw)
		assert.Empty(t, mailedBy("2026-03-29T01:59:59+01:00"))
		assert.Equal(t, []string{"Daily, 2026-03-28 – 2026-03-28"}, mailedBy("2026-03-29T03:00:00+02:00"))
		assert.Empty(t, mailedBy("2026-03-29T03:30:00+02:00"))

		r.Admin.Must(updateSchedule, vars{"id": id, "input": vars{"enabled": false}})
		assert.Empty(t, mailedBy("2026-10-25T00:00:00+02:00"))
		r.Admin.Must(updateSchedule, vars{"id": id, "input": vars{"enabled": true}})
		assert.Empty(t, mailedBy("2026-10-25T02:29:59+02:00"))
		assert.Equal(t, []string{"Daily, 2026-10-24 – 2026-10-24"}, mailedBy("2026-10-25T02:30:00+02:00"))
		assert.Empty(t, mailedBy("2026-10-25T02:30:00+01:00"))
	})
}

func TestAScheduledReportOfASiteShowsSilenceAndFailsVisiblyWithoutIt(t *testing.T) {
	t.Parallel()
	r := start(t, testserver.Options{})
	r.Admin.Must(`mutation { createAsset(input: {key: "bistro", name: "Bistro", timeZone: "Asia/Tokyo"}) { id } }`)
	id := r.report(vars{"name": "HACCP", "template": "HACCP_MONTHLY", "siteKey": "bistro", "language": "DE"})
	assert.Equal(t, "PERIOD_EMPTY", r.Admin.Do(runReport, vars{"id": id}).Get("errors.0.extensions.reason").Str)
	r.schedule(vars{"reportId": id, "frequency": "MONTHLY", "recipients": anna})
	r.advance(r.until("2026-04-01T06:00:00+09:00"))
	mails := r.sink.Take()
	require.Len(t, mails, 1)
	assert.Contains(t, mails[0].Text, "Zeitraum: 2026-03-01 – 2026-03-31 (Asia/Tokyo)")

	r.Admin.Must(`mutation { deleteAsset(key: "bistro") }`)
	r.advance(r.until("2026-05-01T06:00:00+09:00"))
	assert.JSONEq(t, `{"state": "FAILED", "error": "there is no site with the key \"bistro\"", "pdf": null, "mails": [{"state": "FAILED"}]}`,
		r.runs("state error pdf { url } mails { state }").Get("0").Raw)
	assert.Empty(t, r.sink.Take())
	path := "/v1/reports/rpt_" + r.runs("id").Get("0.id").Str
	assert.Equal(t, "failed", r.Admin.Request(http.MethodGet, path, nil).Get("state").Str)
	file := r.Admin.Request(http.MethodGet, path+"/file", nil)
	assert.Equal(t, []any{409, "report_not_ready"}, []any{file.Status, file.Get("error.code").Str})
}

func TestMailIsRetriedAcrossARestartAndItsOutcomeShows(t *testing.T) {
	t.Parallel()
	r := start(t, testserver.Options{})
	mails := func() string { return r.runs("mails { state attempts }").Get("0.mails.#.@values").Raw }
	r.sink.SetDown(true)
	id := r.report(vars{"name": "=1+1 🧊\r\nBcc: eve@example.com", "template": "CUSTOM"})
	run := r.Admin.Must(runReport, vars{"id": id, "to": anna}).Get("runReport")
	r.advance(0)
	assert.Equal(t, `[["PENDING",1]]`, mails())
	assert.Contains(t, r.runs("mails { error }").Raw, "mail server")

	r.Restart()
	r.sink.SetDown(false)
	r.advance(time.Minute)
	assert.Equal(t, `[["SENT",2]]`, mails())
	sent := r.sink.Take()
	require.Len(t, sent, 1)
	assert.Equal(t, []string{"anna@example.com"}, sent[0].To)
	assert.True(t, strings.HasPrefix(sent[0].Subject, "=1+1 🧊"), sent[0].Subject)
	assert.Empty(t, sent[0].Header.Get("Bcc"))
	require.Len(t, sent[0].Attachments, 1)
	assert.True(t, r.Admin.Request(http.MethodGet, run.Get("pdf.url").Str, nil).Text == string(sent[0].Attachments[0].Data))

	for _, code := range []int{550, 451} {
		r.sink.Refuse(code)
		r.Admin.Must(sendRun, vars{"id": run.Get("id").Str, "to": anna})
		r.advance(0)
	}
	for range 6 {
		r.advance(12 * time.Hour)
	}
	assert.Equal(t, `[["SENT",2],["FAILED",1],["FAILED",7]]`, mails())
}

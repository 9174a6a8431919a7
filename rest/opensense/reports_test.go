package opensense_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/fieldgraph/fieldgraph/internal/testkit/testserver"
)

func reportOrder(siteID, template, from, to string) vars {
	return vars{"site_id": siteID, "template": template, "period": vars{"from": from, "to": to}}
}

// finishedReport returns the id of a report that is no longer queued.
func (a *account) finishedReport(order vars) string {
	a.t.Helper()
	id := a.call(202, post, "/v1/reports", order).Get("id").Str
	require.NoError(a.t, a.Jobs.Settle(a.t.Context()))
	return id
}

func TestAReportIsOrderedPolledAndDownloaded(t *testing.T) {
	t.Parallel()
	s := testserver.Start(t, testserver.Options{})
	a := furnish(t, s, s.Admin)
	a.call(200, patch, "/v1/sites/"+a.siteID, vars{"timezone": "Europe/Bratislava"})
	a.send(temperature(4)) // At 11:00 on 2 March, local time.

	ordered := a.call(202, post, "/v1/reports", reportOrder(a.siteID, "haccp_monthly", "2026-03-01", "2026-03-31"))
	id := ordered.Get("id").Str
	assert.Regexp(t, `^rpt_\d+$`, id)
	assert.JSONEq(t, fmt.Sprintf(`{"id": %q, "state": "queued", "poll": "/v1/reports/%[1]s"}`, id), ordered.Text)
	require.NoError(t, s.Jobs.Settle(t.Context()))
	ready := a.get(ordered.Get("poll").Str)
	assert.JSONEq(t, fmt.Sprintf(`{"id": %q, "state": "ready", "poll": "/v1/reports/%[1]s", "file": "/v1/reports/%[1]s/file"}`, id), ready.Text)
	file := a.get(ready.Get("file").Str)
	assert.Equal(t, "application/pdf", file.Header.Get("Content-Type"))
	assert.True(t, strings.HasPrefix(file.Text, "%PDF-"))

	for _, c := range []struct{ from, to, language, want string }{
		{"2026-03-01", "2026-03-31", "sk", `["2026-02-28T23:00:00Z","2026-03-31T22:00:00Z","SK"]`},
		{"2026-03-02", "2026-03-02", "de-AT", `["2026-03-01T23:00:00Z","2026-03-02T23:00:00Z","DE"]`},
		{"2026-03-02T11:00:00", "2026-03-02T11:00:00", "fr", `["2026-03-02T10:00:00Z","2026-03-02T10:00:01Z","EN"]`},
		{"2026-03-01T00:00:00Z", "2026-03-02T05:00:00-05:00", "", `["2026-03-01T00:00:00Z","2026-03-02T10:00:01Z","EN"]`},
	} {
		order := reportOrder(a.siteID, "haccp_monthly", c.from, c.to)
		order["language"] = c.language
		run := s.Admin.Must(`query($id: ID!) { reportRun(id: $id) { periodStart periodEnd language } }`,
			vars{"id": strings.TrimPrefix(a.finishedReport(order), "rpt_")})
		assert.Equal(t, c.want, run.Get("reportRun.@values").Raw)
	}

	refuse := func(status int, code, inMessage, site, template, from, to string) {
		t.Helper()
		refused(t, a.user.Request(post, "/v1/reports", reportOrder(site, template, from, to)), status, code, inMessage)
	}
	refuse(422, "period_empty", "", a.siteID, "haccp_monthly", "2026-02-01", "2026-03-02T10:59:59")
	refuse(422, "period_too_long", "13 months", a.siteID, "haccp_annual", "2025-03-01", "2026-04-01")
	a.finishedReport(reportOrder(a.siteID, "haccp_annual", "2025-03-01", "2026-03-31"))
	refuse(422, "unknown_template", "haccp_monthly", a.siteID, "alarm_summary", "2026-03-01", "2026-03-31")
	refuse(422, "invalid_field", "end after", a.siteID, "haccp_monthly", "2026-03-03", "2026-03-02")
	refuse(422, "invalid_field", "period.to", a.siteID, "haccp_monthly", "2026-03-01", "2026-02-30")
	refuse(400, "missing_field", "period.from", a.siteID, "haccp_monthly", "", "2026-03-31")
	refuse(404, "site_not_found", "", "site_1", "haccp_monthly", "2026-03-01", "2026-03-31")
	refused(t, a.user.Request(get, "/v1/reports/rpt_1/file", nil), 404, "report_not_found", "")
}

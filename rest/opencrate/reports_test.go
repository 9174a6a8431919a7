package opencrate_test

import (
	"fmt"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/fieldgraph/fieldgraph/internal/testkit/client"
	"github.com/fieldgraph/fieldgraph/internal/testkit/smtpsink"
	"github.com/fieldgraph/fieldgraph/internal/testkit/testserver"
)

func TestReportRoutes(t *testing.T) {
	t.Parallel()
	const put, del = http.MethodPut, http.MethodDelete
	s := testserver.Start(t, testserver.Options{Args: []string{"--smtp-url", smtpsink.Start(t).URL, "--mail-from", "bms@example.com"}})
	operator, _ := s.User("olga", "operator")
	call := func(method, path string, body any) client.Response {
		t.Helper()
		response := operator.Request(method, "/api/reports"+path, body)
		require.Equal(t, 200, response.Status, response.Text)
		return response
	}
	s.Record(testserver.SampleAt("7/temp", 21.5, -time.Hour))

	templates := call(get, "/templates", nil)
	assert.Equal(t, `["energy_summary","alarm_summary","comfort_compliance","equipment_runtime","custom"]`, templates.Get("#.report_type").Raw)
	assert.JSONEq(t, `{"report_type": "alarm_summary", "name": "Alarm Summary", "config": {"time_range": "last7_days", "sections": [
		{"title": "Alarm Summary", "section_type": "alarm_summary", "point_selector": {"by_tag": ""}, "aggregation": "raw"},
		{"title": "Alarm List", "section_type": "alarm_list", "point_selector": {"by_tag": ""}, "aggregation": "raw"}]}}`, templates.Get("1").Raw)
	for _, template := range templates.Array() {
		path := "/" + call(post, "", vars{"name": "Weekly", "report_type": template.Get("report_type").Str}).Get("id").Raw
		assert.JSONEq(t, template.Get("config").Raw, call(get, path, nil).Get("config").Raw)
		call(post, path+"/run", nil)
		assert.JSONEq(t, `{"ok": true}`, call(del, path, nil).Text)
		expectRefusal(t, operator.Request(get, "/api/reports"+path, nil), 404, "not_found", "no report")
	}
	assert.JSONEq(t, `[]`, call(get, "", nil).Text)

	created := call(post, "", vars{"name": "Mine", "report_type": "custom"})
	id, now := created.Get("id").Raw, testserver.Epoch.UnixMilli()
	assert.JSONEq(t, `{"ok": true, "id": `+id+`}`, created.Text)
	config := fmt.Sprintf(`{"time_range": {"custom": {"start_ms": %d, "end_ms": %d}}, "sections": [
		{"title": "A", "section_type": "history_summary", "aggregation": "hourly",
			"point_selector": {"explicit": [{"device_id": "7", "point_id": "temp", "label": "Lobby"}]}},
		{"title": "B", "section_type": "current_values", "aggregation": "raw", "point_selector": {"by_devices": []}},
		{"title": "C", "section_type": "runtime_summary", "aggregation": "daily", "point_selector": {"by_parent_node": "7"}}]}`, now-7_200_000, now)
	body := `{"name": "<script>", "report_type": "custom", "config": ` + config + `}`
	assert.JSONEq(t, `{"ok": true}`, call(put, "/"+id, body).Text)
	assert.JSONEq(t, fmt.Sprintf(`[{"id": %s, "name": "<script>", "report_type": "custom", "config": %s, "created_ms": %d, "updated_ms": %d}]`,
		id, config, now, now+1), call(get, "", nil).Text)
	for wrong, with := range map[[2]string]string{
		{"history_summary", "poem"}: "section_type", {"by_devices", "by_device"}: "point_selector", {"start_ms", "start"}: "time_range",
		{"hourly", "yearly"}: "aggregation", {`"report_type": "custom"`, `"report_type": "x"`}: "report_type",
	} {
		expectRefusal(t, operator.Request(put, "/api/reports/"+id, strings.Replace(body, wrong[0], wrong[1], 1)), 422, "validation_failed", with)
	}

	preview := call(get, "/"+id+"/preview", nil)
	assert.Equal(t, "text/html; charset=utf-8", preview.Header.Get("Content-Type"))
	assert.Contains(t, preview.Header.Get("Content-Security-Policy"), "default-src 'none'")
	assert.Regexp(t, `(?s)&lt;script&gt;.*Lobby.*21\.5`, preview.Text)
	assert.NotContains(t, preview.Text, "<script")
	run := call(post, "/"+id+"/run", nil)
	assert.JSONEq(t, `{"ok": true, "execution_id": `+run.Get("execution_id").Raw+`}`, run.Text)
	operator.Expect(`{"reportRun": {"state": "READY"}}`, `query($id: ID!) { reportRun(id: $id) { state } }`, vars{"id": run.Get("execution_id").Raw})

	scheduleID := call(post, "/schedules", `{"report_id": `+id+`, "frequency": "weekly", "day_of_week": 6, "day_of_month": 3,
		"timezone_offset_mins": -210, "recipients": [{"email": "a@example.com", "name": "A"}]}`).Get("id").Raw
	assert.JSONEq(t, fmt.Sprintf(`[{"id": %s, "report_id": %s, "frequency": "weekly", "day_of_week": 6, "day_of_month": null, "hour": 6, "minute": 0,
		"timezone_offset_mins": -210, "recipients": [{"email": "a@example.com", "name": "A"}], "enabled": true, "last_run_ms": null, "next_run_ms": %d}]`,
		scheduleID, id, time.Date(2026, time.March, 8, 9, 30, 0, 0, time.UTC).UnixMilli()), call(get, "/schedules?report_id="+id, nil).Text)
	assert.JSONEq(t, `[]`, call(get, "/schedules?report_id=1", nil).Text)
	path := "/schedules/" + scheduleID
	assert.JSONEq(t, `{"ok": true}`, call(put, path, `{"frequency": "monthly", "day_of_month": 31, "recipients": [], "enabled": false}`).Text)
	assert.Equal(t, `[null,28,0,null]`, call(get, "/schedules", nil).Get("0.[day_of_week,day_of_month,timezone_offset_mins,next_run_ms]").Raw)
	expectRefusal(t, operator.Request(put, "/api/reports"+path, `{"frequency": "weekly", "day_of_week": 7, "recipients": []}`),
		422, "validation_failed", "day_of_week")

	// What only GraphQL can say survives a client that sends back what it was shown.
	byID := vars{"id": scheduleID}
	operator.Must(`mutation($id: ID!) { updateReportSchedule(id: $id, input: {timeZone: "Europe/Berlin", dayOfMonth: 31}) { id } }`, byID)
	call(put, path, call(get, "/schedules", nil).Get("0").Raw)
	operator.Expect(`{"reportSchedule": {"timeZone": "Europe/Berlin", "dayOfMonth": 31}}`,
		`query($id: ID!) { reportSchedule(id: $id) { timeZone dayOfMonth } }`, byID)
	assert.JSONEq(t, `{"ok": true}`, call(del, path, nil).Text)
	expectRefusal(t, operator.Request(del, "/api/reports"+path, nil), 404, "not_found", "no report schedule")
}

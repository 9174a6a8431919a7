package opencrate_test

import (
	"fmt"
	"net/http"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/fieldgraph/fieldgraph/internal/testkit/client"
	"github.com/fieldgraph/fieldgraph/internal/testkit/testserver"
)

const (
	scheduleDay      = `[{"time": {"hour": 7, "minute": 30}, "value": 21}, {"time": {"hour": 18, "minute": 0}, "value": 17.5}]`
	scheduleCalendar = `"weekly": [` + scheduleDay + `, [], ` + scheduleDay + `, [], [], [], [{"time": {"hour": 0, "minute": 0}, "value": 12}]],
		"exceptions": [
			{"id": 9, "name": "Christmas", "date_spec": {"type": "fixed", "month": 12, "day": 25}, "slots": [], "use_default": true, "group_id": 3},
			{"id": 2, "name": "Fair", "date_spec": {"type": "fixed_year", "year": 2027, "month": 1, "day": 2}, "slots": ` + scheduleDay + `, "use_default": false, "group_id": null},
			{"id": 1772445600000, "name": "May", "date_spec": {"type": "relative", "ordinal": "last", "weekday": 0, "month": 5}, "slots": [], "use_default": false, "group_id": 3}]`
)

func TestAScheduleComesBackAsItWasSentAndCommandsItsPoints(t *testing.T) {
	each(t, func(t *testing.T, s *server) {
		s.Admin.Must(`mutation { createPoint(input: {key: "7/sp", writable: true, relinquishDefault: 10}) { id } }`)
		expectValue := func(want string) {
			t.Helper()
			require.NoError(t, s.Services.Schedules.Step(t.Context()))
			assert.JSONEq(t, `{"id": "7/sp", "device_id": "7", "point_id": "sp", "value": `+want+`, "status": []}`, s.Admin.Request(get, "/api/points/7/sp", nil).Text)
		}
		made := s.Admin.Request(post, "/api/schedules", `{"name": "Office", "value_type": "analog", "default_value": 16, `+scheduleCalendar+`,
			"assignments": [{"device_id": "7", "point_id": "sp"}]}`)
		id, now := made.Get("id").Int(), testserver.Epoch.UnixMilli()
		require.JSONEq(t, fmt.Sprintf(`{"ok": true, "id": %d}`, id), made.Text)
		expectValue("21")
		assert.JSONEq(t, `[]`, s.Admin.Request(get, "/api/overrides", nil).Text)

		path := fmt.Sprint("/api/schedules/", id)
		read := s.Admin.Request(get, path, nil)
		shape := func(name string, enabled bool, updated int64) string {
			return fmt.Sprintf(`{"id": %[1]d, "name": %[2]q, "description": "", "value_type": "analog", "default_value": 16, "enabled": %[3]t,
				"created_ms": %[4]d, "updated_ms": %[5]d, `+scheduleCalendar+`, "assignments": [
				{"id": %[6]d, "schedule_id": %[1]d, "device_id": "7", "point_id": "sp", "priority": 16, "enabled": true, "created_ms": %[4]d}]}`,
				id, name, enabled, now, updated, read.Get("assignments.0.id").Int())
		}
		assert.JSONEq(t, shape("Office", true, now), read.Text)
		assert.JSONEq(t, `{"items": [`+read.Text+`], "total": 1, "limit": 100, "offset": 0}`, s.Admin.Request(get, "/api/schedules", nil).Text)

		assert.JSONEq(t, `{"ok": true}`, s.Admin.Request(http.MethodPut, path, read.Text).Text)
		expectRefusal(t, s.Admin.Request(http.MethodPut, path, read.Text), 409, "conflict", "since you read it")
		s.Admin.Request(http.MethodPut, path, vars{"name": "Off", "default_value": 16, "enabled": false})
		assert.JSONEq(t, shape("Off", false, now+2), s.Admin.Request(get, path, nil).Text)
		expectValue("10")
		s.Admin.Request(http.MethodPut, path, `{"name": "Flat", "default_value": 15, "enabled": true, "weekly": [[],[],[],[],[],[],[]], "exceptions": []}`)
		assert.JSONEq(t, `[]`, s.Admin.Request(get, path, nil).Get("exceptions").Raw)
		expectValue("15")

		assert.JSONEq(t, `{"ok": true}`, s.Admin.Request(http.MethodDelete, path, nil).Text)
		expectValue("10")
		for _, method := range []string{get, http.MethodPut, http.MethodDelete} {
			expectRefusal(t, s.Admin.Request(method, path, read.Text), 404, "not_found", "no schedule")
		}
	})
}

func TestScheduleRoutesRefuseBadInputAndTheWrongRoles(t *testing.T) {
	t.Parallel()
	s := testserver.Start(t, testserver.Options{})
	body := func(more string) string {
		return `{"name": "n", "value_type": "binary", "default_value": false, "enabled": true` + more + `}`
	}
	monday := func(slot string) string { return `, "weekly": [[` + slot + `],[],[],[],[],[],[]]` }
	for cause, more := range map[string]string{
		"257 characters":  `, "name": "` + strings.Repeat("é", 257) + `"`,
		"1025 characters": `, "description": "` + strings.Repeat("x", 1025) + `"`,
		`value_type: "text" is not one of binary, analog, multistate`: `, "value_type": "text"`,
		"default_value: the schedule is binary":                       `, "default_value": 21`,
		"weekly must be 7 lists":                                      `, "weekly": [[]]`,
		`"24:00" is not a time`:                                       monday(`{"time": {"hour": 24, "minute": 0}, "value": true}`),
		"monday: slots[0]: it lacks time":                             monday(`{"value": true}`),
		"weekday must be":                                             `, "exceptions": [{"name": "x", "date_spec": {"type": "relative", "ordinal": "last", "weekday": 7, "month": 5}}]`,
		`"easter" is not one of fixed`:                                `, "exceptions": [{"name": "x", "date_spec": {"type": "easter"}}]`,
		`point with the key "7/x"`:                                    `, "assignments": [{"device_id": "7", "point_id": "x"}]`,
	} {
		expectRefusal(t, s.Admin.Request(post, "/api/schedules", body(more)), 422, "validation_failed", cause)
	}
	expectRefusal(t, s.Admin.Request(post, "/api/schedules", vars{"name": "n", "value_type": "binary"}), 400, "bad_request", "lacks default_value")
	assert.Zero(t, s.Admin.Request(get, "/api/schedules", nil).Get("total").Int())

	operator, _ := s.User("olga", "operator")
	viewer, _ := s.User("vera", "viewer")
	for caller, want := range map[*client.Client][2]int{s.Admin: {200, 200}, operator: {200, 200}, viewer: {200, 403}, s.Anonymous: {401, 401}} {
		path := "/api/schedules/" + s.Admin.Request(post, "/api/schedules", body("")).Get("id").Raw
		assert.Equal(t, []int{want[0], want[0], want[1], want[1], want[1]}, []int{
			caller.Request(get, "/api/schedules", nil).Status,
			caller.Request(get, path, nil).Status,
			caller.Request(post, "/api/schedules", body("")).Status,
			caller.Request(http.MethodPut, path, body("")).Status,
			caller.Request(http.MethodDelete, path, nil).Status,
		})
	}
}

package opencrate_test

import (
	"fmt"
	"net/http"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/fieldgraph/fieldgraph/gateways/modbus/modbustest"
	"github.com/fieldgraph/fieldgraph/internal/testkit/client"
	"github.com/fieldgraph/fieldgraph/internal/testkit/testserver"
)

func seedNodes(t *testing.T, s *server) {
	t.Helper()
	for _, body := range []string{
		`{"id": "hq", "node_type": "site", "dis": "Head office", "properties": {"timezone": "Europe/Berlin", "area": "900"}}`,
		`{"id": "f2", "node_type": "space", "dis": "Floor 2", "parent_id": "hq", "tags": {"floor": 2}}`,
		`{"id": "ahu1", "node_type": "equip", "dis": "Air handler", "parent_id": "f2", "tags": [["ahu", null], ["zone", "east"]]}`,
		`{"id": "ahu1/sp", "node_type": "point", "dis": "Setpoint", "parent_id": null, "tags": [["zone", "west"]],
			"properties": {"units": "°C"}, "capabilities": {"writable": true}}`,
		`{"id": "calc", "node_type": "virtual_point", "dis": "Demand", "parent_id": null, "refs": {"sourceRef": "ahu1/sp"}}`,
	} {
		response := s.Admin.Request(http.MethodPost, "/api/nodes", body)
		require.Equal(t, 200, response.Status, response.Text)
		require.JSONEq(t, `{"ok": true, "id": `+strings.Split(body, ",")[0][len(`{"id": `):]+`}`, response.Text)
	}
}

func readNode(s *server, path string) client.Response {
	return s.Admin.Request(http.MethodGet, "/api/nodes"+path, nil)
}

func TestNodesHaveTheirDocumentedShapeInEveryList(t *testing.T) {
	each(t, func(t *testing.T, s *server) {
		seedNodes(t, s)
		times := fmt.Sprintf(`"created_ms": %d, "updated_ms": %[1]d`, testserver.Epoch.UnixMilli())
		equip := `{"id": "ahu1", "node_type": "equip", "dis": "Air handler", "parent_id": "f2", "tags": {"ahu": null, "zone": "east"},
			"refs": {"siteRef": "hq", "spaceRef": "f2"}, "properties": {}, "binding": null, ` + times + `,
			"capabilities": {"readable": false, "writable": false, "historizable": false, "alarmable": false, "schedulable": false}}`
		point := `{"id": "ahu1/sp", "node_type": "point", "dis": "Setpoint", "parent_id": "ahu1", "tags": {"zone": "west"},
			"refs": {"siteRef": "hq", "spaceRef": "f2", "equipRef": "ahu1"}, "properties": {"units": "°C"}, "binding": null, ` + times + `,
			"capabilities": {"readable": true, "writable": true, "historizable": true, "alarmable": true, "schedulable": true}}`
		for path, want := range map[string]string{
			"/ahu1": equip, "/ahu1/sp": point, "/ahu1%2Fsp": point,
			"?limit=1":        `{"items": [` + equip + `], "total": 5, "limit": 1, "offset": 0, "next_cursor": "1"}`,
			"?cursor=4":       `{"items": [` + point + `], "total": 5, "limit": 100, "offset": 4}`,
			"/ahu1/children":  "[" + point + "]",
			"/ahu1/hierarchy": "[" + equip + "," + point + "]",
			"/by-tag/zone":    "[" + equip + "," + point + "]",
			"/by-tag/no%22ne": "[]", "/calc/children": "[]", "/ahu1/sp/hierarchy": "[" + point + "]",
		} {
			assert.JSONEq(t, want, readNode(s, path).Text, path)
		}
		for query, want := range map[string]string{
			"": `["ahu1","calc","f2","hq","ahu1/sp"]`, "?node_type=point": `["ahu1/sp"]`, "?type=virtual_point": `["calc"]`,
			"?parent_id=__root__": `["calc","hq"]`, "?parent=hq": `["f2"]`, "?parent=unknown": `[]`,
			"?tag=zone=east": `["ahu1"]`, "?tag=equip": `["ahu1"]`, "?tag=zone&type=point": `["ahu1/sp"]`,
		} {
			assert.Equal(t, want, readNode(s, query).Get("items.#.id").Raw, query)
		}
		assert.Equal(t, `["hq","ahu1","f2","ahu1/sp"]`, readNode(s, "/hq/hierarchy").Get("#.id").Raw)
		assert.JSONEq(t, `{"area": "900", "timezone": "Europe/Berlin"}`, readNode(s, "/hq").Get("properties").Raw)
		assert.JSONEq(t, `{"protocol": "virtual", "config": {}}`, readNode(s, "/calc").Get("binding").Raw)
		s.Admin.Expect(`{"writePoint": {"value": 18, "unit": "°C", "timeZone": "Europe/Berlin"}}`,
			`mutation { writePoint(key: "ahu1/sp", value: 18) { value unit timeZone } }`)

		s.Admin.Must(`mutation($url: String!) { createModbusDevice(input: {key: "ahu1", url: $url, enabled: false, points: [
			{name: "t", table: INPUT, address: 7, type: FLOAT32}
		]}) { id } }`, vars{"url": modbustest.Start(t).URL})
		assert.JSONEq(t, `{"protocol": "modbus", "config": {"device_id": "ahu1"}}`, readNode(s, "/ahu1").Get("binding").Raw)
		assert.JSONEq(t, `{"protocol": "modbus", "config": {"device_id": "ahu1", "register_type": "input", "address": 7, "data_type": "float32", "byte_order": "abcd"}}`,
			readNode(s, "/ahu1/t").Get("binding").Raw)
		for _, id := range []string{"/hq", "/ahu1", "/ahu1/t", "/ahu1/sp", "/calc"} {
			read := readNode(s, id)
			assert.JSONEq(t, `{"ok": true}`, s.Admin.Request(http.MethodPut, "/api/nodes"+id, read.Text).Text, "what was read can be sent back")
			const settings = "[dis,parent_id,tags,refs,properties,capabilities,binding]"
			assert.Equal(t, read.Get(settings).Raw, readNode(s, id).Get(settings).Raw)
			expectRefusal(t, s.Admin.Request(http.MethodPut, "/api/nodes"+id, read.Text), 409, "conflict", "has changed since")
		}
	})
}

func TestNodesAreChangedMovedAndDeletedAndBadInputIsRefused(t *testing.T) {
	t.Parallel()
	s := testserver.Start(t, testserver.Options{})
	seedNodes(t, s)
	codes := map[int]string{400: "bad_request", 404: "not_found", 409: "conflict", 422: "validation_failed"}
	const space = `{"id": "new", "node_type": "space", "dis": "New", `
	for _, bad := range []struct {
		request, body string
		status        int
		cause         string
	}{
		{"POST ", `{"id": "new", "node_type": "site"}`, 400, "lacks dis"},
		{"POST ", space + `"tags": ["ahu"]}`, 400, "tags must be pairs"},
		{"POST ", space + `"tags": [["a=b", null]]}`, 422, "equals sign"},
		{"POST ", space + `"tags": [["` + strings.Repeat("n", 129) + `", null]]}`, 422, "the limit is 128"},
		{"POST ", space + `"tags": [` + strings.Repeat(`["a", null],`, 100) + `["a", null]]}`, 422, "the limit is 100"},
		{"POST ", space + `"parent_id": "nowhere"}`, 422, "nowhere"},
		{"POST ", space + `"capabilities": {"writable": true}}`, 422, "only a point"},
		{"POST ", `{"id": "p", "node_type": "point", "dis": "P", "binding": {"protocol": "modbus", "config": {"address": 1}}}`, 422, "binding"},
		{"POST ", `{"id": "new", "node_type": "room", "dis": "New"}`, 422, "node_type"},
		{"POST ", `{"id": "", "node_type": "site", "dis": "New"}`, 422, "must not be empty"},
		{"POST ", `{"id": "` + strings.Repeat("i", 257) + `", "node_type": "point", "dis": "New"}`, 422, "the limit is 256"},
		{"POST ", `{"id": "new", "node_type": "point", "dis": ""}`, 422, "must not be empty"},
		{"POST ", `{"id": "calc", "node_type": "site", "dis": "New"}`, 409, "exists already"},
		{"POST ", `{"id": "hq", "node_type": "point", "dis": "New"}`, 409, "exists already"},
		{"POST ", `{"id": "__root__", "node_type": "site", "dis": "New"}`, 422, "reserved"},
		{"POST ", `{"id": ".", "node_type": "equip", "dis": "New"}`, 422, "reserved"},
		{"POST ", `{"id": "..", "node_type": "point", "dis": "New"}`, 422, "reserved"},
		{"PUT /hq", `{"dis": "` + strings.Repeat("é", 513) + `"}`, 422, "513 characters"},
		{"PUT /calc", `{"dis": "` + strings.Repeat("é", 513) + `"}`, 422, "513 characters"},
		{"PUT /f2", `{"parent_id": 7}`, 400, "parent_id must be"},
		{"PUT /hq", `{"parent_id": "ahu1"}`, 422, "a cycle: hq > f2 > ahu1 > hq"},
		{"PUT /f2", `{"node_type": "site"}`, 422, "cannot be changed"},
		{"PUT /nope", `{"dis": "x"}`, 404, "nope"},
		{"DELETE /nope", "", 404, "nope"},
		{"GET /nope", "", 404, "nope"},
		{"GET /nope/children", "", 404, "nope"},
		{"GET /nope/hierarchy", "", 404, "nope"},
		{"GET ?node_type=room", "", 422, "node_type"},
	} {
		method, path, _ := strings.Cut(bad.request, " ")
		expectRefusal(t, s.Admin.Request(method, "/api/nodes"+path, bad.body), bad.status, codes[bad.status], bad.cause)
	}

	assert.Equal(t, "offset must not be negative", readNode(s, "?offset=-1").Get("error.message").Str)

	longest := strings.Repeat("倉", 512)
	for _, step := range [][4]string{
		{"PUT /ahu1", `{"dis": "` + longest + `"}`, "/ahu1", `["` + longest + `","f2",{"ahu":null,"zone":"east"},{"siteRef":"hq","spaceRef":"f2"},{}]`},
		{"PUT /calc", `{"parent_id": "hq", "dis": "` + longest + `"}`, "/calc", `["` + longest + `","hq",{},{"siteRef":"hq","sourceRef":"ahu1/sp"},{}]`},
		{"PUT /calc", `{"dis": "Demand"}`, "/calc", `["Demand","hq",{},{"siteRef":"hq","sourceRef":"ahu1/sp"},{}]`},
		{"PUT /calc", `{"parent_id": "__root__"}`, "/calc", `["Demand",null,{},{"sourceRef":"ahu1/sp"},{}]`},
		{"PUT /ahu1", `{"dis": "AHU", "parent_id": "hq", "refs": {"spaceRef": "f2"}}`, "/ahu1", `["AHU","hq",{"ahu":null,"zone":"east"},{"siteRef":"hq"},{}]`},
		{"PUT /ahu1/sp", `{"parent_id": "", "tags": [], "properties": {"note": "n"}}`, "/ahu1/sp", `["Setpoint",null,{},{},{"note":"n","units":"°C"}]`},
		{"PUT /ahu1/sp", `{"properties": {"units": ""}}`, "/ahu1/sp", `["Setpoint",null,{},{},{}]`},
		{"PUT /ahu1", `{"parent_id": null}`, "/ahu1", `["AHU",null,{"ahu":null,"zone":"east"},{},{}]`},
		{"DELETE /hq", "", "/f2", `["Floor 2",null,{"floor":"2"},{},{}]`},
		{"DELETE /ahu1/sp", "", "/calc", `["Demand",null,{},{},{}]`},
	} {
		method, path, _ := strings.Cut(step[0], " ")
		assert.JSONEq(t, `{"ok": true}`, s.Admin.Request(method, "/api/nodes"+path, step[1]).Text)
		assert.JSONEq(t, step[3], readNode(s, step[2]).Get("[dis,parent_id,tags,refs,properties]").Raw, step[0])
	}
	assert.Equal(t, `["ahu1","calc","f2"]`, readNode(s, "").Get("items.#.id").Raw)
}

func TestEveryRoleReadsNodesAndOnlyAnAdminChangesThem(t *testing.T) {
	t.Parallel()
	s := testserver.Start(t, testserver.Options{})
	seedNodes(t, s)
	operator, _ := s.User("olga", "operator")
	viewer, _ := s.User("vera", "viewer")
	for _, route := range [][2]string{
		{"GET "}, {"GET /hq"}, {"GET /hq/children"}, {"GET /hq/hierarchy"}, {"GET /by-tag/ahu"},
		{"POST ", `{"id": "s", "node_type": "site", "dis": "S"}`}, {"POST ", `{"id": "p", "node_type": "point", "dis": "P"}`},
		{"PUT /s", `{"dis": "T"}`}, {"PUT /p", `{"dis": "Q"}`}, {"DELETE /s"}, {"DELETE /p"},
	} {
		method, path, _ := strings.Cut(route[0], " ")
		var statuses []int
		for _, caller := range []*client.Client{s.Anonymous, viewer, operator, s.Admin} {
			statuses = append(statuses, caller.Request(method, "/api/nodes"+path, route[1]).Status)
		}
		if method == http.MethodGet {
			assert.Equal(t, []int{401, 200, 200, 200}, statuses, route[0])
		} else {
			assert.Equal(t, []int{401, 403, 403, 200}, statuses, route[0])
		}
	}
	assert.Equal(t, 403, operator.Request(http.MethodDelete, "/api/nodes/unknown", nil).Status)
	assert.Equal(t, "0", s.Realm("other").Request(http.MethodGet, "/api/nodes", nil).Get("total").Raw)
}

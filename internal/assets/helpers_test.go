package assets_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/tidwall/gjson"

	"github.com/fieldgraph/fieldgraph/internal/testkit/testserver"
)

type server = testserver.Server

func each(t *testing.T, test func(t *testing.T, s *server)) {
	t.Helper()
	testserver.Each(t, testserver.Options{}, test)
}

func createAsset(kind, key, more string) string {
	return fmt.Sprintf(`createAsset(input: {kind: %s, key: %q, name: %[2]q, %s}) { id }`, kind, key, more)
}

func updateAsset(key, input string) string {
	return fmt.Sprintf(`updateAsset(key: %q, input: {%s}) { id }`, key, input)
}

func deleteAsset(key string) string { return fmt.Sprintf(`deleteAsset(key: %q)`, key) }

func createPoint(key, more string) string {
	return fmt.Sprintf(`createPoint(input: {key: %q, %s}) { id }`, key, more)
}

func updatePoint(key, input string) string {
	return fmt.Sprintf(`updatePoint(key: %q, input: {%s}) { id }`, key, input)
}

func mutation(fields ...string) string {
	var text strings.Builder
	for i, field := range fields {
		fmt.Fprintf(&text, "m%d: %s\n", i, field)
	}
	return "mutation {" + text.String() + "}"
}

func do(s *server, fields ...string) { s.Admin.Must(mutation(fields...)) }

// building is hq > floor2 > ahu1 > two points, with a second site and its air handler.
func building(s *server) {
	do(s,
		createAsset("SITE", "hq", `timeZone: "Europe/Berlin"`),
		createAsset("SPACE", "floor2", `parentKey: "hq", tags: ["floor=2"]`),
		createAsset("EQUIPMENT", "ahu1", `parentKey: "floor2", tags: ["ahu"]`),
		createPoint("ahu1/temp", `tags: ["temp", "sensor"]`),
		createPoint("ahu1/fan", `tags: ["fan"]`),
		createAsset("SITE", "depot", `timeZone: "Asia/Tokyo"`),
		createAsset("EQUIPMENT", "ahu2", `parentKey: "depot", tags: ["ahu", "disabled"]`),
		createPoint("ahu2/temp", `tags: ["temp"]`),
	)
}

func words(list gjson.Result, separator string) string {
	var all []string
	for _, item := range list.Array() {
		all = append(all, item.String())
	}
	return strings.Join(all, separator)
}

// keysOf returns the keys in a connection, in order.
func keysOf(s *server, list, arguments string) string {
	return words(s.Admin.Must(`{ list: `+list+`(orderBy: {field: KEY}, `+arguments+`) { edges { node { key } } } }`).Get("list.edges.#.node.key"), " ")
}

// nodeOf returns fields of the asset with a key, or else of the point.
func nodeOf(s *server, key, fields string) gjson.Result {
	found := s.Admin.Must(fmt.Sprintf(`{ asset(key: %q) { %s } point(key: %[1]q) { %[2]s } }`, key, fields))
	if asset := found.Get("asset"); asset.IsObject() {
		return asset
	}
	return found.Get("point")
}

func pathOf(s *server, key string) string { return words(nodeOf(s, key, "path").Get("path"), " > ") }

func refsOf(s *server, key string) string {
	var all []string
	for _, ref := range nodeOf(s, key, "refs { name key }").Get("refs").Array() {
		all = append(all, ref.Get("name").Str+"="+ref.Get("key").Str)
	}
	return strings.Join(all, " ")
}

func watch(key string) string {
	return fmt.Sprintf(`createAlarmRule(input: {pointKey: %q, kind: HIGH_LIMIT, limit: 1000}) { id }`, key)
}

// zonesOf returns the time zone of a point, and those of its alarm rules.
func zonesOf(s *server, key string) string {
	found := s.Admin.Must(fmt.Sprintf(`{ point(key: %q) { timeZone alarmRules { timeZone } } }`, key)).Get("point")
	return found.Get("timeZone").Str + " " + words(found.Get("alarmRules.#.timeZone"), " ")
}

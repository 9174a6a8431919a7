package assets_test

import (
	"fmt"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/fieldgraph/fieldgraph/internal/testkit/testserver"
)

func TestBadInputIsRefusedByNameAndChangesNothing(t *testing.T) {
	each(t, func(t *testing.T, s *server) {
		building(s)
		do(s, createAsset("SPACE", "room", `parentKey: "floor2"`), createAsset("EQUIPMENT", "e1", ""))
		for i := 2; i <= 16; i++ {
			do(s, createAsset("EQUIPMENT", fmt.Sprint("e", i), fmt.Sprintf(`parentKey: "e%d"`, i-1)))
		}
		const everything = `{ tree { nodes { key asset { path tags updatedAt } point { path updatedAt } } } }`
		before := s.Admin.Must(everything).Raw
		for field, want := range map[string][2]string{
			updateAsset("floor2", `parentKey: "room", name: "x"`):                                 {"INVALID", "a cycle: floor2 > room > floor2"},
			updateAsset("hq", `parentKey: "hq"`):                                                  {"INVALID", "a cycle: hq > hq"},
			updateAsset("room", `parentKey: "ahu1"`):                                              {"INVALID", `the space "room" cannot go under the equipment "ahu1"`},
			updateAsset("depot", `parentKey: "room"`):                                             {"INVALID", `the site "depot" cannot go under the space`},
			updateAsset("ahu1", `parentKey: "ahu2/temp"`):                                         {"INVALID", "a point holds nothing"},
			updateAsset("ahu1", `timeZone: "UTC"`):                                                {"INVALID", "only a site has a time zone"},
			updateAsset("e1", `parentKey: "hq"`):                                                  {"LIMIT_EXCEEDED", `"e16" would lie 17 levels deep`},
			createAsset("EQUIPMENT", "e17", `parentKey: "e16"`):                                   {"LIMIT_EXCEEDED", "the limit is 16"},
			createAsset("SPACE", "new", `parentKey: "nowhere"`):                                   {"INVALID", `the parent: there is no asset with the key "nowhere"`},
			createAsset("SPACE", "ahu1/fan", ""):                                                  {"CONFLICT", "exists already"},
			createAsset("SPACE", "hq", ""):                                                        {"CONFLICT", "exists already"},
			createAsset("SPACE", "new", `tags: [" "]`):                                            {"INVALID", "a tag"},
			createAsset("EQUIPMENT", "new", `tags: ["equip", "site"]`):                            {"INVALID", `"site" marks another kind`},
			updateAsset("hq", `tags: ["point"]`):                                                  {"INVALID", `"point" marks another kind`},
			updateAsset("hq", `tags: ["tz=Atlantis"]`):                                            {"INVALID", "timeZone"},
			updateAsset("hq", `tags: ["tz=Paris", "tz=Tokyo"]`):                                   {"INVALID", "contradicts the timeZone"},
			createAsset("SITE", "new", `tags: ["tz=Paris"], timeZone: "UTC"`):                     {"INVALID", "contradicts the timeZone"},
			createPoint("floor2", ""):                                                             {"CONFLICT", "an asset with the key"},
			updatePoint("ahu1/fan", `parentKey: "nowhere"`):                                       {"INVALID", "the parent"},
			updateAsset("ahu1", `refs: [{name: "r", key: "gone"}]`):                               {"INVALID", "the ref r: there is no asset or point"},
			updateAsset("e1", `refs: [{name: "siteRef", key: "e2"}]`):                             {"INVALID", `"e2" is of the kind EQUIPMENT`},
			updatePoint("ahu1/fan", `parentKey: "ahu1", refs: [{name: "equipRef", key: "ahu2"}]`): {"INVALID", `puts it under "ahu1"`},
			updateAsset("hq", `properties: [{name: "a", value: ""}, {name: "a", value: ""}]`):     {"INVALID", "properties[1]: the name"},
			updateAsset("hq", `ifUpdatedAt: "2020-01-01T00:00:00Z"`):                              {"CONFLICT", "has changed since"},
		} {
			s.Admin.Refused(want[0], want[1], mutation(field))
		}
		assert.Equal(t, before, s.Admin.Must(everything).Raw)

		// The clock stands still, and yet each edit is a new version.
		for key, update := range map[string]func(key, input string) string{"hq": updateAsset, "ahu1/fan": updatePoint} {
			edit := mutation(update(key, `name: "mine", ifUpdatedAt: `+nodeOf(s, key, "updatedAt").Get("updatedAt").Raw))
			s.Admin.Must(edit)
			s.Admin.Refused("CONFLICT", "has changed since", edit)
		}
	})
}

func TestTimeZonesAreInheritedAndAlarmRulesFollowThem(t *testing.T) {
	each(t, func(t *testing.T, s *server) {
		building(s)
		s.Record(testserver.Sample("chiller/temp", 1))
		do(s, watch("ahu1/temp"), watch("chiller/temp"))
		assert.Equal(t, "Europe/Berlin Europe/Berlin", zonesOf(s, "ahu1/temp"))
		for _, step := range []struct{ do, point, zone string }{
			{updateAsset("hq", `tags: ["site", "tz=New_York"]`), "ahu1/temp", "America/New_York"},
			{updateAsset("hq", `tags: ["tz=UTC"]`), "ahu1/temp", "UTC"},
			{updateAsset("hq", `tags: ["tz=America/Chicago"]`), "ahu1/temp", "America/Chicago"},
			{updateAsset("hq", `tags: []`), "ahu1/temp", "America/Chicago"},
			{updateAsset("hq", `timeZone: "Europe/London"`), "ahu1/temp", "Europe/London"},
			{updateAsset("floor2", `parentKey: "depot"`), "ahu1/temp", "Asia/Tokyo"},
			{updateAsset("depot", `parentKey: "hq"`), "ahu1/temp", "Asia/Tokyo"},
			{updatePoint("ahu1/temp", `parentKey: "hq"`), "ahu1/temp", "Europe/London"},
			{createAsset("EQUIPMENT", "chiller", `parentKey: "floor2"`), "chiller/temp", "Asia/Tokyo"},
			{deleteAsset("depot"), "chiller/temp", "UTC"},
			{deleteAsset("hq"), "ahu1/temp", "UTC"},
		} {
			do(s, step.do)
			assert.Equal(t, step.zone+" "+step.zone, zonesOf(s, step.point), step.do)
			if parent := nodeOf(s, step.point, "parent { timeZone }").Get("parent"); parent.IsObject() {
				assert.Equal(t, step.zone, parent.Get("timeZone").Str, step.do)
			}
		}
		for _, step := range [][2]string{
			{createAsset("SITE", "shop", `tags: ["tz=Knox"]`), `["America/Indiana/Knox",["tz=Knox"]]`},
			{updateAsset("shop", `timeZone: "Europe/Paris"`), `["Europe/Paris",["tz=Paris"]]`},
			{updateAsset("shop", `timeZone: "US/Eastern"`), `["US/Eastern",["tz=US/Eastern"]]`},
			{updateAsset("shop", `timeZone: "Asia/Tokyo", tags: ["tz=Tokyo"]`), `["Asia/Tokyo",["tz=Tokyo"]]`},
		} {
			do(s, step[0])
			assert.JSONEq(t, step[1], nodeOf(s, "shop", "timeZone tags").Get("[timeZone,tags]").Raw, step[0])
		}
	})
}

func TestRefsFollowTheTreeAndNeverDangle(t *testing.T) {
	each(t, func(t *testing.T, s *server) {
		building(s)
		assert.Equal(t, "equipRef=ahu1 siteRef=hq spaceRef=floor2", refsOf(s, "ahu1/temp"))
		do(s,
			createAsset("EQUIPMENT", "vav", `refs: [{name: "spaceRef", key: "floor2"}, {name: "equipRef", key: "ahu2"}, {name: "by", key: "ahu1/fan"}]`),
			createPoint("loose", `refs: [{name: "equipRef", key: "vav"}, {name: "like", key: "ahu1/fan"}, {name: "feeds", key: "ahu2"}]`),
			updatePoint("ahu1/temp", `refs: [{name: "equipRef", key: "ahu2"}, {name: "siteRef", key: "hq"}]`),
		)
		assert.Equal(t, "hq > floor2 > vav > loose", pathOf(s, "loose"))
		assert.Equal(t, "by=ahu1/fan equipRef=ahu2 siteRef=hq spaceRef=floor2", refsOf(s, "vav"))
		assert.Equal(t, "equipRef=ahu2 siteRef=depot", refsOf(s, "ahu1/temp"))
		assert.Equal(t, "loose", keysOf(s, "points", `filter: "feeds == @ahu2"`))

		s.Record(testserver.Sample("ahu2", 1)) // No sample is refused for its key, and this is not what the refs mean.
		do(s, `deletePoint(key: "ahu2")`, `deletePoint(key: "ahu1/fan")`)
		assert.Equal(t, "equipRef=vav feeds=ahu2 siteRef=hq spaceRef=floor2", refsOf(s, "loose"))
		do(s, deleteAsset("ahu2"), deleteAsset("floor2"))
		assert.Equal(t, []string{"", "equipRef=vav", ""}, []string{refsOf(s, "vav"), refsOf(s, "loose"), refsOf(s, "ahu1/temp")})
		assert.Equal(t, []string{"vav > loose", "ahu2/temp"}, []string{pathOf(s, "loose"), pathOf(s, "ahu2/temp")})
		assert.Empty(t, keysOf(s, "points", `filter: "feeds or like or siteRef"`))
	})
}

func TestAPointGoesUnderTheEquipmentThatBeginsItsKey(t *testing.T) {
	each(t, func(t *testing.T, s *server) {
		building(s)
		do(s, createAsset("EQUIPMENT", "ahu1/coil", `parentKey: "ahu1"`), createPoint("ahu1/apart", `parentKey: ""`), createPoint("pump/kept", `parentKey: "hq"`))
		for _, key := range []string{"ahu1/new", "ahu1/coil/temp", "hq/wind", "pump/a/b", "pump0", "pump-2/a"} {
			s.Record(testserver.Sample(key, 1))
		}
		s.Realm("other").Must(mutation(createAsset("EQUIPMENT", "pump-2", "")))
		do(s, createAsset("EQUIPMENT", "pump", ""))
		for key, parent := range map[string]string{
			"ahu1/new": "ahu1", "ahu1/coil/temp": "ahu1/coil", "ahu1/apart": "", "hq/wind": "",
			"pump/a/b": "pump", "pump/kept": "hq", "pump0": "", "pump-2/a": "",
		} {
			assert.Equal(t, parent, nodeOf(s, key, "parent { key }").Get("parent.key").Str, key)
		}
		assert.Equal(t, "pump/a/b", keysOf(s, "points", `under: "pump"`))

		made := s.Admin.Must(`mutation { createAsset(input: {name: "__root__"}) { key } }`)
		assert.Regexp(t, "^__root__-", made.Get("createAsset.key").Str, "no reserved key is made from a name")
	})
}

package alarms_test

import (
	"fmt"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/fieldgraph/fieldgraph/ent/alarmrule"
	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/testkit/testdb"
)

func (s site) tag(key string, value any, tags string) {
	s.Record(sample(key, value))
	s.mutate(`updatePoint(key: "` + key + `", input: {tags: [` + tags + `]}) { id }`)
	s.Advance(0)
}

func (s site) rules(fields string) string {
	return valuesOf(s.Admin.Must(`{ alarmRules { edges { node { ` + fields + ` } } } }`))
}

func TestATemplateFollowsThePointsWithItsTags(t *testing.T) {
	eachSite(t, func(t *testing.T, s site) {
		const both = `"cold", "temp"`
		s.tag("a", 9, both)
		s.tag("b", 1, both)
		s.tag("c", 9, `"temp"`)
		s.tag("text", "9", both)
		s.Realm("tenant").Must(`mutation { createPoint(input: {key: "theirs", tags: [` + both + `]}) { id } }`)
		made := s.mutate(`createAlarmTemplate(input: {name: "Warm", kind: HIGH_LIMIT, tags: [` + both + `], settings: {limit: 8}}) { id ruleCount updatedAt }`)
		id := made.Get("id").Raw
		assert.EqualValues(t, 2, made.Get("ruleCount").Int())
		assert.Equal(t, "a ALARM b OK", s.rules("point { key } state"))
		s.mutate(`acknowledgeAlarm(id: ` + s.newest() + `) { id }`)

		s.Restart()
		edit := `updateAlarmTemplate(id: ` + id + `, input: {settings: {message: "Too warm"}, ifUpdatedAt: ` + made.Get("updatedAt").Raw + `}) { settings { limit } }`
		assert.Equal(t, "8", valuesOf(s.mutate(edit)))
		s.refuse("CONFLICT", "read it again", edit)
		s.tag("c", 9, both)
		assert.Equal(t, "ACKNOWLEDGED a is 9, at or above its limit of 8, UNACKNOWLEDGED Too warm", s.alarms("", "state message"))

		s.tag("a", 9, `"temp"`)
		s.expectStatus("a", `[]`)
		s.mutate(`deletePoint(key: "b")`)
		s.mutate(`createPoint(input: {key: "d", tags: [` + both + `]}) { id }`)
		s.feed("d", 9)
		assert.Equal(t, "c, d", s.alarms("active: true", "pointKey"))

		rule := s.Admin.Must(`{ point(key: "c") { alarmRules { id } } }`).Get("point.alarmRules.0.id").Raw
		s.refuse("CONFLICT", "template", `updateAlarmRule(id: `+rule+`, input: {limit: 1}) { id }`)
		s.refuse("CONFLICT", "template", `deleteAlarmRule(id: `+rule+`)`)
		s.mutate(`updateAlarmRule(id: ` + rule + `, input: {enabled: false}) { id }`)
		s.mutate(`updateAlarmTemplate(id: ` + id + `, input: {settings: {limit: 7}}) { id }`)
		assert.Equal(t, "false 7 OK Warm true 7 ALARM Warm", s.rules("enabled limit state template { name }"))

		s.mutate(`updateAlarmTemplate(id: ` + id + `, input: {enabled: false}) { id }`)
		assert.Empty(t, s.rules("id"))
		s.mutate(`updateAlarmTemplate(id: ` + id + `, input: {enabled: true, tags: "temp"}) { id }`)
		assert.Equal(t, "a, c, d", s.alarms("active: true", "pointKey"))
		s.mutate(`deleteAlarmTemplate(id: ` + id + `)`)
		assert.Empty(t, s.alarms("active: true", "pointKey")+s.rules("id"))
		s.expectStatus("d", `[]`)
	})
}

func TestATemplateFindsTheOtherPointOnTheSameEquipmentAndTheZoneOfItsSite(t *testing.T) {
	eachSite(t, func(t *testing.T, s site) {
		s.mutate(`createAsset(input: {key: "hq", name: "HQ", timeZone: "Europe/Berlin"}) { id }`)
		for _, key := range []string{"ahu1", "ahu2"} {
			s.mutate(`createAsset(input: {key: "` + key + `", name: "AHU", kind: EQUIPMENT, parentKey: "hq"}) { id }`)
			s.tag(key+"/temp", 25, `"temp"`)
		}
		s.tag("ahu1/sp", 20, `"sp"`)
		s.tag("loose", 25, `"temp"`)
		s.tag("loose-sp", 20, `"sp"`)
		id := s.mutate(`createAlarmTemplate(input: {name: "Off", kind: DEVIATION, tags: "temp", otherPointTags: "sp", settings: {offset: 2}}) { id }`).Get("id").Raw
		const pairs = "otherPoint { key } state"
		assert.Equal(t, "ahu1/temp ahu1/sp ALARM Europe/Berlin", s.rules("point { key } "+pairs+" timeZone"))

		s.tag("ahu2/sp", 24, `"sp"`)
		s.tag("ahu1/spare", 25, `"sp"`)
		assert.Equal(t, "ahu1/sp ALARM ahu2/sp OK", s.rules(pairs))
		s.mutate(`deletePoint(key: "ahu1/sp")`)
		s.tag("ahu2/sp", 24, ``)
		assert.Equal(t, "ahu1/spare OK", s.rules(pairs))
		s.feed("ahu1/spare", 0)
		assert.Equal(t, "ahu1/spare ALARM", s.rules(pairs))

		s.mutate(`updateAlarmTemplate(id: ` + id + `, input: {settings: {timeZone: "Asia/Tokyo"}}) { id }`)
		s.rule("ahu2/temp", `kind: HIGH_LIMIT, limit: 99`)
		assert.Equal(t, "Asia/Tokyo Europe/Berlin", s.rules("timeZone"))
		s.mutate(`updateAsset(key: "hq", input: {timeZone: "Europe/Lisbon"}) { id }`)
		assert.Equal(t, "Asia/Tokyo Europe/Lisbon", s.rules("timeZone"))
		s.mutate(`updateAlarmTemplate(id: ` + id + `, input: {settings: {timeZone: ""}}) { id }`)
		assert.Equal(t, "Europe/Lisbon Europe/Lisbon", s.rules("timeZone"))

		for input, cause := range map[string]string{
			`kind: STALE, tags: [], settings: {timeout: "1h"}`:                        "needs a tag",
			`kind: STALE, tags: "a", settings: {}`:                                    "settings: a STALE rule needs a timeout",
			`kind: STALE, tags: "a", otherPointTags: "b", settings: {timeout: "1h"}`:  "takes no otherPointTags",
			`kind: DEVIATION, tags: "a", settings: {offset: 1}`:                       "needs otherPointTags",
			`kind: STALE, tags: "a", settings: {timeout: "1h", timeZone: "Mars/Sea"}`: "IANA",
		} {
			s.refuse("INVALID", cause, `createAlarmTemplate(input: {name: "Bad", `+input+`}) { id }`)
		}
	})
}

func TestAStartGivesRulesToThePointsThatACrashLeftWithout(t *testing.T) {
	t.Parallel()
	const points = 700
	p := newPlant(t, testdb.SQLite(t), neverRaises)
	for _, name := range []string{"one", "two"} {
		_, err := p.alarms.CreateTemplate(p.ctx, model.AlarmTemplateInput{Kind: model.Stale, AlarmTemplateUpdate: model.AlarmTemplateUpdate{
			Name: &name, Tags: []string{"point"}, Settings: &model.AlarmRuleUpdate{Timeout: minutes(10)},
		}})
		require.NoError(t, err)
	}
	var samples []*model.SampleInput
	for i := range points - 1 {
		samples = append(samples, &model.SampleInput{Key: fmt.Sprint("new", i), Value: model.Float(1)})
	}
	_, err := p.points.Record(p.ctx, samples)
	require.NoError(t, err)
	p.restart()
	assert.Empty(t, p.history())
	assert.Equal(t, 2*points, p.store.AlarmRule.Query().Where(alarmrule.TemplateIDNotNil()).CountX(p.ctx))
	p.restart()
	p.clock.Advance(10 * time.Minute)
	assert.Len(t, p.history(), 2*points)
}

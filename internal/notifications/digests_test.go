package notifications_test

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
)

func TestAFloodBecomesDigestsAndLosesNothing(t *testing.T) {
	each(t, func(t *testing.T, p plant) {
		var keys []string
		for i := range 230 {
			keys = append(keys, fmt.Sprintf("room%03d", i))
		}
		p.watch("WARNING", keys...)
		p.watch("CRITICAL", "boiler")
		p.watch("LIFE_SAFETY", "smoke")
		ann := p.person("ann", "digestAfter: 2")
		p.route(ann, "")
		p.set(99, keys[0])
		p.set(99, keys[1])
		p.set(99, keys[2:]...)
		p.set(99, "boiler", "smoke")
		p.expect("ann [WARNING] room000", "ann [WARNING] room001", "ann [LIFE_SAFETY] smoke")
		assert.Equal(t, 229, p.count("status: HELD"))

		p.Restart()
		p.wait(4 * time.Minute)
		p.expect()
		p.wait(time.Minute)
		digest := p.expect("ann [DIGEST] Alarm notifications: 1 CRITICAL, 228 WARNING")[0]
		assert.Contains(t, digest.Text, "first.\n\n[CRITICAL] boiler\n")
		assert.Equal(t, 200, strings.Count(digest.Text, "Value: 99"))
		assert.Contains(t, digest.Text, "29 more")
		assert.Equal(t, 229, p.count("status: DIGESTED, digestID: "+p.newest("id").Get("id").Str))

		p.set(0, "boiler")
		p.expect()
		p.wait(5 * time.Minute)
		assert.Contains(t, p.expect("ann [DIGEST] Alarm notifications: 1 CRITICAL")[0].Text, "[CLEARED CRITICAL] boiler")
		p.wait(5 * time.Minute)
		p.set(99, "boiler")
		p.expect("ann [CRITICAL] boiler")

		p.set(0, keys[0])
		p.set(0, keys[1])
		p.do(`updateNotificationRecipient(id: %s, input: {digestInterval: "1h"}) { id }`, ann)
		p.expect("ann [CLEARED WARNING] room000", "ann [DIGEST] Alarm notifications: 1 WARNING")
	})
}

func TestASitesDigestSettingsReplaceTheRecipients(t *testing.T) {
	t.Parallel()
	p := start(t)
	for _, site := range []string{"calm", "urgent"} {
		p.do(`createAsset(input: {kind: SITE, key: %q, name: "Site"}) { id }`, site)
		p.do(`createPoint(input: {key: "%s/t", parentKey: %[1]q}) { id }`, site)
	}
	p.watch("WARNING", "calm/t", "urgent/t", "elsewhere")
	ann := p.person("ann", "digestAfter: 1")
	p.route(ann, "")
	p.do(`setSiteDigest(siteKey: "calm", input: {interval: "1h", summaryOnly: true}) { enabled }`)
	p.do(`setSiteDigest(siteKey: "urgent", input: {enabled: false}) { enabled }`)
	p.set(99, "calm/t", "urgent/t", "elsewhere")
	p.expect("ann [WARNING] urgent/t", "ann [WARNING] elsewhere")
	p.set(0, "urgent/t", "elsewhere")
	p.expect("ann [CLEARED WARNING] urgent/t")
	p.wait(5 * time.Minute)
	assert.NotContains(t, p.expect("ann [DIGEST] Alarm notifications: 1 WARNING")[0].Text, "calm/t")
	p.wait(55 * time.Minute)
	assert.Contains(t, p.expect("ann [DIGEST] Alarm notifications: 1 WARNING")[0].Text, "calm/t")

	assert.True(t, p.do(`clearSiteDigest(siteKey: "calm")`).Bool())
	p.set(0, "calm/t")
	p.expect("ann [CLEARED WARNING] calm/t")
	p.set(99, "calm/t")
	p.do(`updateNotificationRecipient(id: %s, input: {enabled: false}) { id }`, ann)
	p.wait(time.Hour)
	p.expect()
	assert.JSONEq(t, `{"status": "CANCELLED", "error": "the recipient was disabled"}`, p.newest("status error").Raw)
}

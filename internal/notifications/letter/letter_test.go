package letter_test

import (
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/notifications/letter"
)

func TestUsersTextStaysText(t *testing.T) {
	const text = "<script>=1+1</script>\r\n🔥"
	notice := model.AlarmNotice{
		Reason: model.NotifyRaised, Severity: model.SeverityCritical, Message: text + strings.Repeat("é", 300), PointKey: "p",
		Place: []string{text}, Value: text, Limit: text, Route: "<script>", AcknowledgedBy: "<script>", TimeZone: "UTC", RaisedAt: time.Unix(0, 0),
	}
	content := model.NotificationContent{
		Notices: []model.AlarmNotice{notice}, Counts: map[model.Severity]int{model.SeverityInfo: 7, model.SeverityCritical: 1},
	}
	single, digest := letter.Write(model.NotifyRaised, content, "https://x.example"), letter.Write(model.NotifyDigest, content, "https://x.example")
	for _, l := range []letter.Letter{single, digest} {
		html, err := l.HTML()
		require.NoError(t, err)
		assert.NotContains(t, html, "<script")
		assert.NotContains(t, html, "ZgotmplZ")
		assert.Contains(t, html, "&lt;script&gt;")
		assert.Contains(t, l.Text(), "\nValue: <script>=1+1</script> 🔥\n")
	}
	assert.Len(t, []rune(single.Subject), 160)
	assert.NotContains(t, single.Subject, "\n")
	assert.Equal(t, "[DIGEST] Alarm notifications: 1 CRITICAL, 7 INFO", digest.Subject)
	assert.Contains(t, digest.Text(), "7 more")
}

func TestEveryKindOfRuleHasItsLimitWorded(t *testing.T) {
	minute := new(model.Span(time.Minute))
	thresholds := &model.AlarmThresholds{
		AlarmBounds: model.AlarmBounds{Limit: new(8.5), OkMin: new(-2.0), OkMax: new(5.0), MaxDelta: new(3.0), MaxRate: new(4.0), Offset: new(2.0)},
		Interval:    minute, Timeout: minute, OtherPointKey: new("sp"), AlarmValue: new(model.Int(3)), AlarmStates: []int{2, 3},
	}
	var worded []string
	for _, kind := range model.HighLimit.Values() {
		worded = append(worded, letter.Limit(model.AlarmKind(kind), thresholds, "K"))
	}
	assert.Equal(t, []string{
		"must stay below 8.5 K", "must stay above 8.5 K",
		"-2 to 5 K", "a change of 3 K in 1m", "a change of at most 4 K an hour", "a reading every 1m",
		"within 2 K of sp", "within 2 K of sp", "not 3 K", "not 3 K", "none of [2 3]", "the same as sp", "", "",
	}, worded)
}

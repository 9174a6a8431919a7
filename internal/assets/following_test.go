package assets_test

import (
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"github.com/tidwall/gjson"

	"github.com/fieldgraph/fieldgraph/internal/testkit/client"
	"github.com/fieldgraph/fieldgraph/internal/testkit/testserver"
)

var sample = testserver.Sample

func subscribe(s *server, arguments string, after ...string) *client.Subscription {
	if len(after) > 0 {
		arguments += fmt.Sprintf(", after: %q", after[0])
	}
	return s.Admin.Subscribe(`subscription { pointChanged(` + arguments + `) { cursor key value status sampled joined left } }`)
}

// brief writes an event as key=value, with + for a point that joins and - for one that leaves.
func brief(event gjson.Result) string {
	sign := map[string]string{"[true,false]": "+", "[false,true]": "-", "[true,true]": "?"}[event.Get("[joined,left]").Raw]
	return sign + event.Get("key").Str + "=" + event.Get("value").Raw
}

// expect requires the next events, and returns their cursors.
func expect(t *testing.T, stream *client.Subscription, events ...string) (cursors []string) {
	t.Helper()
	for _, want := range events {
		event := stream.Next()
		require.Equal(t, want, brief(event))
		cursors = append(cursors, event.Get("cursor").Str)
	}
	return cursors
}

func TestAStreamFollowsPointsThatJoinAndLeaveAlsoWhenResumed(t *testing.T) {
	each(t, func(t *testing.T, s *server) {
		building(s)
		const selection = `under: "floor2", filter: "not fan"`
		live, byKey := subscribe(s, selection), subscribe(s, `keys: ["ahu2/temp"], opening: false`)
		cursors := expect(t, live, "ahu1/temp=null")

		s.Record(sample("ahu1/temp", 1), sample("ahu2/temp", 2), sample("ahu1/new", 3), sample("ahu1/fan", 4))
		do(s, updateAsset("ahu2", `parentKey: "floor2"`), updatePoint("ahu1/temp", `tags: ["fan"]`), updatePoint("ahu1/new", `tags: ["still"]`))
		s.Record(sample("ahu1/temp", 5), sample("ahu2/temp", 6))
		do(s, createPoint("ahu2/made", ""), updatePoint("ahu1/fan", `tags: []`), updatePoint("ahu2/temp", `parentKey: "hq"`), `deletePoint(key: "ahu2/made")`)
		s.Record(sample("ahu2/temp", 7), sample("ahu1/fan", 8))
		do(s, deleteAsset("floor2"))
		events := []string{
			"ahu1/temp=1", "+ahu1/new=3", "+ahu2/temp=2", "-ahu1/temp=1", "ahu2/temp=6",
			"+ahu2/made=null", "+ahu1/fan=4", "-ahu2/temp=6", "-ahu2/made=null", "ahu1/fan=8", "-ahu1/fan=8", "-ahu1/new=3",
		}
		cursors = append(cursors, expect(t, live, events...)...)
		expect(t, byKey, "ahu2/temp=2", "ahu2/temp=6", "ahu2/temp=7")

		for range 2 { // From memory, and then from the table.
			for i, cursor := range cursors {
				resumed := subscribe(s, selection, cursor)
				require.Equal(t, strings.Join(cursors[i+1:], " "), strings.Join(expect(t, resumed, events[i:]...), " "))
				resumed.Close()
			}
			s.Restart()
		}
		assert.Equal(t, "NOT_FOUND", subscribe(s, selection).Failure())
		assert.Equal(t, "INVALID", subscribe(s, `filter: "("`).Failure())
	})
}

func TestAThrottledStreamEndsEachPeriodKnowingWhoIsIn(t *testing.T) {
	t.Parallel()
	s := testserver.Start(t, testserver.Options{})
	building(s)
	stream := subscribe(s, `tags: ["temp"], throttle: "1m"`)
	expect(t, stream, "ahu1/temp=null", "ahu2/temp=null")

	do(s, updatePoint("ahu1/fan", `tags: ["temp"]`), updatePoint("ahu2/temp", `tags: []`))
	s.Record(sample("ahu1/fan", 1), sample("ahu1/temp", 2), sample("ahu2/temp", 3))
	do(s, updatePoint("ahu1/temp", `tags: []`), updatePoint("ahu2/temp", `tags: ["temp"]`))
	s.Record(sample("ahu1/temp", 4))
	s.Clock.Advance(time.Minute)
	expect(t, stream, "+ahu1/fan=1", "-ahu1/temp=2", "+ahu2/temp=3")
}

func TestAfterRandomChangesEveryStreamAgreesWithTheQuery(t *testing.T) {
	t.Parallel()
	s, random := testserver.Start(t, testserver.Options{}), rand.New(rand.NewPCG(7, 7))
	building(s)
	do(s, createPoint("end", `parentKey: "hq", tags: ["a"]`))
	selections := []string{`under: "hq"`, `tags: ["a"]`, `filter: "not b and siteRef == @hq"`, `filter: "a or equipRef == @ahu2"`}
	var streams []*client.Subscription
	for _, selection := range selections {
		streams = append(streams, subscribe(s, selection))
	}
	pick := func(from ...string) string { return from[random.IntN(len(from))] }
	for i := range 120 {
		key := pick("ahu1/temp", "ahu1/fan", "ahu2/temp", "ahu2/x")
		s.Record(sample(key, i))
		do(s, pick(
			updatePoint(key, "tags: "+pick(`[]`, `["a"]`, `["b"]`, `["a", "b"]`)),
			updatePoint(key, fmt.Sprintf("parentKey: %q", pick("", "ahu1", "ahu2", "floor2"))),
			updateAsset(pick("floor2", "ahu2"), fmt.Sprintf("parentKey: %q", pick("", "hq", "depot"))),
		))
	}
	s.Record(sample("end", "reached"))

	seen := make([][]gjson.Result, len(streams))
	for i, stream := range streams {
		in := map[string]bool{}
		for last := false; !last; {
			event := stream.Next()
			key, opening := event.Get("key").Str, event.Get("[sampled,joined,left]").Raw == "[false,false,false]"
			require.True(t, opening || in[key] != event.Get("joined").Bool(), "%s: %s", selections[i], event.Raw)
			if in[key] = true; event.Get("left").Bool() {
				delete(in, key)
			}
			if opening {
				seen[i] = nil // So that it starts with the last of them.
			}
			seen[i], last = append(seen[i], event), event.Get("value").Str == "reached"
		}
		assert.Equal(t, keysOf(s, "points", selections[i]), strings.Join(slices.Sorted(maps.Keys(in)), " "))
		assert.Greater(t, len(seen[i]), 30)
	}
	s.Restart()
	for i, events := range seen {
		for _, from := range []int{0, random.IntN(len(events))} {
			resumed := subscribe(s, selections[i], events[from].Get("cursor").Str)
			for _, want := range events[from+1:] {
				require.Equal(t, want.Raw, resumed.Next().Raw, selections[i])
			}
		}
	}
}

package graph_test

import (
	"fmt"
	"os"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/fieldgraph/fieldgraph/internal/testkit/testdb"
	"github.com/fieldgraph/fieldgraph/internal/testkit/testserver"
)

const resumePoints = `subscription($after: Cursor) { pointChanged(after: $after) { cursor key value } }`

func event(key string, value any) string { return fmt.Sprintf(`{"key": %q, "value": %v}`, key, value) }

func TestAStreamOpensWithThePresentStateOfWhatItSelects(t *testing.T) {
	each(t, func(_ *testing.T, s *server) {
		s.Admin.Must(`mutation {
			a: createPoint(input: {key: "both", tags: ["temp", "cold"]}) { id }
			b: createPoint(input: {key: "one", tags: ["temp"]}) { id }
		}`)
		s.Record(sample("both", 1), sample("one", 2), sample("plain", 3))
		all := s.Admin.Subscribe(`subscription { pointChanged { key value } }`)
		byKey := s.Admin.Subscribe(`subscription { pointChanged(keys: ["plain", "future"]) { key value } }`)
		byTags := s.Admin.Subscribe(`subscription { pointChanged(tags: ["temp", "cold"]) { key value } }`)
		byBoth := s.Admin.Subscribe(`subscription { pointChanged(keys: ["plain"], tags: ["cold"]) { key value } }`)

		var crowd []vars // Long enough to be searched by key.
		for i := range 30 {
			crowd = append(crowd, sample(fmt.Sprint("other/", i), 0))
		}
		s.Record(append([]vars{sample("one", 4), sample("future", 5), sample("both", 6), sample("plain", 7), sample("future", 8)}, crowd...)...)

		all.Expect(event("both", 1), event("one", 2), event("plain", 3), event("one", 4), event("future", 5))
		byKey.Expect(event("plain", 3), event("future", 5), event("plain", 7), event("future", 8))
		byTags.Expect(event("both", 1), event("both", 6))
		byBoth.Expect(event("both", 1), event("plain", 3), event("both", 6), event("plain", 7))
	})
}

func TestEveryCursorResumesBehindItsOwnEvent(t *testing.T) {
	each(t, func(t *testing.T, s *server) {
		sub := s.Admin.Subscribe(resumePoints)
		// All at one instant, and several in one commit: neither may confuse a cursor.
		s.Record(sampleAt("a", 1, 0), sampleAt("b", 2, 0), sampleAt("a", 3, 0))
		s.Record(sampleAt("c", 4, 0))
		events := []string{event("a", 1), event("b", 2), event("a", 3), event("c", 4), event("end", 5)}
		var cursors []string
		for _, want := range events[:4] {
			cursor := sub.Expect(want)
			assert.NotContains(t, cursors, cursor)
			cursors = append(cursors, cursor)
		}
		sub.Close()
		s.Record(sample("end", 5))

		for _, restart := range []func(){func() {}, s.Restart} { // From memory, and then from the table.
			restart()
			for i, cursor := range cursors {
				resumed := s.Admin.Subscribe(resumePoints, vars{"after": cursor})
				resumed.Expect(events[i+1:]...)
				resumed.Close()
			}
		}
	})
}

func TestResumingWithinTheOpeningStateSendsItAgain(t *testing.T) {
	each(t, func(_ *testing.T, s *server) {
		s.Record(sample("a", 1), sample("b", 2))
		sub := s.Admin.Subscribe(resumePoints)
		partial, whole := sub.Expect(event("a", 1)), sub.Expect(event("b", 2))
		s.Record(sample("a", 3), sample("a", 4))

		resumed := s.Admin.Subscribe(resumePoints, vars{"after": partial})
		stillPartial := resumed.Expect(event("a", 3))
		nowWhole := resumed.Expect(event("a", 4), event("a", 4), event("b", 2))
		again := s.Admin.Subscribe(resumePoints, vars{"after": stillPartial})
		again.Expect(event("a", 4), event("a", 4), event("b", 2))

		s.Record(sample("b", 5))
		resumed.Expect(event("b", 5))
		s.Admin.Subscribe(resumePoints, vars{"after": whole}).Expect(event("a", 3), event("a", 4), event("b", 5))
		s.Admin.Subscribe(resumePoints, vars{"after": nowWhole}).Expect(event("b", 5))
	})
}

func TestSubscribersWhoJoinDuringWritesSeeNoGapAndNoRepeat(t *testing.T) {
	each(t, func(t *testing.T, s *server) {
		const writers, last = 4, 40
		var all sync.WaitGroup
		defer all.Wait()
		for w := range writers {
			all.Go(func() {
				for value := 1; value <= last; value++ {
					assert.Empty(t, s.Admin.Do(testserver.RecordSamples, vars{"samples": []vars{sample(fmt.Sprint(w), value)}}).Code())
				}
			})
		}
		var joined []func()
		for range 12 {
			sub := s.Admin.Subscribe(`subscription { pointChanged { key value opening } }`)
			joined = append(joined, func() {
				seen := map[string]int64{}
				for done := 0; done < writers; {
					e := sub.Next()
					key, value := e.Get("key").Str, e.Get("value").Int()
					if !e.Get("opening").Bool() {
						require.Equal(t, seen[key]+1, value)
					}
					if seen[key] = value; value == last {
						done++
					}
				}
			})
		}
		for _, check := range joined {
			check()
		}
	})
}

// forget lets the journal drop all that is older than its age.
func forget(t *testing.T, s *server, age time.Duration) {
	t.Helper()
	require.NoError(t, s.Services.Telemetry.Seal(t.Context()))
	s.Advance(age)
	require.NoError(t, s.Journal.Trim(t.Context()))
}

func TestACursorOlderThanTheJournalExpiresButAQuietStreamDoesNot(t *testing.T) {
	each(t, func(t *testing.T, s *server) {
		s.Record(sample("quiet", 1), sample("busy", 1))
		quiet := s.Admin.Subscribe(`subscription { pointChanged(keys: ["quiet"]) { cursor key value } }`)
		old := quiet.Expect(event("quiet", 1))
		s.Record(sample("busy", 2))

		forget(t, s, 59*time.Minute)
		s.Admin.Subscribe(resumePoints, vars{"after": old}).Expect(event("busy", 2))
		forget(t, s, 2*time.Minute)
		assert.Equal(t, "CURSOR_EXPIRED", s.Admin.Subscribe(resumePoints, vars{"after": old}).Failure())

		s.Admin.Subscribe(resumePoints).Expect(event("busy", 2), event("quiet", 1))
		s.Record(sample("quiet", 2))
		quiet.Expect(event("quiet", 2))
		assert.Equal(t, `[1,2]`, historyOf(s.Admin, "busy"))
	}, "--journal-max-age=1h")
}

func TestForeignAndMalformedCursorsAreRefused(t *testing.T) {
	s := start(t)
	other := testserver.Start(t, options{})
	other.Record(sample("p", 1))
	s.Record(sample("p", 1))
	foreign := other.Admin.Subscribe(resumePoints).Expect(event("p", 1))
	assert.Equal(t, "CURSOR_EXPIRED", s.Admin.Subscribe(resumePoints, vars{"after": foreign}).Failure())
	assert.Equal(t, "INVALID", s.Admin.Subscribe(resumePoints, vars{"after": "nonsense"}).Failure())
}

func TestThrottleSendsEachPointsNewestStateOnceAPeriod(t *testing.T) {
	each(t, func(_ *testing.T, s *server) {
		s.Record(sample("a", 0), sample("b", 0))
		sub := s.Admin.Subscribe(`subscription { pointChanged(throttle: "10s") { cursor key value } }`)
		sub.Expect(event("a", 0), event("b", 0))

		s.Record(sample("a", 1), sample("b", 1))
		s.Advance(9 * time.Second)
		s.Record(sample("b", 2), sample("a", 2), sample("a", 3))
		s.Advance(time.Second)
		cursor := sub.Expect(event("b", 2))
		sub.Expect(event("a", 3))

		s.Admin.Subscribe(`subscription($after: Cursor) { pointChanged(throttle: "10s", after: $after) { key value } }`,
			vars{"after": cursor}).Expect(event("a", 3))
		s.Advance(time.Minute)
		s.Record(sample("b", 4))
		sub.Expect(event("b", 4))
	})
}

// Far more than the socket buffers and the journal's memory hold.
func flood(s *server, key string) (count int) {
	padding := strings.Repeat("x", 4000)
	for range 25 {
		var samples []vars
		for range 200 {
			count++
			samples = append(samples, sample(key, fmt.Sprint(count, " ", padding)))
		}
		s.Record(samples...)
	}
	return count
}

func TestAReaderThatStallsLagsAndHoldsUpNobody(t *testing.T) {
	each(t, func(t *testing.T, s *server) {
		stalled := s.Admin.Subscribe(`subscription { pointChanged(keys: ["text"]) { value } }`)
		prompt := s.Admin.Subscribe(`subscription { pointChanged(keys: ["other"]) { key value } }`)
		count := flood(s, "text")
		s.Record(sample("other", 1))
		prompt.Expect(event("other", 1))
		for i := 1; i <= count; i++ {
			number, _, _ := strings.Cut(stalled.Next().Get("value").Str, " ")
			require.Equal(t, fmt.Sprint(i), number)
		}
	})
}

func TestAReaderThatTheJournalLeavesBehindIsTold(t *testing.T) {
	s := start(t, "--journal-max-size=1MiB")
	stalled := s.Admin.Subscribe(`subscription { pointChanged { value } }`)
	count := flood(s, "text")
	forget(t, s, time.Minute)

	message, received := stalled.Message(), 0
	for ; message.Get("type").Str == "next"; message = stalled.Message() {
		received++
		number, _, _ := strings.Cut(message.Get("payload.data.pointChanged.value").Str, " ")
		require.Equal(t, fmt.Sprint(received), number)
		require.Less(t, received, count)
	}
	assert.Equal(t, "CURSOR_EXPIRED", message.Get("payload.0.extensions.code").Str)
}

func TestACursorFromAFutureThatARestoreUndidHasExpired(t *testing.T) {
	t.Parallel()
	live, backup := testdb.SQLite(t), testdb.NewSQLite(t)
	s := testserver.Start(t, options{DB: live})
	sub := s.Admin.Subscribe(resumePoints)
	s.Record(sample("p", 1))
	kept := sub.Expect(event("p", 1))
	sub.Close()
	s.Stop()
	require.NoError(t, os.CopyFS(backup.Dir, os.DirFS(live.Dir)))
	s.Resume()
	s.Record(sample("p", 2))
	undone := s.Admin.Subscribe(resumePoints).Expect(event("p", 2))

	restored := testserver.Start(t, options{DB: backup})
	restored.Advance(time.Minute)
	for _, value := range []int{3, 4, 5} {
		restored.Record(sample("p", value))
	}
	assert.Equal(t, "CURSOR_EXPIRED", restored.Admin.Subscribe(resumePoints, vars{"after": undone}).Failure())
	restored.Admin.Subscribe(resumePoints, vars{"after": kept}).Expect(event("p", 3))
}

func TestOpeningStatesThatAreNotReadAreBounded(t *testing.T) {
	s := start(t, "--max-opening=3000")
	for batch := range 10 { // So large that a client which does not read cannot be sent the half.
		var samples []vars
		for i := range 200 {
			samples = append(samples, sample(fmt.Sprint(batch, "/", i), strings.Repeat("x", 4000)))
		}
		s.Record(samples...)
	}
	stalled := s.Admin.Connect()
	stalled.Send(vars{"id": "1", "type": "subscribe", "payload": vars{"query": `subscription { pointChanged { a: value b: value c: value d: value } }`}})
	stalled.Read()
	assert.Equal(t, "RATE_LIMITED", s.Admin.Subscribe(resumePoints).Failure())

	onlyNews := s.Admin.Subscribe(`subscription { pointChanged(opening: false) { key value } }`)
	s.Record(sample("new", 1))
	onlyNews.Expect(event("new", 1))
}

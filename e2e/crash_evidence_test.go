package e2e

import (
	"encoding/json"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/fieldgraph/fieldgraph/internal/testkit/client"
)

// evidence is what the clients were told before the crashes, and what the server says after them.
type evidence struct {
	Writers []*writer
	// Notes are the operator's.
	Notes          map[string]string
	Points, Alarms streams

	History map[string][]int64
	Current map[string]int64
	// Raised has the alarms of each point, oldest first.
	Raised map[string][]storedAlarm
}

// streams is the events of one subscription: as they came across the crashes, and in one go afterwards.
type streams struct{ Resumed, Replayed []string }

type storedAlarm struct {
	ID, PointKey         string
	TriggerValue         int64
	Active, Acknowledged bool
	AcknowledgedBy, Note string
}

func (c *crashes) gatherEvidence() evidence {
	record(c.server.Admin, marker, 0)
	e := evidence{
		Writers: c.writers, Notes: c.operator.notes, Points: c.finish(c.points), Alarms: c.finish(c.alarms),
		History: map[string][]int64{}, Current: map[string]int64{}, Raised: c.readAlarms(),
	}
	for _, w := range c.writers {
		for _, key := range w.Keys {
			e.Current[key], e.History[key] = c.readPoint(key)
		}
	}
	return e
}

func (c *crashes) finish(f *follower) streams {
	replay := &follower{query: f.query, first: f.first}
	for _, each := range []*follower{f, replay} {
		require.NoError(c.t, each.follow(patiently(c.t), each.resume(c.server.Admin)))
	}
	return streams{Resumed: f.events, Replayed: replay.events}
}

func (c *crashes) readPoint(key string) (current int64, history []int64) {
	vars := client.Vars{"key": key, "to": time.Now().Add(time.Hour)}
	for {
		point := c.server.Admin.Must(`query($key: String!, $to: Time!, $after: Cursor) { point(key: $key) {
			value history(from: "2020-01-01T00:00:00Z", to: $to, after: $after) { samples { value } next } } }`, vars).Get("point")
		for _, value := range point.Get("history.samples.#.value").Array() {
			history = append(history, value.Int())
		}
		if vars["after"] = point.Get("history.next").Value(); vars["after"] == nil {
			return point.Get("value").Int(), history
		}
	}
}

func (c *crashes) readAlarms() map[string][]storedAlarm {
	byPoint, vars := map[string][]storedAlarm{}, client.Vars{}
	for {
		page := c.server.Admin.Must(`query($after: Cursor) { alarms(after: $after) { pageInfo { hasNextPage endCursor }
			edges { node { id pointKey triggerValue active acknowledged acknowledgedBy note } } } }`, vars).Get("alarms")
		var alarms []storedAlarm
		require.NoError(c.t, json.Unmarshal([]byte(page.Get("edges.#.node").Raw), &alarms))
		for _, a := range alarms {
			byPoint[a.PointKey] = append(byPoint[a.PointKey], a)
		}
		if !page.Get("pageInfo.hasNextPage").Bool() {
			return byPoint
		}
		vars["after"] = page.Get("pageInfo.endCursor").Str
	}
}

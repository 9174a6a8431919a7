package e2e

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"sync/atomic"

	"github.com/tidwall/gjson"

	"github.com/fieldgraph/fieldgraph/internal/testkit/client"
)

const (
	writerCount     = 4
	pointsPerWriter = 10
)

// errCutOff is how each client ends, unless the server gave it a wrong answer.
var errCutOff = errors.New("the connection broke")

// call returns the data of an operation that has to succeed for as long as the server lives.
func call(ctx context.Context, via *http.Client, as *client.Client, query string, vars client.Vars) (gjson.Result, error) {
	response, err := post(ctx, via, as, query, vars)
	if err != nil {
		return gjson.Result{}, fmt.Errorf("%w: %w", errCutOff, err)
	}
	if response.Get("errors").Exists() || !response.Get("data").IsObject() {
		return gjson.Result{}, fmt.Errorf("%s was answered with %s", query, response.Raw)
	}
	return response.Get("data"), nil
}

// writer gives all of its points the same value in each call, and never the same value again. It
// leaves their times to the server, so that a sample stored twice would show as two.
type writer struct {
	Keys []string
	// Sent has the value of each call, and Confirmed of each that was answered.
	Sent, Confirmed []int64
}

func newWriter(number int) *writer {
	w := &writer{}
	for i := range pointsPerWriter {
		w.Keys = append(w.Keys, fmt.Sprintf("writer-%d/%d", number, i))
	}
	return w
}

// nextValue counts the calls, and changes sign at every third. The first point's alarm limit is 0.
func (w *writer) nextValue() int64 {
	n := int64(len(w.Sent))
	if n/3%2 == 1 {
		return -(n + 1)
	}
	return n + 1
}

func (w *writer) write(ctx context.Context, via *http.Client, as *client.Client, answered func()) error {
	for {
		value := w.nextValue()
		var samples []client.Vars
		for _, key := range w.Keys {
			samples = append(samples, client.Vars{"key": key, "value": value})
		}
		w.Sent = append(w.Sent, value)
		data, err := call(ctx, via, as, recordSamples, client.Vars{"samples": samples})
		if err != nil {
			return err
		}
		if data.Get("recordSamples.accepted").Int() != pointsPerWriter {
			return fmt.Errorf("%d new samples were answered with %s", pointsPerWriter, data.Raw)
		}
		w.Confirmed = append(w.Confirmed, value)
		answered()
	}
}

// operator acknowledges the writers' alarms, newest first, so that some are still active.
type operator struct {
	// notes has the note of each acknowledgement that was answered, by the alarm's id.
	notes           map[string]string
	hasAcknowledged atomic.Bool
}

func (o *operator) acknowledgeAlarms(ctx context.Context, via *http.Client, as *client.Client) error {
	for {
		data, err := call(ctx, via, as,
			`{ alarms(last: 1, where: {acknowledged: false, pointKeyHasPrefix: "writer"}) { edges { node { id } } } }`, nil)
		if err != nil {
			return err
		}
		id := data.Get("alarms.edges.0.node.id").Str
		if id == "" {
			continue
		}
		note := "seen " + id
		_, err = call(ctx, via, as, `mutation($id: ID!, $note: String) { acknowledgeAlarm(id: $id, note: $note) { id } }`,
			client.Vars{"id": id, "note": note})
		if err != nil {
			return err
		}
		o.notes[id] = note
		o.hasAcknowledged.Store(true)
	}
}

// follower keeps the events of one subscription across the server's runs.
type follower struct {
	query string
	// first is the cursor behind the opening state, and events are those since, as JSON.
	first  string
	events []string
}

func newFollower(as *client.Client, openingEvents int, query string) *follower {
	f, subscription := &follower{query: query}, as.Subscribe(query)
	defer subscription.Close()
	for range openingEvents {
		f.first = subscription.Next().Get("cursor").Str
	}
	return f
}

// resume subscribes from the last cursor, and leaves all reading to the caller.
func (f *follower) resume(as *client.Client) *client.Socket {
	cursor := f.first
	if len(f.events) > 0 {
		cursor = gjson.Get(f.events[len(f.events)-1], "cursor").Str
	}
	socket := as.Connect()
	socket.Send(client.Vars{"id": "1", "type": "subscribe", "payload": client.Vars{"query": f.query, "variables": client.Vars{"after": cursor}}})
	return socket
}

// follow keeps events until the socket breaks, or returns nil behind one about the marker.
func (f *follower) follow(ctx context.Context, socket *client.Socket) error {
	defer socket.Close()
	for {
		_, text, err := socket.Conn.Read(ctx)
		if err != nil {
			return fmt.Errorf("%w: %w", errCutOff, err)
		}
		message := gjson.ParseBytes(text)
		if message.Get("type").Str != "next" || message.Get("payload.errors").Exists() {
			return fmt.Errorf("want an event, got %s", text)
		}
		event := message.Get("payload.data.*")
		f.events = append(f.events, event.Raw)
		if event.Get("key").Str == marker || event.Get("alarm.pointKey").Str == marker {
			return nil
		}
	}
}

func (f *follower) forget(events int) { f.events = f.events[:max(0, len(f.events)-events)] }

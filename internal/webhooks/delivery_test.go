package webhooks_test

import (
	"context"
	"fmt"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"github.com/tidwall/gjson"

	"github.com/fieldgraph/fieldgraph/ent/webhook"
	"github.com/fieldgraph/fieldgraph/ent/webhookdelivery"
	"github.com/fieldgraph/fieldgraph/internal/platform/access"
	"github.com/fieldgraph/fieldgraph/internal/platform/store"
	"github.com/fieldgraph/fieldgraph/internal/testkit/receiver"
	"github.com/fieldgraph/fieldgraph/internal/testkit/testserver"
)

// deliveries returns a part of each of a webhook's deliveries, newest first.
func (r *rig) deliveries(path, part string) string {
	r.t.Helper()
	return r.Admin.Must(`query($id: ID) { webhookDeliveries(webhookId: $id) { edges { node {
		id uuid event status nextAttemptAt attempts { number outcome httpStatus error time }
	} } } }`, vars{"id": r.ids[path]}).Get("webhookDeliveries.edges.#.node." + part).Raw
}

func TestEachFormatRetriesOnItsSchedule(t *testing.T) {
	r := start(t)
	r.watch("p", "WARNING")
	for path, status := range map[string]int{"/crate": 404, "/sense": 500, "/refused": 400} {
		r.to.Answer(path, status)
	}
	r.hook("/crate", ``)
	r.hook("/sense", `format: OPENSENSE`)
	r.hook("/refused", `format: OPENSENSE`)
	r.record(10, "p")

	const second = time.Second
	due := map[string][]time.Duration{
		"/crate": {0, 5 * second, 35 * second, 155 * second}, "/sense": {0, 30 * second, 150 * second, 750 * second, 4350 * second}, "/refused": {0},
	}
	began := r.Clock.Now()
	for _, seconds := range []time.Duration{4, 5, 29, 30, 34, 35, 149, 150, 154, 155, 749, 750, 4349, 4350, 20000} {
		r.after(began.Add(seconds * second).Sub(r.Clock.Now()))
	}
	for path, want := range due {
		var got []time.Duration
		for _, at := range gjson.Get(r.deliveries(path, "attempts"), "0.#.time").Array() {
			got = append(got, at.Time().Sub(began))
		}
		assert.Equal(t, want, got, path)
		assert.Equal(t, `["FAILED"]`, r.deliveries(path, "status"))
	}
	for i, request := range r.to.Take("/sense") {
		assert.Equal(t, fmt.Sprintf("[%q]", request.DeliveryID()), r.deliveries("/sense", "uuid"))
		assert.Equal(t, fmt.Sprintf(`[%q,%d]`, request.DeliveryID(), i+1), request.Get("delivery.[id,attempt]").Raw)
	}
}

func TestAClearNeverOvertakesItsRaise(t *testing.T) {
	testserver.Each(t, options, func(t *testing.T, s *testserver.Server) {
		r := newRig(t, s)
		r.watch("p", "CRITICAL")
		r.watch("q", "CRITICAL")
		r.hook("/pager", `format: PAGERDUTY, secret: "key", events: [ALARM_RAISED]`)
		r.to.Answer("/pager", 500)
		r.record(10, "p")
		r.record(0, "p")
		assert.Equal(t, []string{"trigger"}, r.heard("/pager", "event_action"))
		r.to.Answer("/pager", 202)
		r.after(5 * time.Second)
		sent := r.to.Take("/pager")
		require.Len(t, sent, 2)
		assert.Equal(t, "resolve", sent[1].Get("event_action").Str)
		assert.Equal(t, "opencrate-alarm-"+r.alarmOf("p"), sent[1].Get("dedup_key").Str)

		raise := r.Admin.Must(`{ webhookDeliveries(last: 1) { edges { node { id } } } }`).Get("webhookDeliveries.edges.0.node.id").Str
		r.do(`redeliverWebhook(deliveryId: %s) { id }`, raise)
		r.after(0)
		assert.Equal(t, sent, r.to.Take("/pager"), "the resolve follows again, and the ids are the same")

		// Retry-After holds the whole webhook, and for an hour at most.
		r.to.Answer("/pager", 429, "Retry-After", "86400")
		r.do(`redeliverWebhook(deliveryId: %s) { id }`, raise)
		r.Admin.Refused("CONFLICT", "still pending", `mutation($id: ID!) { redeliverWebhook(deliveryId: $id) { id } }`, vars{"id": raise})
		assert.Len(t, r.events("/pager"), 1)
		r.to.Answer("/pager", 202)
		r.record(10, "q")
		r.after(59 * time.Minute)
		assert.Empty(t, r.events("/pager"))
		r.Admin.Expect(`{"webhooks": [{"pendingCount": 3}]}`, `{ webhooks { pendingCount } }`)
		r.after(time.Minute)
		assert.Len(t, r.events("/pager"), 3)

		// The log is bounded, but keeps a raise whose clear is owed.
		r.write(func(context.Context, *store.Tx) error { r.Services.Webhooks.SetBounds(100, 1); return nil })
		r.record(10, "p")
		r.record(0, "p")
		r.after(0)
		assert.Equal(t, `["ALARM_CLEARED","ALARM_RAISED"]`, r.deliveries("/pager", "event"))
		r.Admin.Expect(`{"webhookAttempts": [{"httpStatus": 202}, {"httpStatus": 202}]}`, `{ webhookAttempts { httpStatus } }`)
	})
}

func TestAHungReceiverHoldsUpNoOtherAndItsBacklogIsBounded(t *testing.T) {
	r := start(t)
	keys := []string{"a", "b", "c", "d", "e", "f"}
	for _, key := range keys {
		r.watch(key, "WARNING")
	}
	r.hook("/hung", ``)
	r.hook("/well", ``)
	r.to.Answer("/hung", receiver.Hang)
	r.write(func(context.Context, *store.Tx) error { r.Services.Webhooks.SetBounds(5, 1000); return nil })
	for _, some := range [][]string{keys[:3], keys[3:]} {
		r.record(10, some...)
		r.to.Await("/well", 3)
		r.Admin.Await(`{"webhook":{"pendingCount":0}}`, `query($id: ID!) { webhook(id: $id) { pendingCount } }`, vars{"id": r.ids["/well"]})
	}
	r.record(0, keys...)
	r.to.Await("/well", 6)
	r.to.Await("/hung", 4)
	r.Admin.Expect(`{"webhook": {"pendingCount": 10, "droppedCount": 1}}`,
		`query($id: ID!) { webhook(id: $id) { pendingCount droppedCount } }`, vars{"id": r.ids["/hung"]})

	assert.LessOrEqual(t, r.Store.WebhookDelivery.Query().
		Where(webhookdelivery.InFlight(true), webhookdelivery.HasWebhookWith(webhook.Name("/hung"))).CountX(access.System(t.Context())), 4)

	r.Stop()
	r.to.Take("/hung")
	r.to.Answer("/hung", 200)
	r.Resume()
	r.after(time.Hour)
	assert.NotRegexp(t, "PENDING|FAILED", r.deliveries("/hung", "status"))
	assert.Len(t, r.to.Take("/hung"), 10, "a stop loses nothing")
}

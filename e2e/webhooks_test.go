package e2e

import (
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/fieldgraph/fieldgraph/internal/platform/store"
	"github.com/fieldgraph/fieldgraph/internal/testkit/client"
	"github.com/fieldgraph/fieldgraph/internal/testkit/process"
	"github.com/fieldgraph/fieldgraph/internal/testkit/receiver"
	"github.com/fieldgraph/fieldgraph/internal/testkit/testdb"
)

func TestPendingWebhooksAreDeliveredAfterSIGKILL(t *testing.T) {
	testdb.Each(t, func(t *testing.T, db store.Config) {
		to, server := receiver.Start(t), process.Serve(t, db, receiver.Allow)
		to.Answer("/flying", receiver.Hang)
		to.Answer("/waiting", 503, "Retry-After", "2")
		for _, path := range []string{"/flying", "/waiting"} {
			server.Admin.Must(`mutation($url: String!) { createWebhook(input: {name: "h", url: $url, format: NTFY}) { id } }`,
				client.Vars{"url": to.URL + path})
		}
		record(server.Admin, "boiler", 50)
		watchHighLimit(server.Admin, "boiler", 90)
		record(server.Admin, "boiler", 95)
		raises := map[string]receiver.Request{"/flying": to.Await("/flying", 1)[0], "/waiting": to.Await("/waiting", 1)[0]}
		server.Admin.Await(`{"webhookAttempts":[{"httpStatus":503}]}`, `{ webhookAttempts(first: 1) { httpStatus } }`)
		record(server.Admin, "boiler", 50) // The kill may come before anything has followed from this.

		server.Kill()
		for path := range raises {
			to.Answer(path, 200)
			to.Take(path)
		}
		server.Restart()
		server.Admin.Await(`{"webhookDeliveries":{"totalCount":4}}`, `{ webhookDeliveries(status: DELIVERED) { totalCount } }`)
		for path, raise := range raises {
			sent := to.Await(path, 2)
			assert.Equal(t, raise, sent[0], "the same body and the same delivery id")
			assert.NotEmpty(t, raise.DeliveryID())
			assert.Equal(t, "Alarm cleared: boiler", sent[len(sent)-1].Header.Get("Title"))
		}
	})
}

package devices_test

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/fieldgraph/fieldgraph/gateways/bacnet/bacnettest"
	"github.com/fieldgraph/fieldgraph/gateways/bacnet/codec"
	"github.com/fieldgraph/fieldgraph/internal/testkit/client"
	"github.com/fieldgraph/fieldgraph/internal/testkit/testserver"
)

const (
	lastReported = `{ alarms(last: 1, where: {kind: EXTERNAL}) { edges { node { active acknowledgedBy deviceAcknowledgement } } } }`
	acknowledge  = `mutation { acknowledgeAlarms(where: {kind: EXTERNAL}) }`
)

func oneAlarm(fields string) string { return `{"alarms":{"edges":[{"node":{` + fields + `}}]}}` }

func TestEventsBecomeAlarmsAndAcknowledgementsGoBothWays(t *testing.T) {
	testserver.Each(t, withBacnet, func(t *testing.T, server *testserver.Server) {
		s := openSite(t, server)
		s.ahu.Misbehave(bacnettest.Faults{NoEventInformation: true}) // Notifications alone must do.
		s.ahu.AddRecipient(s.gateway(), true)
		stamp := s.ahu.Raise(supplyTemp, codec.StateHighLimit, "Too warm")
		s.await(oneAlarm(`"pointKey":"ahu/analog-input-1","severity":"CRITICAL","message":"Too warm","deviceAcknowledgement":"AWAITED"`),
			`{ alarms { edges { node { pointKey severity message deviceAcknowledgement } } } }`)
		id := s.Admin.Must(`{ alarms { edges { node { id } } } }`).Get("alarms.edges.0.node.id").Str
		s.Admin.Must(`mutation($id: ID!) { acknowledgeAlarm(id: $id) { id } }`, client.Vars{"id": id})
		s.await(oneAlarm(`"active":true,"acknowledgedBy":"admin","deviceAcknowledgement":"CONFIRMED"`), lastReported)
		require.Len(t, s.ahu.Acknowledgements(), 1)
		assert.Equal(t, stamp, s.ahu.Acknowledgements()[0].TimeStamp)
		s.ahu.Raise(supplyTemp, codec.StateNormal, "")
		s.await(oneAlarm(`"active":false,"acknowledgedBy":"admin","deviceAcknowledgement":"CONFIRMED"`), lastReported)

		s.ahu.Raise(supplyTemp, codec.StateLowLimit, "")
		s.ahu.AcknowledgeLocally(supplyTemp, codec.StateLowLimit)
		s.await(oneAlarm(`"active":true,"acknowledgedBy":"(at the device)","deviceAcknowledgement":"CONFIRMED"`), lastReported)
		s.ahu.Raise(supplyTemp, codec.StateNormal, "")
		s.await(oneAlarm(`"active":false,"acknowledgedBy":"(at the device)","deviceAcknowledgement":"CONFIRMED"`), lastReported)

		// An object that is no point has its alarms too, and they are no orphans to be swept.
		s.Admin.Must(`mutation { deletePoint(key: "ahu/analog-value-1") }`)
		s.Admin.Must(`mutation { writePoint(key: "ahu/analog-output-1", value: 1) { id } }`) // The new poller runs.
		s.ahu.Raise(setpoint, codec.StateOffnormal, "")
		const active = `{ alarms(where: {active: true}) { edges { node { message point { id } } } } }`
		s.await(oneAlarm(`"message":"analog-value-1 of AHU 1 is not normal","point":null`), active)
		s.Advance(2 * time.Minute)
		s.Admin.Expect(oneAlarm(`"message":"analog-value-1 of AHU 1 is not normal","point":null`), active)

		s.ahu.Misbehave(bacnettest.Faults{Silent: true})
		s.awaitOnline(false)
		s.Admin.Must(acknowledge)
		s.Restart()
		s.ahu.Misbehave(bacnettest.Faults{})
		s.await(oneAlarm(`"active":true,"acknowledgedBy":"admin","deviceAcknowledgement":"CONFIRMED"`), lastReported)
		assert.Len(t, s.ahu.Acknowledgements(), 2)
		s.Admin.Expect(`{"alarms": {"totalCount": 3}}`, `{ alarms(where: {kind: EXTERNAL}) { totalCount } }`)

		s.Admin.Must(`mutation { releasePoint(key: "ahu/analog-output-1") { id } deleteDevice(key: "ahu") }`)
		s.await(`{"alarms":{"edges":[]}}`, active)
	})
}

func TestMissedNotificationsAreMadeUpFor(t *testing.T) {
	s := startSite(t) // It is no recipient.
	s.ahu.Misbehave(bacnettest.Faults{Silent: true})
	s.ahu.Raise(valve, codec.StateHighLimit, "")
	s.ahu.Raise(valve, codec.StateNormal, "")
	s.ahu.Misbehave(bacnettest.Faults{})
	s.await(oneAlarm(`"active":false,"acknowledgedBy":null,"deviceAcknowledgement":"AWAITED"`), lastReported)
	s.Admin.Must(acknowledge)
	s.await(oneAlarm(`"active":false,"acknowledgedBy":"admin","deviceAcknowledgement":"CONFIRMED"`), lastReported)

	s.ahu.Raise(supplyTemp, codec.StateHighLimit, "")
	s.await(oneAlarm(`"active":true,"acknowledgedBy":null,"deviceAcknowledgement":"AWAITED"`), lastReported)
	s.ahu.AcknowledgeLocally(supplyTemp, codec.StateHighLimit)
	s.await(oneAlarm(`"active":true,"acknowledgedBy":"(at the device)","deviceAcknowledgement":"CONFIRMED"`), lastReported)

	// A device that forgets an alarm has not had it seen.
	s.ahu.Raise(supplyTemp, codec.StateLowLimit, "")
	s.await(oneAlarm(`"active":true,"acknowledgedBy":null,"deviceAcknowledgement":"AWAITED"`), lastReported)
	s.ahu.AddObject(bacnettest.Object{ID: supplyTemp})
	s.await(oneAlarm(`"active":false,"acknowledgedBy":null,"deviceAcknowledgement":"NOT_REQUIRED"`), lastReported)
	s.Admin.Expect(`{"alarms": {"totalCount": 3}}`, `{ alarms(where: {kind: EXTERNAL}) { totalCount } }`)
}

func TestRealmsWithTheSameInstanceGetOnlyTheirOwnNotifications(t *testing.T) {
	s := startSite(t)
	tenant, theirs := s.Realm("tenant", "127.0.0.1/32"), bacnettest.Start(t, airHandler())
	tenant.Must(createBacnet, client.Vars{"address": theirs.Addr().String()})
	tenant.Await(`{"device":{"online":true}}`, `{ device(key: "ahu") { online } }`)
	for message, device := range map[string]*bacnettest.Device{"ours": s.ahu, "theirs": theirs} {
		device.Misbehave(bacnettest.Faults{NoEventInformation: true})
		device.AddRecipient(s.gateway(), true)
		device.Raise(supplyTemp, codec.StateHighLimit, message)
		s.until("the confirmation", func() bool { return device.Confirmations() > 0 })
	}
	const messages = `{ alarms { edges { node { message } } } }`
	s.Admin.Await(oneAlarm(`"message":"ours"`), messages)
	tenant.Await(oneAlarm(`"message":"theirs"`), messages)
	tenant.Must(acknowledge)
	s.until("the acknowledgement", func() bool { return len(theirs.Acknowledgements()) == 1 })
	assert.Empty(t, s.ahu.Acknowledgements())
}

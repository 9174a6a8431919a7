package commissioning_test

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/fieldgraph/fieldgraph/gateways/modbus/modbustest"
	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/testkit/client"
	"github.com/fieldgraph/fieldgraph/internal/testkit/testserver"
)

type vars = client.Vars

const (
	start   = `mutation { startCommissioning(deviceKey: "ahu", note: "first visit") { id } }`
	signOff = `mutation($id: ID!) { signOffCommissioning(id: $id, note: "done") { signedOffBy signedOffAt signOffNote } }`
	discard = `mutation($id: ID!) { deleteCommissioningSession(id: $id) }`
)

func mark(verb, id, note string) string {
	return fmt.Sprintf(`mutation { item: %sCommissioningItem(id: %q, note: %q) { state note markedBy reading { value unit status } } }`, verb, id, note)
}

// site is a device with a sensor that has an alarm rule, a setpoint, and an open session.
type site struct {
	*client.Client
	slave   *modbustest.Slave
	session vars
}

func newSite(t *testing.T, s *testserver.Server) site {
	slave := modbustest.Start(t)
	slave.Set(model.TableHolding, 0, 21, 18)
	s.Admin.Must(`mutation($url: String!) {
		createModbusDevice(input: {key: "ahu", name: "Air handler", url: $url, timeout: "1m", points: [
			{name: "temp", address: 0, unit: "°C", noValue: ["0xFFFF"]}, {name: "set", address: 1, writable: true}
		]}) { id }
		createAlarmRule(input: {pointKey: "ahu/temp", kind: HIGH_LIMIT, limit: 30}) { id }
	}`, vars{"url": slave.URL})
	s.Admin.Await(`{"point":{"value":21}}`, `{ point(key: "ahu/temp") { value } }`)
	return site{s.Admin, slave, vars{"id": s.Admin.Must(start).Get("startCommissioning.id").Str}}
}

// checklist returns the items as texts, and their ids.
func (s site) checklist() (texts, ids []string) {
	data := s.Must(`query($id: ID!) { commissioningSession(id: $id) { items { edges { node { id kind pointKey state } } } } }`, s.session)
	for _, item := range data.Get("commissioningSession.items.edges.#.node").Array() {
		texts = append(texts, fmt.Sprint(item.Get("kind"), " ", item.Get("pointKey"), " ", item.Get("state")))
		ids = append(ids, item.Get("id").Str)
	}
	return texts, ids
}

func TestADeviceIsCheckedSignedOffAndOutlivedByItsRecord(t *testing.T) {
	testserver.Each(t, testserver.Options{}, func(t *testing.T, s *testserver.Server) {
		site := newSite(t, s)
		operator, _ := s.User("olga", "operator")
		texts, ids := site.checklist()
		require.Equal(t, []string{"READ ahu/temp OPEN", "ALARM ahu/temp OPEN", "READ ahu/set OPEN", "WRITE ahu/set OPEN"}, texts)
		operator.Refused("CONFLICT", "has the open session", start)

		operator.Expect(`{"item": {"state": "VERIFIED", "note": null, "markedBy": "olga", "reading": {"value": 21, "unit": "°C", "status": []}}}`,
			mark("verify", ids[0], ""))
		operator.Refused("INVALID", "to fail an item, give a note", mark("fail", ids[1], " "))
		operator.Refused("INVALID", "to defer an item, give a note", mark("defer", ids[1], ""))
		operator.Refused("INVALID", "the limit is 4096", mark("defer", ids[1], strings.Repeat("x", 4097)))
		operator.Must(mark("fail", ids[1], "no horn"))
		operator.Must(mark("defer", ids[3], "in use"))
		site.Expect(`{"commissioningSession": {
			"progress": {"total": 4, "open": 1, "verified": 1, "failed": 1, "deferred": 1},
			"failed": {"totalCount": 1, "edges": [{"node": {"note": "no horn", "alarmKind": "HIGH_LIMIT", "rule": {"limit": 30}}}]},
			"reads": {"totalCount": 2, "pageInfo": {"hasNextPage": true}}
		}}`, `query($id: ID!) { commissioningSession(id: $id) {
			progress { total open verified failed deferred }
			failed: items(state: FAILED) { totalCount edges { node { note alarmKind rule { limit } } } }
			reads: items(kind: READ, first: 1) { totalCount pageInfo { hasNextPage } }
		} }`, site.session)
		operator.Refused("CONFLICT", "1 open and 1 failed", signOff, site.session)
		operator.Must(mark("verify", ids[2], ""))
		operator.Refused("CONFLICT", "0 open and 1 failed", signOff, site.session)
		assert.JSONEq(t, `["OPEN", null]`, operator.Must(mark("reopen", ids[1], "")).Get("item.[state,note]").Raw)
		operator.Refused("CONFLICT", "1 open and 0 failed", signOff, site.session)
		operator.Must(mark("verify", ids[1], "horn wired"))
		operator.Expect(`{"signOffCommissioning": {"signedOffBy": "olga", "signedOffAt": "`+testserver.At(0)+`", "signOffNote": "done"}}`, signOff, site.session)

		const record = `query($id: ID!) { commissioningSession(id: $id) {
			deviceKey deviceName note startedBy items { edges { node { pointKey state note markedBy markedAt reading { value time } } } }
		} }`
		signed := site.Must(record, site.session).Raw
		for _, change := range []string{mark("reopen", ids[0], ""), mark("fail", ids[0], "late")} {
			site.Refused("CONFLICT", "was signed off", change)
		}
		site.Refused("CONFLICT", "was signed off", signOff, site.session)
		site.Refused("CONFLICT", "was signed off", discard, site.session)
		site.Must(`mutation { updateModbusDevice(key: "ahu", input: {name: "Other", points: [{name: "late", address: 2}]}) { id } }`)
		site.Expect(signed, record, site.session)

		second := vars{"id": site.Must(start).Get("startCommissioning.id").Str}
		site.Must(`mutation { deleteDevice(key: "ahu") }`)
		s.Restart()
		s.Admin.Expect(signed, record, site.session)
		s.Admin.Expect(`{"commissioningSession": {"device": null, "progress": {"open": 5}}}`,
			`query($id: ID!) { commissioningSession(id: $id) { device { key } progress { open } } }`, second)
		s.Admin.Refused("CONFLICT", "can only be deleted", signOff, second)
		s.Admin.Must(discard, second)
		s.Admin.Expect(`{"commissioningSessions": {"totalCount": 1}}`, `{ commissioningSessions { totalCount } }`)
		actions := s.Admin.Must(`{ auditEntries(where: {resourceTypeHasPrefix: "commission"}) { edges { node { action } } } }`)
		assert.JSONEq(t, `["start_commissioning", "verify_commission_item", "fail_commission_item", "defer_commission_item", "verify_commission_item",
			"reopen_commission_item", "verify_commission_item", "sign_off_commissioning", "start_commissioning", "delete_commissioning"]`,
			actions.Get("auditEntries.edges.#.node.action").Raw)
	})
}

func TestAnOpenChecklistFollowsItsDevice(t *testing.T) {
	testserver.Each(t, testserver.Options{}, func(t *testing.T, s *testserver.Server) {
		site := newSite(t, s)
		_, ids := site.checklist()
		for _, id := range ids {
			site.Must(mark("verify", id, ""))
		}
		site.Must(`mutation {
			updateModbusDevice(key: "ahu", input: {points: [{name: "fan", address: 2, writable: true}]}) { id }
			createAlarmRule(input: {pointKey: "ahu/set", kind: LOW_LIMIT, limit: 5}) { id }
		}`)
		site.Refused("CONFLICT", "3 open", signOff, site.session) // Nobody has read the list since.
		viewer, _ := s.User("vera", "viewer")
		viewer.Expect(`{"commissioningSession": {"progress": {"open": 3}}}`, `query($id: ID!) { commissioningSession(id: $id) { progress { open } } }`, site.session)
		texts, ids := site.checklist()
		require.Equal(t, []string{"ALARM ahu/set OPEN", "READ ahu/fan OPEN", "WRITE ahu/fan OPEN"}, texts[4:])

		site.Must(mark("fail", ids[6], "runs backwards"))
		site.Must(`mutation { deletePoint(key: "ahu/fan") }`)
		texts, _ = site.checklist()
		assert.Equal(t, []string{"ALARM ahu/set OPEN", "WRITE ahu/fan FAILED"}, texts[4:])
		site.Refused("CONFLICT", "the point was deleted", mark("verify", ids[6], ""))
		assert.Equal(t, "null", site.Must(mark("defer", ids[6], "removed")).Get("item.reading").Raw)

		rule := site.Must(`{ alarmRules(last: 1) { edges { node { id } } } }`).Get("alarmRules.edges.0.node.id").Str
		site.Must(`mutation($id: ID!) { deleteAlarmRule(id: $id) }`, vars{"id": rule})
		site.Refused("CONFLICT", "the alarm rule was deleted", mark("verify", ids[4], ""))
		site.Must(signOff, site.session)
	})
}

func TestAReadIsVerifiedOnlyWhileThePointShowsAGoodValue(t *testing.T) {
	s := testserver.Start(t, testserver.Options{})
	site := newSite(t, s)
	_, ids := site.checklist()
	for _, c := range []struct {
		spoil         func()
		shown, reason string
	}{
		{func() { site.slave.Set(model.TableHolding, 0, 0xFFFF) }, `[null,[]]`, "has no value"},
		{func() { site.slave.Remove(model.TableHolding, 0) }, `[null,["FAULT"]]`, "is FAULT"},
		{site.slave.AnswerGarbage, `[null,["DOWN","FAULT"]]`, "is DOWN"},
	} {
		c.spoil()
		require.True(t, client.Until(func() bool {
			s.Advance(time.Second)
			return site.Must(`{ point(key: "ahu/temp") { value status } }`).Get("point.[value,status]").Raw == c.shown
		}), c.shown)
		site.Refused("CONFLICT", "the READ check of ahu/temp cannot be verified: the point "+c.reason, mark("verify", ids[0], ""))
		assert.Equal(t, c.shown, site.Must(mark("fail", ids[0], c.reason)).Get("item.reading.[value,status]").Raw)
	}

	// A value from before a change of settings, which the device has not confirmed since.
	silent := modbustest.Start(t)
	site.slave.Recover()
	site.Must(`mutation { updateModbusDevice(key: "ahu", input: {maxGap: 1}) { id } }`)
	site.Await(`{"point":{"status":[]}}`, `{ point(key: "ahu/set") { status } }`)
	silent.GoSilent()
	site.Must(`mutation($url: String) { updateModbusDevice(key: "ahu", input: {url: $url}) { id } }`, vars{"url": silent.URL})
	site.Refused("CONFLICT", "the point is STALE", mark("verify", ids[2], ""))
}

func TestWhoMayChangeAChecklistAndWhen(t *testing.T) {
	s := testserver.Start(t, testserver.Options{})
	site := newSite(t, s)
	_, ids := site.checklist()
	viewer, _ := s.User("vera", "viewer")
	for code, caller := range map[string]*client.Client{"FORBIDDEN": viewer, "UNAUTHENTICATED": s.Anonymous, "NOT_FOUND": s.Realm("tenant")} {
		for _, mutation := range []string{start, mark("verify", ids[0], ""), mark("defer", ids[0], "no")} {
			caller.Refused(code, "", mutation)
		}
		caller.Refused(code, "", signOff, site.session)
		caller.Refused(code, "", discard, site.session)
	}

	const guarded = `mutation($id: ID!, $read: Time) { verifyCommissioningItem(id: $id, ifUpdatedAt: $read) { id } }`
	site.Must(guarded, vars{"id": ids[0], "read": testserver.At(0)})
	site.Refused("CONFLICT", "after you read it", guarded, vars{"id": ids[0], "read": testserver.At(0)})

	empty := site.Must(`mutation($url: String!) {
		createModbusDevice(input: {key: "bare", url: $url, points: []}) { id } startCommissioning(deviceKey: "bare") { id }
	}`, vars{"url": site.slave.URL})
	site.Refused("CONFLICT", "nothing to sign off", signOff, vars{"id": empty.Get("startCommissioning.id").Str})
}

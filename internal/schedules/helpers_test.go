package schedules_test

import (
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/fieldgraph/fieldgraph/gateways/modbus/modbustest"
	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/testkit/client"
	"github.com/fieldgraph/fieldgraph/internal/testkit/testserver"
)

type vars = client.Vars

// building is a server whose clock starts on a Monday at 10:00 UTC.
type building struct {
	*testserver.Server
	t *testing.T
}

func each(t *testing.T, test func(t *testing.T, b building)) {
	t.Helper()
	testserver.Each(t, testserver.Options{}, func(t *testing.T, s *testserver.Server) { test(t, building{s, t}) })
}

func start(t *testing.T) building {
	t.Helper()
	t.Parallel()
	return building{testserver.Start(t, testserver.Options{}), t}
}

func daily(slots string) string {
	return `weekly: [{days: [MONDAY, TUESDAY, WEDNESDAY, THURSDAY, FRIDAY, SATURDAY, SUNDAY], slots: [` + slots + `]}]`
}

func (b building) step() {
	b.t.Helper()
	require.NoError(b.t, b.Services.Schedules.Step(b.t.Context()))
}

func (b building) pass(d time.Duration) {
	b.t.Helper()
	b.Clock.Advance(d)
	b.step()
}

// sleepUntil has the server be down until a time.
func (b building) sleepUntil(text string) {
	b.t.Helper()
	when, err := model.ParseTime(text)
	require.NoError(b.t, err)
	b.Stop()
	b.Clock.Advance(when.Sub(b.Clock.Now()))
	b.Resume()
	b.step()
}

// eventually lets seconds pass until something holds, for what takes polls and retries.
func (b building) eventually(holds func() bool) {
	b.t.Helper()
	require.True(b.t, client.Until(func() bool {
		b.Clock.Advance(time.Second)
		return holds()
	}))
}

// mutate runs mutations, and lets the schedules follow.
func (b building) mutate(fields string) {
	b.t.Helper()
	b.Admin.Must(`mutation { ` + fields + ` }`)
	b.step()
}

// schedule creates an analog schedule, and returns its id in quotes.
func (b building) schedule(name, settings string) string {
	b.t.Helper()
	id := b.Admin.Must(`mutation { createSchedule(input: {name: "` + name + `", valueType: ANALOG, ` + settings + `}) { id } }`).Get("createSchedule.id").Raw
	b.step()
	return id
}

// The timings of devices.
const (
	patient  = `pollEvery: "1h", timeout: "30s"`
	watchful = `pollEvery: "2s", timeout: "300ms"`
)

// device is a Modbus slave with the one writable point <key>/sp, which reads 5 at first.
type device struct{ *modbustest.Slave }

func (b building) device(key, timing string) device {
	b.t.Helper()
	d := device{modbustest.Start(b.t)}
	d.Set(model.TableHolding, 0, 5)
	b.Admin.Must(`mutation($key: String!, $url: String!) {
		createModbusDevice(input: {key: $key, url: $url, `+timing+`, points: [{name: "sp", address: 0, writable: true}]}) { id }
	}`, vars{"key": key, "url": d.URL})
	b.Admin.Await(`{"point":{"value":5}}`, `{ point(key: "`+key+`/sp") { value } }`)
	return d
}

func (d device) register() int { return int(d.Get(model.TableHolding, 0, 1)[0]) }

// expect checks the register, and how many writes the device has had in all.
func (d device) expect(t *testing.T, register, writes int) {
	t.Helper()
	require.Equal(t, [2]int{register, writes}, [2]int{d.register(), len(d.Writes())}, "register and writes")
}

func (b building) problems(key string) string {
	b.t.Helper()
	return b.Admin.Must(`{ point(key: "` + key + `") { scheduleAssignments { problem } } }`).Get("point.scheduleAssignments.#.problem").Raw
}

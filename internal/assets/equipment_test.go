package assets_test

import (
	"context"
	"fmt"
	"net/http"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/fieldgraph/fieldgraph/gateways/modbus/modbustest"
	"github.com/fieldgraph/fieldgraph/internal/platform/store"
)

func createPolled(key, url string) string {
	return fmt.Sprintf(`createModbusDevice(input: {key: %q, url: %q, enabled: false, points: [{name: "p", address: 0}]}) { id }`, key, url)
}

func createPushed(s *server, key, site string) {
	do(s,
		fmt.Sprintf(`createPushedDevice(input: {key: %q, localId: %[1]q, siteKey: %q}) { token }`, key, site),
		fmt.Sprintf(`ingest(input: {deviceKey: %q, measurements: [{kind: CO2, value: 400}]}) { accepted }`, key),
	)
}

func TestAPolledDeviceIsEquipmentWithItsPointsUnderIt(t *testing.T) {
	each(t, func(t *testing.T, s *server) {
		building(s)
		url := modbustest.Start(t).URL
		do(s, createPolled("ahu1", url), createPolled("meter", url), createPolled("hq", url), createPolled("tagged", url))
		assert.Equal(t, "hq > floor2 > ahu1 > ahu1/p", pathOf(s, "ahu1/p"))
		assert.Equal(t, "hq-equipment > hq/p", pathOf(s, "hq/p"))
		s.Admin.Refused("CONFLICT", `the equipment of the device "meter"`, mutation(deleteAsset("meter")))

		do(s, updateAsset("tagged", `tags: ["mine"]`),
			`updateModbusDevice(key: "meter", input: {name: "Main meter", points: [{name: "q", address: 1}]}) { id }`,
			`updateModbusDevice(key: "tagged", input: {name: "Other"}) { id }`)
		s.Admin.Expect(`{"asset": {"name": "Main meter", "device": {"key": "meter"}, "points": {"totalCount": 2}}, "device": {"equipment": {"name": "tagged"}}}`,
			`{ asset(key: "meter") { name device { key } points { totalCount } } device(key: "tagged") { equipment { name } } }`)

		do(s, `deleteDevice(key: "meter")`, `deleteDevice(key: "ahu1")`, `deleteDevice(key: "tagged")`, `deleteDevice(key: "hq")`)
		assert.Equal(t, "ahu1 ahu2 tagged", keysOf(s, "assets", `filter: "equip"`), "what people have made or edited stays")
	})
}

func TestAPushedDevicesEquipmentStaysAtItsSite(t *testing.T) {
	each(t, func(t *testing.T, s *server) {
		building(s)
		createPushed(s, "probe", "hq")
		assert.Equal(t, "hq > probe > probe/co2", pathOf(s, "probe/co2"))
		do(s, watch("probe/co2"), createAsset("SPACE", "room", `parentKey: "floor2"`), updateAsset("probe", `parentKey: "room"`))
		for _, field := range []string{updateAsset("floor2", `parentKey: "depot"`), updateAsset("probe", `parentKey: ""`)} {
			s.Admin.Refused("CONFLICT", `"probe" away from its site`, mutation(field))
		}
		s.Admin.Refused("NOT_FOUND", "not a site", mutation(`moveDevice(key: "probe", siteKey: "room") { id }`))

		do(s, deleteAsset("floor2"))
		assert.Equal(t, []string{"hq > probe", "room"}, []string{pathOf(s, "probe"), pathOf(s, "room")})
		assert.Equal(t, "Europe/Berlin Europe/Berlin", zonesOf(s, "probe/co2"))
		do(s, `moveDevice(key: "probe", siteKey: "depot") { id }`)
		assert.Equal(t, "ahu2/temp probe/co2", keysOf(s, "points", `under: "depot"`))
		assert.Equal(t, "Asia/Tokyo Asia/Tokyo", zonesOf(s, "probe/co2"))

		key := s.Admin.Must(`mutation { createApiKey(input: {name: "k", scopes: ["*:*"], dialect: OPENSENSE}) { secret } }`).Get("createApiKey.secret").Str
		assert.Equal(t, "hq depot", words(s.Anonymous.As(key).Request(http.MethodGet, "/v1/sites", nil).Get("data.#.name"), " "))

		do(s, `retireDevice(key: "probe") { id }`, deleteAsset("depot"), deleteAsset("probe"))
		s.Restart()
		assert.Equal(t, "probe/co2", pathOf(s, "probe/co2"))
	})
}

func TestDevicesFromBeforeTheTreeArePutInItAtStart(t *testing.T) {
	each(t, func(t *testing.T, s *server) {
		do(s, createAsset("SITE", "hq", `timeZone: "Europe/Berlin"`), createPolled("meter", modbustest.Start(t).URL))
		createPushed(s, "hq", "hq")
		do(s, `createAlarmRule(input: {pointKey: "hq/co2", kind: HIGH_LIMIT, limit: 1000, timeZone: "Asia/Tokyo"}) { id }`)
		require.NoError(t, s.Store.Write(t.Context(), func(ctx context.Context, tx *store.Tx) error {
			_, err := tx.SQL.ExecContext(ctx, `DELETE FROM assets WHERE kind = 'EQUIPMENT'`)
			return err
		}))
		for range 2 {
			s.Restart()
			assert.Equal(t, "hq hq-equipment meter", keysOf(s, "assets", ""))
			assert.Equal(t, []string{"meter/p", "hq/co2"}, []string{keysOf(s, "points", `under: "meter"`), keysOf(s, "points", `under: "hq"`)})
			assert.Equal(t, "Europe/Berlin Asia/Tokyo", zonesOf(s, "hq/co2"))
		}
	})
}

package importer_test

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/fieldgraph/fieldgraph/gateways/modbus/modbustest"
	"github.com/fieldgraph/fieldgraph/internal/importer"
	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/remote"
	"github.com/fieldgraph/fieldgraph/internal/testkit/client"
	"github.com/fieldgraph/fieldgraph/internal/testkit/testserver"
)

const pumpMap = "Pump tool\nTitle;ID;Unit;Size;Factor;Min;Max;Mode\n" +
	"Outdoor;40001;\xb0C;s16;10;0;0;R;\nCurve;40002;;s8;1;-10;10;R/W;\nShift;40003;;s8;1;0;0;R;\n-;40004;;u8;1;0;0;R;\n"

func runRegisters(t *testing.T, job importer.Registers, content string) (out, messages string, err error) {
	job.Path = filepath.Join(t.TempDir(), "map.csv")
	require.NoError(t, os.WriteFile(job.Path, []byte(content), 0o600))
	var printed, said strings.Builder
	err = job.Run(t.Context(), importer.Environment{Out: &printed, Messages: &said})
	return printed.String(), said.String(), err
}

func TestARegisterMapsDryRunPrintsOnePointALine(t *testing.T) {
	job := importer.Registers{DryRun: true, Options: model.RegisterMapOptions{Numbering: model.NumberingOneBased}}
	out, said, err := runRegisters(t, job, "Name,Address,Type,Gain,Tags\nx,1,s16,10,a\n-,2,s16,1,\n")
	require.NoError(t, err)
	assert.Equal(t, `{"name":"x","table":"HOLDING","address":0,"type":"INT16","byteOrder":"ABCD","scale":0.1,"tags":["a"],"writable":false}`+"\n", out)
	assert.Contains(t, said, "line 3: left out: HOLDING 1 has no name")
	assert.Contains(t, said, "rows 2, points 1, left out 1")
}

func TestLongRunsOfNotesAreShortenedAndRareOnesComeLast(t *testing.T) {
	job := importer.Registers{DryRun: true, Options: model.RegisterMapOptions{Numbering: model.NumberingModicon}}
	_, said, err := runRegisters(t, job, "Name,Address,Type,Access\na,40001,u16,W\n"+strings.Repeat("-,40002,u16,R\n", 6)+"b,40003,u16,R\n-,40004,u16,R\n")
	require.NoError(t, err)
	assert.Equal(t, `lines 3-8, 10: left out: 7 rows like line 3: HOLDING 1 has no name, only "-"
warning: line 2: it is write-only, and is polled all the same
dry run: rows 9, points 2, left out 7
`, said)
}

func TestARegisterMapBecomesAPolledDevice(t *testing.T) {
	testserver.Each(t, testserver.Options{RealClock: true}, func(t *testing.T, s *testserver.Server) {
		slave := modbustest.Start(t)
		slave.Set(model.TableHolding, 0, 215, 0x00F6, 0xFFF6)
		job := importer.Registers{
			Options: model.RegisterMapOptions{Numbering: model.NumberingModicon}, Device: "pump",
			Remote: remote.Config{Server: s.URL, Token: s.Admin.Secret()},
		}
		imports := func(content, want string) {
			t.Helper()
			_, said, err := runRegisters(t, job, content)
			require.NoError(t, err)
			assert.Contains(t, said, want)
		}
		export := func(key string) string {
			return s.Admin.Must(`query($key: String!) { exportRegisterMap(key: $key) }`, client.Vars{"key": key}).Get("exportRegisterMap").Str
		}

		_, _, err := runRegisters(t, job, pumpMap)
		require.ErrorContains(t, err, "a new one needs a url")
		job.Settings = importer.DeviceSettings{URL: &slave.URL, PollEvery: new("20ms")}
		imports(pumpMap, "created pump: rows 4, points added 3, changed 0, unchanged 0, left out 1")
		s.Admin.Await(`{"a":{"value":21.5,"unit":"°C"},"b":{"value":-10},"c":{"value":-10}}`,
			`{ a: point(key: "pump/Outdoor") { value unit } b: point(key: "pump/Curve") { value } c: point(key: "pump/Shift") { value } }`)
		s.Admin.Must(`mutation { writePoint(key: "pump/Curve", value: -3) { __typename } }`)
		assert.Equal(t, []uint16{0xFFFD}, slave.Get(model.TableHolding, 1, 1))

		s.Admin.Must(`mutation { updatePoint(key: "pump/Outdoor", input: {name: "North wall", tags: ["mine"]}) { id } }`)
		const outdoor = `{ point(key: "pump/Outdoor") { id name tags } }`
		before := s.Admin.Must(outdoor).Raw
		job.Settings = importer.DeviceSettings{}
		imports(pumpMap, "updated pump: rows 4, points added 0, changed 0, unchanged 3")
		imports(strings.NewReplacer("s16;10", "s16;100", "Shift;40003", "Other;40009").Replace(pumpMap), `the point "Shift" is not in the file`)
		s.Admin.Await(`{"point":{"value":2.15}}`, `{ point(key: "pump/Outdoor") { value } }`)
		assert.Equal(t, before, s.Admin.Must(outdoor).Raw)

		imports("Name,Address,Max\nOther,40009,9\n", "changed 1")
		imports("Name,Address,Divisor\nOther,40009,10\n", `the scale of "Other" changes from 1 to 0.1`)

		exported := export("pump")
		_, _, err = runRegisters(t, job, "Name,Address,Type\nNew,40020,u16\nOutdoor,40001,bool\n")
		require.Error(t, err, "a point cannot change its kind of value")
		assert.Equal(t, exported, export("pump"), "nothing is half applied")

		job.Device, job.Options.Numbering, job.Settings.URL = "twin", model.NumberingWire, &slave.URL
		imports(exported, "created twin: rows 4, points added 4")
		assert.Equal(t, exported, export("twin"))
	})
}

func TestRegisterMapsNeedTheirPermissionsAndAPreviewChangesNothing(t *testing.T) {
	s := testserver.Start(t, testserver.Options{})
	const (
		file    = `file: {numbering: WIRE, csv: "Name,Address\na,1\n-,2\n"}`
		preview = `{ previewRegisterMap(` + file + `) { rows points { line name address } skipped { line } } }`
		create  = `mutation { importRegisterMap(key: "d", settings: {url: "tcp://127.0.0.1:1", enabled: false}, ` + file + `) { added device { key } } }`
		export  = `{ exportRegisterMap(key: "d") }`
	)
	s.Admin.Expect(`{"previewRegisterMap": {"rows": 2, "points": [{"line": 2, "name": "a", "address": 1}], "skipped": [{"line": 3}]}}`, preview)
	s.Admin.Refused("NOT_FOUND", "no device", export)
	s.Admin.Expect(`{"importRegisterMap": {"added": 1, "device": {"key": "d"}}}`, create)

	reader, _ := s.Key("devices:read")
	reader.Refused("FORBIDDEN", "devices:write", preview)
	reader.Refused("FORBIDDEN", "devices:write", create)
	reader.Refused("FORBIDDEN", "points:read", export)
	tenant := s.Realm("tenant")
	tenant.Refused("NOT_FOUND", "no device", export)
	tenant.Refused("FORBIDDEN", "field networks", create)
}

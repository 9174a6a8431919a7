package registermap_test

import (
	"encoding/base64"
	"fmt"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"github.com/xuri/excelize/v2"

	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/registermap"
)

type options = model.RegisterMapOptions

var (
	wire     = options{Numbering: model.NumberingWire}
	oneBased = options{Numbering: model.NumberingOneBased}
	modicon  = options{Numbering: model.NumberingModicon}
)

func read(t *testing.T, content string, o options) *registermap.Map {
	t.Helper()
	m, err := registermap.Read([]byte(content), o)
	require.NoError(t, err)
	require.Equal(t, m.Rows, len(m.Points)+len(m.Skipped))
	return m
}

// brief writes each point with the settings that are not the defaults, tags aside.
func brief(m *registermap.Map) (points []string) {
	for _, p := range m.Points {
		text := fmt.Sprintf("%s %s %d %s", p.Name, p.Table, p.Address, p.Type)
		for _, part := range []struct {
			shown bool
			text  string
		}{
			{p.ByteOrder != model.OrderABCD, string(p.ByteOrder)},
			{p.Bit != nil, fmt.Sprint("bit=", model.Or(p.Bit, 0))},
			{p.Length != nil, fmt.Sprint("length=", model.Or(p.Length, 0))},
			{*p.Scale != 1, fmt.Sprint("×", *p.Scale)},
			{p.Offset != nil, fmt.Sprintf("%+g", model.Or(p.Offset, 0))},
			{p.Unit != nil, model.Or(p.Unit, "")},
			{p.Min != nil || p.Max != nil, fmt.Sprint(model.Or(p.Min, 0), "..", model.Or(p.Max, 0))},
			{*p.Writable, "rw"},
		} {
			if part.shown {
				text += " " + part.text
			}
		}
		points = append(points, text)
	}
	return points
}

func said(notes []model.RegisterMapNote) (text string) {
	for _, n := range notes {
		text += fmt.Sprintf("%d: %s\n", n.Line, n.Message)
	}
	return text
}

type example struct {
	file    string
	options options
	points  []string
	// skipped and warnings are parts of what is said, with the line before them.
	skipped, warnings []string
}

func check(t *testing.T, examples map[string]example) {
	for name, c := range examples {
		t.Run(name, func(t *testing.T) {
			m := read(t, c.file, c.options)
			assert.Equal(t, c.points, brief(m))
			assert.Len(t, m.Skipped, len(c.skipped), said(m.Skipped))
			for _, part := range c.skipped {
				assert.Contains(t, said(m.Skipped), part)
			}
			for _, part := range c.warnings {
				assert.Contains(t, said(m.Warnings), part)
			}
		})
	}
}

func TestTheNumberingIsNeverGuessed(t *testing.T) {
	const file = "Name,Address,Type\na,40001,u16\nb,40100,u16\n"
	check(t, map[string]example{
		"wire": {file: file, options: wire, points: []string{"a HOLDING 40001 UINT16", "b HOLDING 40100 UINT16"},
			warnings: []string{"1: the addresses look like Modicon's", "1: rows that name no table are taken as holding"}},
		"one-based": {file: file + "c,0,u16\n", options: oneBased, points: []string{"a HOLDING 40000 UINT16", "b HOLDING 40099 UINT16"},
			skipped: []string{"4: the address is 0"}},
		"modicon": {
			file:    file + "c,300002,s16\nd,465536,u16\ne,00001,bool\nf,10010,bit\ng,40000,u16\nh,20001,u16\ni,0x10,u16\nj,17,s16\nk,4x0007,u16\n",
			options: modicon,
			points: []string{"a HOLDING 0 UINT16", "b HOLDING 99 UINT16", "c INPUT 1 INT16", "d HOLDING 65535 UINT16", "e COIL 0 BOOL",
				"f DISCRETE 9 BOOL", "k HOLDING 6 UINT16"},
			skipped: []string{"8: the address 40000 is in none", "9: the address 20001", `10: the address "0x10"`, `11: "j": it lies in the table COIL`},
		},
		"marked hex": {file: "Name,Address\na,0x0000\nb,0x001F\nc,20h\n", options: wire,
			points: []string{"a HOLDING 0 UINT16", "b HOLDING 31 UINT16", "c HOLDING 32 UINT16"}},
		"wide digits":   {file: "Name,Address\na,４０００２\n", options: modicon, points: []string{"a HOLDING 1 UINT16"}},
		"hex by header": {file: "Name,Address (hex)\na,10\n", options: wire, points: []string{"a HOLDING 16 UINT16"}},
		"hex by letters": {file: "Name,Address\na,0010\nb,001A\n", options: wire, points: []string{"a HOLDING 16 UINT16", "b HOLDING 26 UINT16"},
			warnings: []string{"read as hex, as line 3"}},
		"a table against its prefix": {file: "Name,Address,Table\na,40001,input\nb,30001,input\n", options: modicon,
			points: []string{"b INPUT 0 UINT16"}, skipped: []string{"2: the address 40001 lies in the table HOLDING"}},
		"an offset that is the address": {file: "Name,Register,Offset\na,40001,0\nb,40005,4\n", options: modicon,
			points: []string{"a HOLDING 0 UINT16", "b HOLDING 4 UINT16"}, warnings: []string{`not read: ["Offset"]`}},
		"two columns": {file: "Name,Address,Register\na,0,30001\n", options: modicon, points: []string{"a INPUT 0 UINT16"},
			warnings: []string{`"Register" is taken`}},
	})
}

func TestHeaderSeparatorAndEncodingAreFound(t *testing.T) {
	want := []string{"Outdoor HOLDING 4 INT16 °C"}
	check(t, map[string]example{
		"byte-order mark": {file: "\ufeffAddress,Name,Type,Unit\r\n4,Outdoor,s16,°C\r\n", options: wire, points: want},
		"titles, semicolons and Latin-1": {options: wire, points: want,
			file: "Tool 2.1\n20240101\nProduct: X\nDatabase: 1\nTitle;Info;ID;Unit;Size\n\"Outdoor\";\"a; b\";4;\"\xb0C\";s16;\n"},
		"tabs": {file: "Title\tRegister\tUnit\tSize of variable\nOutdoor\t4\t°C\ts16\n", options: wire, points: want},
		"German": {file: "Adresse;Bezeichnung;Datentyp;Einheit;Faktor;Zugriff;Minimum;Maximum\n4;Soll;INT;°C;0,1;Lesen/Schreiben;5,5;30\n",
			options: wire, points: []string{"Soll HOLDING 4 INT16 ×0.1 °C 5.5..30 rw"}},
		"named columns": {file: "Wo,Was,Offset\n4,Outdoor,7\n", points: []string{"Outdoor HOLDING 4 UINT16"},
			options: options{Numbering: model.NumberingWire, Columns: []model.RegisterMapColumn{
				{Header: "wo", Holds: "address"}, {Header: "Was", Holds: "name"}, {Header: "Offset", Holds: "nothing"}}}},
	})
}

func TestFactorsAndLimits(t *testing.T) {
	under := func(header, cells string) string {
		return "Name;Address;Type;" + header + ";Min;Max\na;1;s16;" + cells + "\n"
	}
	a := func(rest string) []string { return []string{"a HOLDING 1 INT16 " + rest} }
	check(t, map[string]example{
		"division factor": {file: under("Division factor", "10;0;0"), options: wire, points: a("×0.1")},
		"gain":            {file: under("Gain", "10;0;0"), options: wire, points: a("×0.1")},
		"multiplier":      {file: under("Multiplier", "10;0;0"), options: wire, points: a("×10")},
		"decimals":        {file: under("Decimals", "2;;"), options: wire, points: a("×0.01")},
		"operator":        {file: under("Scale", "/100;;"), options: wire, points: a("×0.01")},
		"whole factors": {file: under("Factor", "10;3;350"), options: wire, points: a("×0.1 0.3..35"),
			warnings: []string{"taken to divide", "taken as raw values"}},
		"fractions": {file: under("Factor", "0.1;5;35"), options: wire, points: a("×0.1 5..35"),
			warnings: []string{"taken to multiply", "in the point's unit"}},
		"options": {file: under("Factor", "10;5;35"), points: a("×10 50..350"),
			options: options{Numbering: model.NumberingWire, Factor: new(model.FactorMultiplies), Limits: new(model.LimitsRaw)}},
		"range": {file: "Name,Address,Type,Range,Offset\na,1,s16,-10..50,-40\n", options: wire, points: a("-40 -10..50")},
		"bad factors": {file: under("Factor", "10") + "b;2;s16;1,000\nc;3;s16;0\nd;4;s16;-1\ne;5;s16;A_SF\n", options: wire, points: a("×0.1"),
			skipped: []string{"in two ways", "the factor is 0", "power of ten", "not a number"}},
		"bad limits": {file: "Name,Address,Access,Min,Max\na,1,RW,9,1\n", options: wire, points: []string{"a HOLDING 1 UINT16"},
			warnings: []string{"2: its min (9) is above its max (1), so it has no limits, and is not made writable"}},
	})
}

func TestNoRowIsDroppedUnannounced(t *testing.T) {
	check(t, map[string]example{
		"repeats and placeholders": {
			file:    "Name,Address,Size\nid:7,1,u8\nFan,1,u8\nFan again,1,s8\n-,2,u8\nReserved,3,u8\nid:9,4,u8\nDate,5,-\nx,6,u8,extra\n\"open,7,u8\n",
			options: wire, points: []string{"Fan HOLDING 1 UINT8", "id:9 HOLDING 4 UINT8"},
			skipped: []string{`2: "id:7": HOLDING 1 is listed twice, and is imported from line 3`, `4: "Fan again"`, "5: HOLDING 2 has no name",
				"6: HOLDING 3 has no name", `8: "Date": it has no type or size`, "9: it has 4 cells", "10: a quote"},
			warnings: []string{`7: the name "id:9" is only a placeholder`},
		},
		"names": {file: "Name,Address,Table\nT,1,holding\nT,2,holding\nT,2,input\nT,3,input\nT_3,9,input\n", options: wire,
			points: []string{"T_1 HOLDING 1 UINT16", "T_holding_2 HOLDING 2 UINT16", "T_input_2 INPUT 2 UINT16", "T_input_3 INPUT 3 UINT16", "T_3 INPUT 9 UINT16"}},
		"overlap": {file: "Name,Address,Type\na,1,u32\nb,2,u16\nc,65535,u32\n", options: wire, points: []string{"a HOLDING 1 UINT32", "b HOLDING 2 UINT16"},
			skipped: []string{"beyond the last address"}, warnings: []string{"3: HOLDING 2 lies inside the UINT32 of line 2"}},
	})
}

func TestTablesTypesAndAccess(t *testing.T) {
	check(t, map[string]example{
		"function codes": {file: "Name;Address;FC\na;1;04\nb;1;03, 06, 16\nc;1;FC1\nd;1;0x02\ne;2;43\n", options: wire,
			points: []string{"a INPUT 1 UINT16", "b HOLDING 1 UINT16 rw", "c COIL 1 BOOL", "d DISCRETE 1 BOOL"}, skipped: []string{"not a function code"}},
		"headings": {file: "Input registers\nName,Address\na,1\nHolding registers\nb,1\n", options: wire,
			points: []string{"a INPUT 1 UINT16", "b HOLDING 1 UINT16"}, skipped: []string{"4: it is a heading"}},
		"Type holds tables": {file: "Name,Address,Type,Format,R/W\na,1,MODBUS_INPUT_REGISTER,REAL,R/W\nb,1,4x,WORD,\nc,2,4x,WORD,maybe\n", options: wire,
			points:   []string{"a INPUT 1 FLOAT32", "b HOLDING 1 UINT16", "c HOLDING 2 UINT16"},
			warnings: []string{"2: it is not made writable", `4: the access "maybe"`}},
		"sizes in bytes": {file: "Name,Address,Type,Size\na,0,uint16_t,2\nb,1,int,4\nc,3,float,8\nd,7,string,20\ne,20,bcd,2\n", options: wire,
			points:  []string{"a HOLDING 0 UINT16", "b HOLDING 1 INT32", "c HOLDING 3 FLOAT64", "d HOLDING 7 STRING length=10"},
			skipped: []string{`the type "bcd" is unknown`}},
		"bits and ranges": {file: "Name,Address,Type\na,40001.0,bool\nb,40001.15,bool\nc,40002.0,s8\nd,40003-40004,16-bit signed\ne,40005-40006,unsigned\n", options: modicon,
			points:   []string{"a HOLDING 0 BOOL bit=0", "b HOLDING 0 BOOL bit=15", "c HOLDING 1 INT8", "d HOLDING 2 INT16", "e HOLDING 4 UINT32"},
			warnings: []string{"5: it has the size of 2 registers"}},
		"byte orders": {file: "Name,Address,Type,Byte order\na,0,f32,\nb,2,f32,big endian\nc,4,Float DCBA,\n",
			options: options{Numbering: model.NumberingWire, ByteOrder: new(model.OrderCDAB), Table: new(model.TableInput)},
			points:  []string{"a INPUT 0 FLOAT32 CDAB", "b INPUT 2 FLOAT32", "c INPUT 4 FLOAT32 DCBA"}},
	})
}

func TestWhatCouldBeMisreadIsSaid(t *testing.T) {
	const orders = "Name,Address,Type,Byte order\na,0,s16,little endian\nb,1,s32,little endian\nc,3,s16,byte swap\n"
	check(t, map[string]example{
		"headings": {options: wire,
			file: "Name,Address,Type\nInput registers,,\nA,1,s16\nSetpoints (holding),,\nB,2,s16\nDigital inputs,,\nC,3,bool\n" +
				"Fan coil alarms,,\nD,4,bool\nAll holding registers of the pump\nE,5,u16\n",
			points:  []string{"A INPUT 1 INT16", "B HOLDING 2 INT16", "C DISCRETE 3 BOOL", "D DISCRETE 4 BOOL", "E HOLDING 5 UINT16"},
			skipped: []string{"2: ", "4: ", "6: ", "8: ", "10: "}, warnings: []string{"go on in the table DISCRETE of line 6"}},
		"little endian": {file: orders, options: wire, warnings: []string{"little endian is taken as DCBA", "no column gives access"},
			points: []string{"a HOLDING 0 INT16", "b HOLDING 1 INT32 DCBA", "c HOLDING 3 INT16 BADC"}},
		"little endian words": {file: orders, options: options{Numbering: model.NumberingWire, ByteOrder: new(model.OrderCDAB)},
			points: []string{"a HOLDING 0 INT16", "b HOLDING 1 INT32 CDAB", "c HOLDING 3 INT16 BADC"}},
		"scales in units": {options: wire,
			file: "Name,Address,Unit,Gain\na,1,0.1°C,\nb,2,0.01 Hz,100\nc,3,0.1 V,100\nd,4,°C x10,\ne,5,kWh/100,\nf,6,1/min,\n",
			points: []string{"a HOLDING 1 UINT16 ×0.1 °C", "b HOLDING 2 UINT16 ×0.01 Hz", "d HOLDING 4 UINT16 °C x10",
				"e HOLDING 5 UINT16 kWh/100", "f HOLDING 6 UINT16 1/min"},
			skipped: []string{`4: "c": its unit`}, warnings: []string{`2: the unit "0.1°C" is read as`, `5: the unit "°C x10" seems`, "6: the unit"}},
		"a second header": {file: "Name,Address,Unit\na,1,V\nName,Address,Gain\nb,2,10\nName,Address,Unit\nc,3,A\n", options: wire,
			points:  []string{"a HOLDING 1 UINT16 V", "c HOLDING 3 UINT16 A"},
			skipped: []string{"3: it is a header", "4: it is under the other header of line 3"}},
		"a stray quote": {file: "Name,Address\n\"a,1\nb\",2\n", options: wire, points: []string{"a,1 b HOLDING 2 UINT16"},
			warnings: []string{"2: its name spans lines"}},
	})
}

func TestPointsAreTaggedFromTheirNamesUnlessTheFileHasTags(t *testing.T) {
	m := read(t, "Name,Address,Unit,Tags\nOutdoor temperature,1,°C,\nSupply temperature,2,°C,mine floor=2\n", wire)
	assert.Contains(t, m.Points[0].Tags, "temp")
	assert.Equal(t, []string{"floor=2", "mine"}, m.Points[1].Tags)
}

func TestAWorkbookIsReadPastItsCover(t *testing.T) {
	book := excelize.NewFile()
	require.NoError(t, book.SetSheetRow("Sheet1", "A1", &[]any{"Model", "Edition"}))
	_, err := book.NewSheet("Map")
	require.NoError(t, err)
	require.NoError(t, book.SetSheetRow("Map", "B3", &[]any{"Register", "Name", "Type", "Multiplier"}))
	require.NoError(t, book.SetSheetRow("Map", "B4", &[]any{30003, "Power", "s32", 1.125}))
	content, err := book.WriteToBuffer()
	require.NoError(t, err)
	m, err := registermap.ReadFile(model.RegisterMapFile{Base64: new(base64.StdEncoding.EncodeToString(content.Bytes())), RegisterMapOptions: modicon})
	require.NoError(t, err)
	assert.Equal(t, []string{"Power INPUT 2 INT32 ×1.125"}, brief(m))
	assert.Equal(t, 4, m.Points[0].Line)
}

func TestAFileThatCannotBeImportedSaysWhy(t *testing.T) {
	csv := func(text string, o options) model.RegisterMapFile {
		return model.RegisterMapFile{CSV: &text, RegisterMapOptions: o}
	}
	for message, file := range map[string]model.RegisterMapFile{
		"one of csv and base64":        {RegisterMapOptions: wire},
		"base64 cannot be read":        {Base64: new("%"), RegisterMapOptions: wire},
		"limit of 8 MiB":               registermap.Pack(make([]byte, registermap.MaxBytes+2), wire),
		"limit of 20000 rows":          csv("Name,Address\n"+strings.Repeat("a,1\n", 20_001), wire),
		"numbering":                    csv("Name,Address\na,1\n", options{}),
		"known to hold the address":    csv("Name,Where\na,1\n", wire),
		"either ID or Offset":          csv("Name,ID,Offset\na,1,100\n", wire),
		"no row below":                 csv("Name,Address\n", wire),
		"no row can be imported: line": csv("Name,Address\na,400001\n", wire),
		"leave out 1 of 2 rows":        csv("Name,Address\na,1\n-,2\n", options{Numbering: model.NumberingWire, Strict: new(true)}),
		"the numbering must be wire":   csv(registermap.Export(nil), oneBased),
	} {
		_, err := registermap.ReadFile(file)
		assert.ErrorContains(t, err, message)
	}
}

package sheet_test

import (
	"archive/zip"
	"bytes"
	"encoding/csv"
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"github.com/xuri/excelize/v2"
	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"

	"github.com/fieldgraph/fieldgraph/internal/sheet"
)

// read returns the header and each row as "line:cell|cell", with # before a workbook's numbers.
func read(content string, options sheet.Options) ([]string, error) {
	table, err := sheet.Open(strings.NewReader(content), int64(len(content)), options)
	if err != nil {
		return nil, err
	}
	lines := []string{show(table.Header)}
	for row, err := range table.Rows() {
		if err != nil {
			return nil, err
		}
		lines = append(lines, show(row))
	}
	return lines, nil
}

func show(row sheet.Row) string {
	if row.Err != nil {
		return fmt.Sprintf("%d:bad", row.Line)
	}
	var texts []string
	for _, cell := range row.Cells {
		if cell.Number {
			cell.Text = "#" + cell.Text
		}
		texts = append(texts, cell.Text)
	}
	return fmt.Sprintf("%d:%s", row.Line, strings.Join(texts, "|"))
}

func encode(t *testing.T, charset encoding.Encoding, text string) string {
	encoded, err := charset.NewEncoder().String(text)
	require.NoError(t, err)
	return encoded
}

func TestTheHeaderSeparatorAndEncodingAreFound(t *testing.T) {
	const plain = "Title,ID,Unit\nOutdoor,4,°C\n"
	for name, c := range map[string]struct{ content, want string }{
		"BOM":             {"\ufeff" + plain, "1:Title|ID|Unit 2:Outdoor|4|°C"},
		"UTF-16":          {encode(t, unicode.UTF16(unicode.LittleEndian, unicode.UseBOM), plain), "1:Title|ID|Unit 2:Outdoor|4|°C"},
		"unmarked UTF-16": {encode(t, unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM), plain), "1:Title|ID|Unit 2:Outdoor|4|°C"},
		"titles, semicolons and Latin-1": {
			"Exporter 1.0\n20200101\nProduct: X, Y\nDatabase: 1\nTitle;ID;Unit\n\"Outdoor\";4;\"\xb0C\";\n", "5:Title|ID|Unit 6:Outdoor|4|°C",
		},
		"tabs and CR":           {"Title\tID\tUnit\r\t\t\rOut, north\t\t°C", "1:Title|ID|Unit 3:Out, north||°C"},
		"decimal commas":        {"At;T, in;T, out\r\n1;2,5;3,5\r\n", "1:At|T, in|T, out 2:1|2,5|3,5"},
		"semicolons in a cell":  {"ID,Note\n1,a;b\n2,c;d\n", "1:ID|Note 2:1|a;b 3:2|c;d"},
		"a title of two cells":  {"Site;Office\nID;Level\n1;2\n", "2:ID|Level 3:1|2"},
		"Excel's hint":          {"sep=;\na,b;c\n1,2;3\n", "2:a,b|c 3:1,2|3"},
		"two files joined":      {"\ufeffa,b\n1,2\n\ufeffa,b\n3,4\n", "1:a|b 2:1|2 4:3|4"},
		"a cell of two lines":   {"a,b\n1, \"x\n\"\"y\"\"\"\n2,5\" pipe\n", "1:a|b 2:1|x\n\"y\" 4:2|5\" pipe"},
		"a stray quote":         {"a,b\n1,\"x\n2,\"y\"\n3,\"z\n4,5", "1:a|b 2:bad 3:2|y 4:bad 5:4|5"},
		"a stray byte in UTF-8": {"a,b\n1,\xb0\n2,°\n", "1:a|b 2:bad 3:2|°"},
	} {
		lines, err := read(c.content, sheet.Options{})
		require.NoError(t, err, name)
		assert.Equal(t, c.want, strings.Join(lines, " "), name)
	}
}

func TestACodePageIsNamedOrFoundToTheEnd(t *testing.T) {
	lines, err := read("a,b\n"+strings.Repeat("1,2\n", 50_000)+"3,\x80", sheet.Options{})
	require.NoError(t, err)
	assert.Equal(t, "50002:3|€", lines[len(lines)-1])

	russian := encode(t, charmap.Windows1251, "Время;Подача\n1;2\n")
	_, err = read(russian, sheet.Options{})
	require.ErrorContains(t, err, "--encoding")
	lines, err = read(russian, sheet.Options{Encoding: "windows-1251"})
	require.NoError(t, err)
	assert.Equal(t, "1:Время|Подача", lines[0])
}

func TestWhatIsNoTableIsRefused(t *testing.T) {
	var bomb bytes.Buffer
	archive := zip.NewWriter(&bomb)
	_, err := archive.CreateRaw(&zip.FileHeader{Name: "xl/worksheets/sheet1.xml", UncompressedSize64: 1 << 30})
	require.NoError(t, err)
	require.NoError(t, archive.Close())
	for cause, content := range map[string]string{
		"empty": "", "no header": "1,2\n3,4\n", "xls workbook": "\xd0\xcf\x11\xe0", "neither text": "\x7fELF\x00\x00\x00\x00\x01",
		"line 2 is longer": "a,b\n" + strings.Repeat("x", 2<<20), "unzip size exceeds": bomb.String(),
	} {
		_, err := read(content, sheet.Options{})
		assert.ErrorContains(t, err, cause)
	}
}

func TestAWorkbookKeepsTheTypesOfItsCells(t *testing.T) {
	for _, since1904 := range []bool{false, true} {
		book := excelize.NewFile()
		require.NoError(t, book.SetWorkbookProps(&excelize.WorkbookPropsOptions{Date1904: &since1904}))
		require.NoError(t, book.SetSheetRow("Sheet1", "A1", &[]any{"Made by", "us"}))
		_, err := book.NewSheet("Data")
		require.NoError(t, err)
		require.NoError(t, book.SetSheetRow("Data", "A2", &[]any{"Time", "a", "b", "c", "d", "e"}))
		require.NoError(t, book.SetSheetRow("Data", "A4", &[]any{time.Date(2026, 3, 1, 14, 30, 5, 0, time.UTC), 1.234, "1.234", true, 0.75}))
		require.NoError(t, book.SetCellFormula("Data", "F4", "B4*2"))
		for cell, format := range map[string]string{"B4": `0.0 "days"`, "E4": "hh:mm"} {
			style, err := book.NewStyle(&excelize.Style{CustomNumFmt: &format})
			require.NoError(t, err)
			require.NoError(t, book.SetCellStyle("Data", cell, cell, style))
		}
		content, err := book.WriteToBuffer()
		require.NoError(t, err)

		lines, err := read(content.String(), sheet.Options{Expects: func(name string) bool { return name == "Time" }})
		require.NoError(t, err)
		assert.Equal(t, []string{"2:Time|a|b|c|d|e", "4:2026-03-01 14:30:05|#1.234|1.234|TRUE|18:00:00"}, lines)
		_, err = read(content.String(), sheet.Options{Sheet: "Other"})
		assert.ErrorContains(t, err, `["Sheet1" "Data"]`)
	}
}

func TestWhatEncodingCSVWritesIsReadBack(t *testing.T) {
	random, pieces := rand.New(rand.NewPCG(1, 2)), []string{"a", "é", ",", ";", "\t", `"`, "\n", " ", "1"}
	for range 300 {
		want := [][]string{{"Time", "Note"}}
		for i := range 1 + random.IntN(5) {
			note := "x"
			for range random.IntN(8) {
				note += pieces[random.IntN(len(pieces))]
			}
			want = append(want, []string{fmt.Sprint(i), note + "y"})
		}
		var content bytes.Buffer
		writer := csv.NewWriter(&content)
		writer.Comma, writer.UseCRLF = rune(",;\t"[random.IntN(3)]), random.IntN(2) == 0
		require.NoError(t, writer.WriteAll(want))
		lines, err := read(content.String(), sheet.Options{Expects: func(name string) bool { return name == "Time" }})
		require.NoError(t, err)
		require.Len(t, lines, len(want), content.String())
		for i, line := range lines {
			_, cells, _ := strings.Cut(line, ":")
			require.Equal(t, strings.Join(want[i], "|"), cells, content.String())
		}
	}
}

func FuzzOpen(f *testing.F) {
	f.Add("a;b\r\n1;\"x\ny\"\n")
	f.Add("\xff\xfea\x00,\x00b\x00")
	f.Fuzz(func(t *testing.T, content string) {
		lines, _ := read(content, sheet.Options{})
		for _, line := range lines {
			require.Equal(t, line, strings.ToValidUTF8(line, ""))
		}
	})
}

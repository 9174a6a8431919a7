package document

import (
	"bytes"
	"fmt"
	"math"
	"math/rand/v2"
	"os/exec"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/fieldgraph/fieldgraph/internal/testkit/peer"
)

// everywhere returns a document that has a text in every place that takes one.
func everywhere(text string) *Document {
	return &Document{Language: "en", Title: text, Subtitle: text, Footer: text, PageLabel: text, Facts: []Fact{{text, text}}, Blocks: []Block{
		Heading{Text: text, Minor: true}, Heading{Text: text}, Paragraph{Text: text}, Note{Text: text}, Figures{{Label: text, Value: text}},
		Table{Columns: []Column{{Title: text}, {Title: text, Numeric: true}}, Rows: [][]Cell{{{Text: text}, {Text: text}}}}, SignOff{text},
		Trend{Title: text, Ticks: []Tick{{Label: text}}, Legend: Legend{Mean: text}}, Bars{Title: text, Bars: []Bar{{Label: text}}},
	}}
}

// pagesOf has poppler read a PDF back.
func pagesOf(t *testing.T, doc *Document) []string {
	t.Helper()
	file, err := PDF(doc)
	require.NoError(t, err)
	var complaints bytes.Buffer
	read := exec.CommandContext(t.Context(), peer.Program(t, "pdftotext"), "-layout", "-", "-")
	read.Stdin, read.Stderr = bytes.NewReader(file), &complaints
	text, err := read.Output()
	require.NoError(t, err)
	require.Empty(t, complaints.String())
	return strings.Split(strings.TrimSuffix(string(text), "\f"), "\f")
}

const awkward = "=1+1 <script>\"x\"</style> (a\\b) 🥶冷\nŽľaß\x00\u202e"

func TestTextStaysTextInHTML(t *testing.T) {
	page, err := HTML(everywhere(awkward))
	require.NoError(t, err)
	assert.Contains(t, string(page), "<h1>=1+1 &lt;script&gt;&#34;x&#34;&lt;/style&gt; (a\\b) 🥶冷\nŽľaß[U+0000][U+202E]</h1>")
	assert.NotRegexp(t, `<script|"x"|src=|href=|url\(`, string(page))
	assert.Equal(t, 1, bytes.Count(page, []byte("</style>")))
}

func TestTextStaysTextInPDF(t *testing.T) {
	page := pagesOf(t, &Document{Title: "Cafe\u0301", Blocks: []Block{Paragraph{Text: awkward}, Paragraph{Text: "≤ ≥ − … † · ° ³ ďťňůřäô"}}})[0]
	assert.Regexp(t, regexp.QuoteMeta(`=1+1 <script>"x"</style> (a\b) [U+1F976][U+51B7]`)+`\s*\n\s*`+regexp.QuoteMeta("Žľaß[U+0000][U+202E]"), page)
	assert.Contains(t, page, "Café")
	assert.Contains(t, page, "≤ ≥ − … † · ° ³ ďťňůřäô")
}

func TestLongTablesRepeatTheirHeaderAndLoseNothing(t *testing.T) {
	table := Table{Columns: []Column{{Title: "Sensor"}, {Title: "Action"}}}
	var words []string
	for i := range 120 {
		table.Rows = append(table.Rows, []Cell{{Text: fmt.Sprintf("row%d.", i)}, {}})
		words = append(words, fmt.Sprintf("row%d.", i), fmt.Sprintf("line%d.", i), fmt.Sprintf("word%d.", i))
		table.Rows[0][1].Text += fmt.Sprintf("line%d.\n", i) // Taller than a page.
	}
	for i := range 120 {
		table.Rows[70][1].Text += fmt.Sprintf("word%d. ", i)
	}
	pages := pagesOf(t, &Document{Title: "Log", Footer: "Bistro", PageLabel: "Page {page} of {pages}", Blocks: []Block{table}})
	require.Greater(t, len(pages), 3)
	for i, page := range pages {
		assert.Regexp(t, `Sensor +Action`, page)
		assert.Regexp(t, fmt.Sprintf(`Bistro +Page %d of %d`, i+1, len(pages)), page)
	}
	assert.Subset(t, strings.Fields(strings.Join(pages, " ")), words)
}

func TestARowThatMissesItsColumnsIsRefused(t *testing.T) {
	doc := &Document{Blocks: []Block{Table{Columns: []Column{{}}, Rows: [][]Cell{{{}, {}}}}}}
	for _, write := range []func(*Document) ([]byte, error){HTML, PDF} {
		_, err := write(doc)
		assert.ErrorContains(t, err, "do not match")
	}
}

func FuzzAnyTextIsWritten(f *testing.F) {
	for _, seed := range []string{awkward, "", "\xff\uffff\r", strings.Repeat("W", 700), strings.Repeat("\n", 200)} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		_, err := PDF(everywhere(text))
		require.NoError(t, err)
		page, err := HTML(everywhere(text))
		require.NoError(t, err)
		harmless, _ := HTML(everywhere("a"))
		require.LessOrEqual(t, bytes.Count(page, []byte("<")), bytes.Count(harmless, []byte("<")))
	})
}

func TestWrappingKeepsEveryLetterWithinTheRoom(t *testing.T) {
	random, letters := rand.New(rand.NewPCG(1, 2)), []rune("abcdefž/- \n")
	width := func(text string) float64 { return float64(len([]rune(text))) }
	for range 1000 {
		text, room := "", float64(1+random.IntN(12))
		for range random.IntN(60) {
			text += string(letters[random.IntN(len(letters))])
		}
		lines := wrap(text, room, width)
		require.False(t, slices.ContainsFunc(lines, func(line string) bool { return width(line) > room }), text)
		require.Equal(t, strings.Join(strings.Fields(text), ""), strings.Join(strings.Fields(strings.Join(lines, "")), ""))
	}
}

// sketch is a canvas that keeps what is drawn, by its colour.
type sketch struct {
	shapes map[color][][]xy
	labels []string
}

func sketchOf(draw func(canvas, string)) *sketch {
	s := &sketch{shapes: map[color][][]xy{}}
	draw(s, ",")
	return s
}

func (s *sketch) fill(c color, outline ...xy) {
	s.shapes[c] = append(s.shapes[c], slices.Clone(outline))
}
func (s *sketch) stroke(p pen, path ...xy)          { s.fill(p.color, path...) }
func (s *sketch) label(_ xy, _ anchor, text string) { s.labels = append(s.labels, text) }

func TestATrendKeepsItsPeakAndLeavesGapsBlank(t *testing.T) {
	trend := Trend{Limits: &Band{math.Inf(-1), 0.5}, Slots: []Slot{
		{Known: true, Min: -0.2, Mean: 0, Max: 0.1}, {}, {Known: true, Min: 0, Mean: 0.1, Max: 1.9, Above: true},
	}}
	drawn, p := sketchOf(trend.draw), newPlot(nil, trend.axis(), trendHeight-legendHeight, ",")
	assert.Equal(t, []string{"−0,5", "0,0", "0,5", "1,0", "1,5", "2,0"}, drawn.labels)
	lines := drawn.shapes[curve]
	require.Len(t, lines, 2)
	assert.InDelta(t, p.x(1.0/3), lines[0][len(lines[0])-1].x, 1e-9)
	assert.InDelta(t, p.x(2.0/3), lines[1][0].x, 1e-9)
	assert.InDelta(t, p.y(1.9), drawn.shapes[envelope][1][1].y, 1e-9)
	assert.InDelta(t, p.y(0.5), drawn.shapes[permitted][0][0].y, 1e-9)
	assert.Len(t, drawn.shapes[tones[Bad].text], 1)
}

func TestChartsStayInTheirFrameWhateverTheValues(t *testing.T) {
	values := []float64{0, 5e-324, 1e-9, -3, 21.5, 21.500000001, 1e15, math.MaxFloat64, -math.MaxFloat64, math.Inf(1), math.NaN()}
	for _, a := range values {
		for _, b := range values {
			trend := Trend{Slots: []Slot{{Known: true, Min: a, Mean: a, Max: b}}}
			for _, drawn := range []*sketch{sketchOf(trend.draw), sketchOf(Bars{Bars: []Bar{{Known: true, Value: a}, {Known: true, Value: b}}}.draw)} {
				require.Less(t, len(drawn.labels), 12)
				for _, shapes := range drawn.shapes {
					for _, p := range slices.Concat(shapes...) {
						require.True(t, p.x >= 0 && p.x <= chartWidth && p.y >= 0 && p.y <= trendHeight, "%v and %v are drawn at %v", a, b, p)
					}
				}
			}
		}
	}
}

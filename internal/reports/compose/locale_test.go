package compose

import (
	"go/ast"
	"go/parser"
	"go/token"
	"math"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/reports/measure"
)

func textOf(expr ast.Expr) string {
	if sum, ok := expr.(*ast.BinaryExpr); ok {
		return textOf(sum.X) + textOf(sum.Y)
	}
	text, _ := strconv.Unquote(expr.(*ast.BasicLit).Value)
	return text
}

func TestNoTranslationIsMissing(t *testing.T) {
	files, err := filepath.Glob("words_*.go")
	require.NoError(t, err)
	holes, phrases := regexp.MustCompile(`%.|\{\w+\}`), 0
	for _, name := range files {
		file, err := parser.ParseFile(token.NewFileSet(), name, nil, 0)
		require.NoError(t, err)
		for node := range ast.Preorder(file) {
			literal, ok := node.(*ast.CompositeLit)
			if !ok {
				continue
			}
			if _, isMap := literal.Type.(*ast.MapType); isMap {
				continue
			}
			require.Len(t, literal.Elts, 4)
			english := textOf(literal.Elts[0])
			for i, text := range literal.Elts {
				assert.NotEmpty(t, textOf(text), english)
				assert.Equal(t, holes.FindAllString(english, -1), holes.FindAllString(textOf(text), -1), english)
				assert.False(t, i > 0 && len(english) > 10 && textOf(text) == english, "%q is not translated", english)
			}
			phrases++
		}
	}
	assert.Greater(t, phrases, 150)

	for names, count := range map[phrase]int{wWeekdays: 7, wMonths: 12, wShortMonths: 12} {
		for _, list := range []string{names.en, names.sk, names.de, names.cs} {
			assert.Len(t, strings.Fields(list), count)
		}
	}
	allNamed(t, titleOf)
	allNamed(t, sectionName)
	allNamed(t, kindName)
	allNamed(t, severityName)
	allNamed(t, meterKindName)
	allNamed(t, chargeName)
	allNamed(t, counterEventName)
	for _, flag := range model.Status(math.MaxUint8).Names() {
		assert.NotZero(t, statusName(flag), flag)
	}
}

func allNamed[E interface {
	~string
	Values() []string
}](t *testing.T, name func(E) phrase) {
	t.Helper()
	for _, value := range E("").Values() {
		assert.NotZero(t, name(E(value)), value)
	}
}

func TestNumbersAndTimes(t *testing.T) {
	zone, err := model.LoadZone("Europe/Prague")
	require.NoError(t, err)
	at := time.Date(2026, time.March, 5, 7, 4, 0, 0, zone).UnixMicro()
	same := func(want string, got ...string) {
		t.Helper()
		assert.Equal(t, want, strings.ReplaceAll(strings.Join(got, " | "), glue, " "))
	}
	for language, want := range map[model.ReportLanguage]string{
		model.ReportEnglish: "−1,234,567.5 | Thu 2026-03-05 | March 2026",
		model.ReportSlovak:  "−1 234 567,5 | št 5. 3. 2026 | marec 2026",
		model.ReportGerman:  "−1.234.567,5 | Do 05.03.2026 | März 2026",
		model.ReportCzech:   "−1 234 567,5 | čt 5. 3. 2026 | březen 2026",
	} {
		l := newLocale(language, zone)
		same(want, l.number(-1234567.5, 1), l.weekday(at), l.month(at))
	}
	l := newLocale(model.ReportEnglish, zone)
	same("0.0 | – | 1.000e+300", l.number(-0.01, 1), l.number(math.NaN(), 1), l.number(1e300, 1))
	same("99.9 % | 100.0 % | 0.1 % | –", l.share(999_999, 1_000_000), l.share(1, 1), l.share(1, 1_000_000), l.share(0, 0))
	same("0 | 1 s | 59 min | 1 h | 25 h 05 min", l.length(0), l.length(1), l.length(59*minute), l.length(hour-second), l.length(day+65*minute))
	same("−2 … 5.5 °C | < 0 | > 2; ≤ 8", l.limits(measure.Band{Low: -2, High: 5.5}, "°C"),
		l.limits(measure.Band{Low: math.Inf(-1), High: math.Nextafter(0, -1)}, ""), l.limits(measure.Band{Low: over(2), High: 8}, ""))
	twice := time.Date(2026, time.October, 25, 0, 30, 0, 0, time.UTC).UnixMicro()
	same("2026-10-25 02:30 (+02:00) | 2026-10-25 02:30 (+01:00)", l.instant(twice), l.instant(twice+hour))
}

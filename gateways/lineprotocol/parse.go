// Package lineprotocol reads InfluxDB's line protocol:
//
//	measurement[,tag=value...] field=value[,field=value...] [timestamp]
//
// InfluxData's decoder cannot say which line an entry came from, which a refusal after parsing must.
// The tests hold this parser to that one's reading.
package lineprotocol

import (
	"cmp"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/platform/errs"
)

// A point's series is no longer than this. It is checked early, as each field repeats its line's tags.
const maxSeriesBytes = 2048

type tag struct{ name, value string }

type parser struct {
	text       string
	line       int
	precision  time.Duration
	maxSamples int

	samples []model.SampleInput
	lines   []int32
	// The rest is reused from line to line.
	tags        []tag
	key, series []byte
	// stamp is the last time read, which the next line often shares, and digits its text.
	stamp  *time.Time
	digits string
}

// Parse returns a sample for each field, and the line of each. A key is the measurement, the tag
// values in the order of their names, and the field, joined by slashes.
func Parse(text string, precision time.Duration, maxSamples int) (samples []*model.SampleInput, lines []int32, err error) {
	p := &parser{text: strings.TrimPrefix(text, "\ufeff"), line: 1, precision: precision, maxSamples: maxSamples}
	expected := min(strings.Count(text, "\n")+1, len(text)/len("m f=1\n")+1, maxSamples)
	p.samples, p.lines = make([]model.SampleInput, 0, expected), make([]int32, 0, expected)
	for p.skip(whitespace); p.text != ""; p.skip(whitespace) {
		if p.text[0] == '#' {
			p.take(cmp.Or(strings.IndexByte(p.text, '\n')+1, len(p.text)))
		} else if line, err := p.line, p.entry(); err != nil {
			return nil, nil, errs.In(err, "line %d", line)
		}
	}
	samples = make([]*model.SampleInput, len(p.samples))
	for i := range samples {
		samples[i] = &p.samples[i]
	}
	return samples, p.lines, nil
}

func invalid(format string, args ...any) error { return errs.New(errs.Invalid, format, args...) }

func (p *parser) take(n int) string {
	taken := p.text[:n]
	p.text, p.line = p.text[n:], p.line+strings.Count(taken, "\n")
	return taken
}

// blanks is a set of characters up to the space, a bit for each.
type blanks uint64

const (
	spaces     blanks = 1 << ' '
	inLine            = spaces | 1<<'\t' | 1<<'\r'
	whitespace        = inLine | 1<<'\n'
)

func (p *parser) skip(set blanks) {
	for ; p.text != "" && set>>p.text[0]&1 != 0; p.text = p.text[1:] {
		if p.text[0] == '\n' {
			p.line++
		}
	}
}

func (p *parser) accept(c byte) bool {
	if p.text == "" || p.text[0] != c {
		return false
	}
	p.text = p.text[1:]
	return true
}

var (
	measurementEscapes = strings.NewReplacer(`\,`, ",", `\ `, " ")
	nameEscapes        = strings.NewReplacer(`\,`, ",", `\ `, " ", `\=`, "=")
	stringEscapes      = strings.NewReplacer(`\"`, `"`, `\\`, `\`)
)

// word reads up to a comma, a space or a control character, and with stopAtEquals an equals sign,
// unless a backslash escapes it. Any other backslash stands for itself.
func (p *parser) word(stopAtEquals bool, escapes *strings.Replacer) string {
	n, escaped := 0, false
	for ; n < len(p.text); n++ {
		if c := p.text[n]; c < ' ' {
			break
		} else if c == ',' || c == ' ' || (c == '=' && stopAtEquals) {
			if n == 0 || p.text[n-1] != '\\' {
				break
			}
		} else if c == '\\' {
			escaped = true
		}
	}
	word := p.text[:n]
	if p.text = p.text[n:]; escaped && escapes != nil {
		return escapes.Replace(word)
	}
	return word
}

func (p *parser) entry() error {
	first, line := len(p.samples), int32(p.line)
	if err := p.seriesPrefix(); err != nil {
		return err
	}
	p.skip(spaces)
	for more := true; more; more = p.accept(',') {
		name := p.word(true, nameEscapes)
		if name == "" || !p.accept('=') {
			return invalid("expected field=value, found %.40q", name+firstLine(p.text))
		}
		value, err := p.value()
		if err != nil {
			return errs.In(err, "the field %.40q", name)
		}
		if err := p.add(name, value, line); err != nil {
			return err
		}
	}
	stamp, err := p.timestamp()
	for i := first; i < len(p.samples); i++ {
		p.samples[i].Time = stamp
	}
	return err
}

func firstLine(text string) string {
	line, _, _ := strings.Cut(text[:min(len(text), 100)], "\n")
	return line
}

func (p *parser) seriesPrefix() error {
	measurement := p.word(false, measurementEscapes)
	if measurement == "" {
		return invalid("the measurement is missing")
	}
	for p.tags = p.tags[:0]; p.accept(','); {
		t := tag{name: p.word(true, nameEscapes)}
		if t.name == "" || !p.accept('=') {
			return invalid("expected tag=value, found %.40q", t.name+firstLine(p.text))
		}
		if t.value = p.word(true, nameEscapes); t.value == "" || strings.HasPrefix(p.text, "=") {
			return invalid("the tag %.40q needs a value, with a backslash before any equals sign in it", t.name)
		}
		if p.tags = append(p.tags, t); len(p.tags) > maxSeriesBytes {
			return invalid("it has too many tags")
		}
	}
	slices.SortFunc(p.tags, func(a, b tag) int { return strings.Compare(a.name, b.name) })
	p.key, p.series = append(append(p.key[:0], measurement...), '/'), append(append(p.series[:0], measurement...), model.SeriesSeparator...)
	for i, t := range p.tags {
		if i > 0 && t.name == p.tags[i-1].name {
			return invalid("the tag %.40q is given twice", t.name)
		}
		p.key = append(append(p.key, t.value...), '/')
		p.series = append(append(append(append(p.series, t.name...), '='), t.value...), model.SeriesSeparator...)
	}
	return nil
}

func (p *parser) add(field string, value model.Value, line int32) error {
	if len(p.samples) == p.maxSamples {
		return errs.New(errs.TooLarge, "there are more than the limit of %d fields a request", p.maxSamples)
	}
	if len(p.series)+len(field) > maxSeriesBytes {
		return invalid("measurement, tags and field are longer than the limit of %d bytes", maxSeriesBytes)
	}
	both := string(p.key) + field + string(p.series) + field // One allocation.
	split := len(p.key) + len(field)
	p.samples, p.lines = append(p.samples, model.SampleInput{Key: both[:split], Series: model.Series(both[split:]), Value: value}), append(p.lines, line)
	return nil
}

func (p *parser) value() (model.Value, error) {
	if p.accept('"') {
		return p.quoted()
	}
	word := p.word(false, nil)
	switch word {
	case "t", "T", "true", "True", "TRUE":
		return model.Bool(true), nil
	case "f", "F", "false", "False", "FALSE":
		return model.Bool(false), nil
	}
	if digits, ok := strings.CutSuffix(word, "i"); ok {
		if i, err := strconv.ParseInt(digits, 10, 64); err == nil {
			return model.Int(i), nil
		}
	} else if digits, ok := strings.CutSuffix(word, "u"); ok {
		if u, err := strconv.ParseUint(digits, 10, 64); err == nil {
			return model.Uint(u), nil
		}
	} else if f, err := strconv.ParseFloat(word, 64); err == nil && isDecimal(word) {
		return model.Float(f), nil
	}
	return model.Value{}, invalid("%.40q is not a finite number within range, a boolean or a quoted string", word)
}

// isDecimal tells numbers from what else Go would parse: NaN, Inf, and hex with underscores.
func isDecimal(word string) bool {
	for i := range len(word) {
		if c := word[i]; c > '9' && c != 'e' && c != 'E' {
			return false
		}
	}
	return true
}

func (p *parser) quoted() (model.Value, error) {
	for n := 0; n < len(p.text); n++ {
		switch p.text[n] {
		case '\\':
			n++
		case '"':
			text := stringEscapes.Replace(p.take(n))
			p.accept('"')
			return model.Text(strings.Clone(text)), nil // Or it would keep the whole body in memory.
		}
	}
	return model.Value{}, invalid("the string has no closing quote")
}

// timestamp returns nil for a line that has none.
func (p *parser) timestamp() (*time.Time, error) {
	var digits string
	if p.accept(' ') {
		p.skip(spaces)
		digits = p.word(false, nil)
	}
	if p.skip(inLine); p.text != "" && p.text[0] != '\n' {
		return nil, invalid("expected the end of the line, found %.40q", firstLine(p.text))
	}
	if digits == "" {
		return nil, nil
	}
	if digits == p.digits {
		return p.stamp, nil
	}
	count, err := strconv.ParseInt(digits, 10, 64)
	nanoseconds := count * int64(p.precision)
	if err != nil || nanoseconds/int64(p.precision) != count {
		return nil, invalid("%.40q is not a timestamp in units of %s; is the precision right?", digits, model.Span(p.precision))
	}
	p.stamp, p.digits = new(time.Unix(0, nanoseconds)), digits
	return p.stamp, nil
}

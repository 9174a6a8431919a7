package influx

import (
	"encoding/json"
	"strconv"
	"strings"
	"time"
	"unicode"
	"unicode/utf8"

	"github.com/fieldgraph/fieldgraph/internal/exports/sink"
	"github.com/fieldgraph/fieldgraph/internal/model"
)

// line is one record in line protocol, with its line break.
type line struct {
	text []byte
	at   int64
}

// encoder writes lines into one buffer.
type encoder struct {
	text  []byte
	lines []line
	start int
	// hasField says whether the present line has one yet.
	hasField bool
}

// encode returns lines that are good until it is called again.
func (e *encoder) encode(measurement string, batch sink.Batch) []line {
	e.text, e.lines = e.text[:0], e.lines[:0]
	for _, a := range sink.Latest(batch.Alarms, func(a sink.Alarm) int64 { return a.ID }) {
		e.alarm(a)
	}
	for _, f := range sink.Latest(batch.Faults, func(f sink.Fault) int64 { return f.ID }) {
		e.fault(f)
	}
	for _, s := range batch.Samples {
		e.sample(measurement, s)
	}
	return e.lines
}

func (e *encoder) sample(measurement string, s sink.Sample) {
	device, point := splitKey(s.Key)
	e.begin(measurement)
	e.tag("device", device)
	e.tag("point", point)
	e.value(s.Value)
	// InfluxDB merges the fields of two lines for one time, so an earlier mark must be taken back.
	if s.Value.IsNull() || s.MayReplace {
		e.boolean("value_null", s.Value.IsNull())
	}
	e.end(s.At)
}

func (e *encoder) alarm(a sink.Alarm) {
	device, point := splitKey(a.PointKey)
	e.begin("alarm")
	e.tag("device", device)
	e.tag("id", strconv.FormatInt(a.ID, 10))
	e.tag("kind", a.Kind)
	e.tag("point", point)
	e.tag("severity", a.Severity)
	e.quoted("message", a.Message)
	e.value(a.Value)
	e.boolean("silenced", a.Silenced)
	e.boolean("withheld", a.Withheld)
	e.endOccurrence(a.Occurrence)
}

func (e *encoder) fault(f sink.Fault) {
	readings, _ := json.Marshal(f.Readings) // Any value can be marshalled.
	e.begin("fault")
	e.tag("equipment", f.EquipmentKey)
	e.tag("id", strconv.FormatInt(f.ID, 10))
	e.tag("severity", f.Severity)
	e.quoted("rule_name", f.RuleName)
	e.quoted("guidance", f.Guidance)
	e.quoted("readings", string(readings))
	e.endOccurrence(f.Occurrence)
}

func (e *encoder) endOccurrence(o sink.Occurrence) {
	e.boolean("active", o.ClearedAt == nil)
	e.boolean("acknowledged", o.AcknowledgedAt != nil)
	e.millis("cleared_ms", o.ClearedAt)
	e.millis("acknowledged_ms", o.AcknowledgedAt)
	if o.AcknowledgedBy != nil {
		e.quoted("acknowledged_by", *o.AcknowledgedBy)
	}
	if o.Note != nil {
		e.quoted("note", *o.Note)
	}
	e.end(o.RaisedAt.UnixMicro())
}

// splitKey reads a key as device/point. No two keys give the same pair.
func splitKey(key string) (device, point string) {
	if device, point, _ = strings.Cut(key, "/"); device == "" || point == "" {
		return "", key
	}
	return device, point
}

// value gives each type a field of its own, since a field of InfluxDB holds only one.
func (e *encoder) value(v model.Value) {
	if number, ok := v.AsFloat(); ok {
		e.field("value")
		e.text = strconv.AppendFloat(e.text, number, 'g', -1, 64)
		if digits, needed := sink.ExactDigits(v); needed {
			e.quoted("value_exact", digits)
		}
	} else if truth, ok := v.AsBool(); ok {
		e.boolean("value_bool", truth)
	} else if text, ok := v.AsText(); ok {
		e.quoted("value_text", text)
	}
}

func (e *encoder) begin(measurement string) {
	e.start, e.hasField = len(e.text), false
	e.text = appendName(e.text, measurement, ", ")
}

func (e *encoder) tag(key, value string) {
	if value != "" {
		e.text = appendName(append(append(append(e.text, ','), key...), '='), value, ",= ")
	}
}

func (e *encoder) field(key string) {
	separator := byte(' ')
	if e.hasField {
		separator = ','
	}
	e.text, e.hasField = append(append(append(e.text, separator), key...), '='), true
}

func (e *encoder) boolean(key string, value bool) {
	e.field(key)
	e.text = strconv.AppendBool(e.text, value)
}

func (e *encoder) millis(key string, at *time.Time) {
	if at != nil {
		e.field(key)
		e.text = append(strconv.AppendInt(e.text, at.UnixMilli(), 10), 'i')
	}
}

// A line break is never sent as it is: VictoriaMetrics would read what follows as a line of its own.
var textEscapes = strings.NewReplacer(`\`, `\\`, `"`, `\"`, "\n", `\n`)

func (e *encoder) quoted(key, value string) {
	e.field(key)
	e.text = append(append(append(e.text, '"'), textEscapes.Replace(strings.ToValidUTF8(value, "\uFFFD"))...), '"')
}

// end writes nanoseconds, which every server takes. Milliseconds would merge samples that we keep apart.
func (e *encoder) end(micros int64) {
	e.text = append(strconv.AppendInt(append(e.text, ' '), micros*1000, 10), '\n')
	e.lines = append(e.lines, line{text: e.text[e.start:], at: micros})
}

// appendName escapes a measurement or a tag's value. Line protocol has no way to write a backslash at
// the end of one, and servers differ on a backslash before an escape, so those are written as %5C.
func appendName(text []byte, name, escaped string) []byte {
	for i, r := range name {
		switch {
		case r == '\\' && (i+1 == len(name) || strings.IndexByte(`\,= `, name[i+1]) >= 0):
			text = append(text, "%5C"...)
		case r == '%' && (strings.HasPrefix(name[i:], "%5C") || strings.HasPrefix(name[i:], "%25")):
			text = append(text, "%25"...)
		case unicode.IsControl(r): // No key has any.
			text = utf8.AppendRune(text, utf8.RuneError)
		case strings.ContainsRune(escaped, r):
			text = append(text, '\\', byte(r))
		default:
			text = utf8.AppendRune(text, r)
		}
	}
	return text
}

// Package payload reads values and times out of MQTT messages, and writes commands. A mapping's
// declared type decides how a value is read, and never the look of the value.
package payload

import (
	"encoding/json"
	"math"
	"regexp"
	"strconv"
	"strings"
	"time"

	"github.com/tidwall/gjson"

	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/platform/errs"
)

// Payload is the body of one message.
type Payload struct {
	text   string
	isJSON bool
}

// New returns the Payload of a message.
func New(body []byte) Payload { return Payload{text: string(body), isJSON: json.Valid(body)} }

// at follows a path: names and array indexes parted by dots, with \ before a dot that is part of a name.
func (p Payload) at(path string) (gjson.Result, error) {
	if !p.isJSON {
		return gjson.Result{}, errs.New(errs.Invalid, "the payload %.60q is not JSON", p.text)
	}
	found := gjson.Parse(p.text)
	for name := range strings.SplitSeq(strings.ReplaceAll(path, `\.`, "\x00"), ".") {
		if !found.IsObject() && !found.IsArray() {
			return gjson.Result{}, nil
		}
		found = found.Get(gjson.Escape(strings.ReplaceAll(name, "\x00", ".")))
	}
	return found, nil
}

// Value returns the value for a mapping, and whether the payload says anything about it.
func (p Payload) Value(m *model.MqttMapping) (value model.Value, present bool, err error) {
	if m.Path == nil {
		if m.Type != model.TypeText && strings.TrimSpace(p.text) == "null" {
			return model.Value{}, true, nil
		}
		if value, err = read(m, p.text); err != nil && p.isJSON {
			value, err = read(m, spelling(gjson.Parse(p.text)))
		}
		return value, true, err
	}
	switch found, err := p.at(*m.Path); {
	case err != nil || !found.Exists():
		return model.Value{}, false, err
	case found.Type == gjson.Null:
		return model.Value{}, true, nil
	default:
		value, err = read(m, spelling(found))
		return value, true, errs.In(err, "%s", *m.Path)
	}
}

// spelling returns a JSON value as it was written, but for the quotes and escapes of a string.
func spelling(found gjson.Result) string {
	if found.Type == gjson.String {
		return found.Str
	}
	return found.Raw
}

// strconv would also take NaN, hexadecimal and underscores.
var decimal = regexp.MustCompile(`^[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?$`)

func read(m *model.MqttMapping, text string) (value model.Value, err error) {
	switch trimmed := strings.TrimSpace(text); {
	case m.Type == model.TypeText:
		return model.Text(text), nil
	case m.Type == model.TypeBoolean:
		return readBoolean(m, trimmed)
	case decimal.MatchString(trimmed):
		err = value.UnmarshalGQL(json.Number(trimmed))
		return value, err
	default:
		return value, errs.New(errs.Invalid, "%.60q is not a number", text)
	}
}

func readBoolean(m *model.MqttMapping, text string) (model.Value, error) {
	yes, no := []string{"true", "on", "1"}, []string{"false", "off", "0"}
	if m.TrueText != nil && m.FalseText != nil {
		yes, no = []string{*m.TrueText}, []string{*m.FalseText}
	}
	for i := range yes {
		if isTrue := strings.EqualFold(text, yes[i]); isTrue || strings.EqualFold(text, no[i]) {
			return model.Bool(isTrue), nil
		}
	}
	return model.Value{}, errs.New(errs.Invalid, "%.60q is not one of %s", text, strings.Join(append(yes, no...), ", "))
}

// Time returns the time at a path: RFC 3339, or a number since 1970 whose size tells its unit.
func (p Payload) Time(path string) (time.Time, error) {
	found, err := p.at(path)
	if err != nil {
		return time.Time{}, err
	}
	if found.Type == gjson.Null {
		return time.Time{}, errs.New(errs.Invalid, "the payload has no time at %s", path)
	}
	parse, text := model.ParseTime, spelling(found)
	if decimal.MatchString(text) {
		parse = parseEpoch
	}
	t, err := parse(text)
	return t, errs.In(err, "%s", path)
}

// parseEpoch takes seconds, milliseconds, microseconds or nanoseconds. From 1973 to 5138, no two
// of those can be taken for each other.
func parseEpoch(digits string) (time.Time, error) {
	number, err := strconv.ParseFloat(digits, 64)
	switch {
	case err != nil || number < 1e8 || number >= 1e19:
		return time.Time{}, errs.New(errs.Invalid, "%.40s is not a time since 1970 in seconds, ms, µs or ns", digits)
	case number < 1e11:
		number *= 1e6
	case number < 1e14:
		number *= 1e3
	case number >= 1e17:
		if nanos, err := strconv.ParseInt(digits, 10, 64); err == nil { // A float cannot hold all of its digits.
			return time.UnixMicro(nanos / 1e3).UTC(), nil
		}
		number /= 1e3
	}
	return time.UnixMicro(int64(math.Round(number))).UTC(), nil
}

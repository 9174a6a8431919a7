package request

import (
	"bytes"
	"encoding/json"
	"errors"
	"io"
	"math"
	"net/http"
	"reflect"
	"regexp"
	"strconv"
	"unicode/utf8"

	"github.com/fieldgraph/fieldgraph/internal/platform/errs"
)

// Body reads the whole body of a request, which the router has bounded.
func Body(r *http.Request) ([]byte, error) {
	body := bytes.NewBuffer(make([]byte, 0, min(max(r.ContentLength, 0), 64<<10)+bytes.MinRead))
	_, err := body.ReadFrom(r.Body)
	if limit, ok := errors.AsType[*http.MaxBytesError](err); ok {
		return nil, TooLarge(limit.Limit)
	}
	if err != nil {
		return nil, errs.New(errs.Malformed, "the body was cut short, or came too slowly")
	}
	return body.Bytes(), nil
}

// TooLarge is the refusal of a body past its limit.
func TooLarge(limit int64) *errs.Error {
	return errs.New(errs.TooLarge, "the body is larger than the limit of %d bytes", limit)
}

// DecodeJSON reads one JSON value into target, keeping every digit of untyped numbers. Its errors
// call the data what, and say where in it the fault lies.
func DecodeJSON(what string, data []byte, target any) error {
	if !utf8.Valid(data) { // The decoder would change it silently.
		return errs.New(errs.Malformed, "%s is not valid JSON: it must be UTF-8", what)
	}
	decoder := json.NewDecoder(bytes.NewReader(data))
	decoder.UseNumber()
	err := decoder.Decode(target)
	if err == nil {
		if _, err := decoder.Token(); !errors.Is(err, io.EOF) {
			return errs.New(errs.Malformed, "%s is not valid JSON: more follows after byte %d", what, decoder.InputOffset())
		}
		return nil
	}
	if syntax, ok := errors.AsType[*json.SyntaxError](err); ok {
		if bytes.HasPrefix(data[max(syntax.Offset-1, 0):], []byte("NaN")) || bytes.HasPrefix(data[max(syntax.Offset-1, 0):], []byte("Inf")) {
			return errs.New(errs.Malformed, "%s is not valid JSON: NaN or Infinity at byte %d; JSON has no such numbers", what, syntax.Offset)
		}
		return errs.New(errs.Malformed, "%s is not valid JSON: %v at byte %d", what, err, syntax.Offset)
	}
	if mismatch, ok := errors.AsType[*json.UnmarshalTypeError](err); ok {
		if mismatch.Field != "" {
			what = embeddedType.ReplaceAllString(mismatch.Field, "")
		}
		return errs.New(errs.Malformed, "%s must be %s, and not a JSON %s", what, describe(mismatch.Type), mismatch.Value)
	}
	if errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) {
		return errs.New(errs.Malformed, "%s is not valid JSON: it is empty or ends too early", what)
	}
	return errs.New(errs.Malformed, "%s: %v", what, err)
}

// embeddedType finds the Go names that the decoder puts in the path of a field.
var embeddedType = regexp.MustCompile(`[a-z]*[A-Z]\w*\.`)

func describe(t reflect.Type) string {
	switch t.Kind() {
	case reflect.Struct, reflect.Map:
		return "an object"
	case reflect.Slice:
		return "an array"
	case reflect.Int, reflect.Int64:
		return "an integer"
	case reflect.Float64:
		return "a number"
	case reflect.Bool:
		return "true or false"
	default:
		return "a " + t.Kind().String()
	}
}

var statuses = map[errs.Code]int{
	errs.Malformed:        http.StatusBadRequest,
	errs.Unauthenticated:  http.StatusUnauthorized,
	errs.Forbidden:        http.StatusForbidden,
	errs.NotFound:         http.StatusNotFound,
	errs.RouteNotFound:    http.StatusNotFound,
	errs.MethodNotAllowed: http.StatusMethodNotAllowed,
	errs.Conflict:         http.StatusConflict,
	errs.CursorExpired:    http.StatusGone,
	errs.TooLarge:         http.StatusRequestEntityTooLarge,
	errs.UnsupportedMedia: http.StatusUnsupportedMediaType,
	errs.Invalid:          http.StatusUnprocessableEntity,
	errs.LimitExceeded:    http.StatusUnprocessableEntity,
	errs.RateLimited:      http.StatusTooManyRequests,
	errs.Unavailable:      http.StatusServiceUnavailable,
	errs.Uninitialized:    http.StatusServiceUnavailable,

	errs.IdempotencyConflict:  http.StatusConflict,
	errs.IdempotencyReplyLost: http.StatusConflict,
}

// StatusOf returns the HTTP status that goes with a code, unless a dialect says otherwise.
func StatusOf(code errs.Code) int {
	if status, ok := statuses[code]; ok {
		return status
	}
	return http.StatusInternalServerError
}

// SetRetryAfter sets that header if the refusal says how long to wait.
func SetRetryAfter(w http.ResponseWriter, refusal *errs.Error) {
	if refusal.RetryAfter > 0 {
		w.Header().Set("Retry-After", strconv.Itoa(int(math.Ceil(refusal.RetryAfter.Seconds()))))
	}
}

package rest

import (
	"encoding/json"
	"net/http"
	"net/url"
	"reflect"
	"strconv"
	"strings"

	"github.com/fieldgraph/fieldgraph/internal/platform/errs"
	"github.com/fieldgraph/fieldgraph/internal/platform/request"
)

const bodyField = "Body"

// parameter is a field of a handler's input that the path, the query or a header fills.
type parameter struct {
	reflect.StructField
	name, in string
}

func parametersOf(input reflect.Type) []parameter {
	var found []parameter
	for _, field := range reflect.VisibleFields(input) {
		for _, in := range []string{"path", "query", "header"} {
			if name, ok := field.Tag.Lookup(in); ok {
				found = append(found, parameter{field, name, in})
			}
		}
	}
	return found
}

func decode(r *http.Request, input reflect.Value) error {
	var query url.Values
	for _, p := range parametersOf(input.Type()) {
		if p.in == "query" && query == nil {
			var err error
			if query, err = url.ParseQuery(r.URL.RawQuery); err != nil {
				return errs.New(errs.Malformed, "the query string is malformed: %v", err).Because(errs.BadQuery)
			}
		}
		text := query.Get(p.name)
		switch p.in {
		case "path":
			text = r.PathValue(p.name)
		case "header":
			text = r.Header.Get(p.name)
		}
		if err := setParameter(input.FieldByIndex(p.Index), p.name, text); err != nil {
			return err
		}
	}
	if body, ok := input.Type().FieldByName(bodyField); ok {
		return decodeBody(r, input.FieldByIndex(body.Index), isOptional(body))
	}
	return nil
}

// setParameter takes an empty parameter as absent, as forms send them.
func setParameter(field reflect.Value, name, text string) error {
	if text == "" {
		return nil
	}
	if field.Kind() == reflect.Pointer {
		field.Set(reflect.New(field.Type().Elem()))
		field = field.Elem()
	}
	if !field.CanInt() {
		field.SetString(text)
		return nil
	}
	number, err := strconv.ParseInt(text, 10, field.Type().Bits())
	if err != nil {
		return errs.New(errs.Malformed, "%s must be an integer, and is %.40q", name, text).Because(errs.BadQuery)
	}
	field.SetInt(number)
	return nil
}

// isOptional reports whether a Body is tagged body:"optional", so that a request may have none.
func isOptional(body reflect.StructField) bool { return body.Tag.Get("body") == "optional" }

func decodeBody(r *http.Request, body reflect.Value, optional bool) error {
	data, err := request.Body(r)
	if err != nil || (optional && len(data) == 0) {
		return err
	}
	if err := request.DecodeJSON("the body", data, body.Addr().Interface()); err != nil {
		return err
	}
	var given map[string]json.RawMessage
	if err := request.DecodeJSON("the body", data, &given); err != nil {
		return err
	}
	for _, field := range reflect.VisibleFields(body.Type()) {
		name, options, _ := strings.Cut(field.Tag.Get("json"), ",")
		if value, ok := given[name]; name != "" && !strings.Contains(options, "omitempty") && (!ok || string(value) == "null") {
			return errs.New(errs.Malformed, "the body lacks %s", name).Because(errs.MissingField)
		}
	}
	return nil
}

package rest

import (
	"context"
	"net/http"
	"reflect"
	"strconv"
	"strings"
	"sync"

	"github.com/invopop/jsonschema"

	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/platform/build"
	"github.com/fieldgraph/fieldgraph/internal/platform/idempotency"
)

type object = map[string]any

func documentRoute(dialect *Dialect) Route {
	document := sync.OnceValue(func() object { return documentOf(dialect) })
	return Route{
		Method: http.MethodGet, Pattern: "/openapi/" + dialect.Name + ".json", Audience: Anyone,
		Handler: JSON(func(context.Context, None) (object, error) { return document(), nil }),
	}
}

// documentOf returns a dialect's OpenAPI 3.1 document.
func documentOf(dialect *Dialect) object {
	paths := map[string]object{}
	for _, route := range dialect.Routes {
		path := strings.ReplaceAll(route.Pattern, "...}", "}")
		if paths[path] == nil {
			paths[path] = object{}
		}
		paths[path][strings.ToLower(route.Method)] = operationOf(dialect, route)
	}
	return object{
		"openapi":  "3.1.0",
		"info":     object{"title": dialect.Title, "version": build.Version()},
		"paths":    paths,
		"security": []object{{"bearer": []string{}}},
		"components": object{
			"securitySchemes": object{"bearer": object{"type": "http", "scheme": "bearer"}},
			"responses": object{
				"Refusal": object{"description": "The request was refused.", "content": contentOf(reflect.TypeOf(dialect.ErrorBody))},
			},
		},
	}
}

func operationOf(dialect *Dialect, route Route) object {
	handler := route.Handler
	success := object{"description": http.StatusText(handler.status)}
	if handler.out != nil {
		success["content"] = contentOf(handler.out)
	}
	parameters := []object{}
	for _, p := range parametersOf(handler.in) {
		parameters = append(parameters, object{
			"name": p.name, "in": p.in, "required": p.in == "path", "description": p.Tag.Get("doc"), "schema": schemaOf(p.Type),
		})
	}
	if dialect.takesKey(route) {
		parameters = append(parameters, object{
			"name": idempotency.Header, "in": "header", "required": false,
			"description": "A retry with the same key gets the first reply, for 24 hours.",
			"schema":      object{"type": "string", "minLength": 1, "maxLength": idempotency.MaxKeyLength},
		})
	}
	operation := object{
		"summary":    route.Summary,
		"parameters": parameters,
		"responses":  object{strconv.Itoa(handler.status): success, "default": object{"$ref": "#/components/responses/Refusal"}},
	}
	if body, ok := handler.in.FieldByName(bodyField); ok {
		operation["requestBody"] = object{"required": !isOptional(body), "content": contentOf(body.Type)}
	}
	if route.Audience != Authenticated && route.Admit == nil {
		operation["security"] = []object{}
	}
	return operation
}

func contentOf(t reflect.Type) object {
	return object{"application/json": object{"schema": schemaOf(t)}}
}

func schemaOf(t reflect.Type) *jsonschema.Schema {
	reflector := jsonschema.Reflector{Anonymous: true, DoNotReference: true, AllowAdditionalProperties: true}
	reflector.Mapper = func(t reflect.Type) *jsonschema.Schema {
		if t != reflect.TypeFor[model.Value]() {
			return nil
		}
		return &jsonschema.Schema{OneOf: []*jsonschema.Schema{{Type: "boolean"}, {Type: "number"}, {Type: "string"}}}
	}
	schema := reflector.ReflectFromType(t)
	schema.Version = ""
	return schema
}

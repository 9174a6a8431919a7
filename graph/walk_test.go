package graph_test

import (
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/tidwall/gjson"
	"github.com/vektah/gqlparser/v2/ast"

	"github.com/fieldgraph/fieldgraph/internal/testkit/testserver"
)

// examples has the arguments of the fields for which the walker cannot guess them. SUBJECT stands for
// the id or key that is aimed at.
var examples = []map[string]string{
	alarmsExamples, schedulesExamples, programsExamples, faultsExamples, bacnetExamples, discoveryExamples, registerMapsExamples,
	energyExamples, reportsExamples, notificationsExamples, webhooksExamples, exportsExamples, backupsExamples,
}

var takesID = regexp.MustCompile(`(\bid|Id)s?: \[?SUBJECT`)

// walker writes an operation for any root field of the schema, aimed at a realm's objects.
type walker struct {
	schema *ast.Schema
	target world
	// depth is how many entities a selection reaches, one behind the other. With 2, it follows each edge
	// from each root field. With 0, it asks only whether there is an answer.
	depth int
}

func (w walker) to(depth int) walker {
	w.depth = depth
	return w
}

// refusable is for callers who must be refused whatever they aim at. A field that looked at its
// subject first would answer otherwise for any one, so one id and one key will do.
func (w walker) refusable() walker {
	w.target.ids, w.target.keys = w.target.ids[:1], w.target.keys[:1]
	return w.to(0)
}

func (w walker) rootFields(root *ast.Definition) (fields []*ast.FieldDefinition) {
	for _, field := range root.Fields {
		if !strings.HasPrefix(field.Name, "__") {
			fields = append(fields, field)
		}
	}
	return fields
}

// operations returns one for each of the target's ids or keys that the field could take.
func (w walker) operations(kind string, field *ast.FieldDefinition, extraArguments ...string) (operations []string) {
	var tried []string
	for _, subject := range append(slices.Clone(w.target.ids), w.target.keys...) {
		arguments := w.arguments(field, subject, extraArguments...)
		if slices.Contains(tried, arguments) {
			continue
		}
		tried = append(tried, arguments)
		selection := w.selection(field.Type.Name(), nil)
		if typeName, known := w.target.types[subject]; known && field.Type.Name() == "Node" {
			selection = "{ ... on " + typeName + w.selection(typeName, nil) + " }"
		}
		operations = append(operations, fmt.Sprintf("%s { %s%s %s }", kind, field.Name, arguments, selection))
	}
	return operations
}

func (w walker) arguments(field *ast.FieldDefinition, subject string, given ...string) string {
	for _, byField := range examples {
		if example, ok := byField[field.Name]; ok {
			if !slices.Contains(w.target.ids, subject) && takesID.MatchString(example) {
				subject = "1"
			}
			example = strings.ReplaceAll(example, "BACNET_ADDRESS", w.target.bacnetAddress)
			return "(" + strings.Join(append(given, strings.ReplaceAll(example, "SUBJECT", strconv.Quote(subject))), ", ") + ")"
		}
	}
	for _, argument := range field.Arguments {
		if value, ok := w.value(argument.Name, argument.Type, argument.DefaultValue, subject); ok {
			given = append(given, argument.Name+": "+value)
		}
	}
	if len(given) == 0 {
		return ""
	}
	return "(" + strings.Join(given, ", ") + ")"
}

// value fills in what is required, and the optional texts by which a change would show.
func (w walker) value(name string, of *ast.Type, fallback *ast.Value, subject string) (string, bool) {
	shows := slices.Contains([]string{"name", "displayName", "description", "message", "note", "limit", "deviceKey"}, name)
	if !shows && (!of.NonNull || fallback != nil) {
		return "", false
	}
	isID := slices.Contains(w.target.ids, subject)
	switch definition := w.schema.Types[of.Name()]; {
	case of.Name() == "ID" && isID, strings.HasSuffix(strings.ToLower(name), "key") && !isID:
		return fmt.Sprintf("%q", subject), true
	case definition.Kind == ast.Enum:
		return definition.EnumValues[0].Name, true
	case definition.Kind == ast.InputObject:
		var fields []string
		for _, field := range definition.Fields {
			if value, ok := w.value(field.Name, field.Type, field.DefaultValue, subject); ok {
				fields = append(fields, field.Name+": "+value)
			}
		}
		return "{" + strings.Join(fields, ", ") + "}", true
	default:
		return w.scalar(name, of.Name()), true
	}
}

func (w walker) scalar(name, typeName string) string {
	switch {
	case strings.HasSuffix(strings.ToLower(name), "password"):
		return fmt.Sprintf("%q", testserver.AdminPassword)
	case name == "url":
		return fmt.Sprintf("%q", w.target.deviceURL)
	case name == "scopes" || name == "permissions":
		return `"points:read"`
	case name == "lines":
		return `"walked v=1"`
	case name == "roles":
		return `"viewer"`
	case name == "from":
		return `"2000-01-01T00:00:00Z"`
	case typeName == "Time":
		return `"2100-01-01T00:00:00Z"`
	case typeName == "Duration":
		return `"1h"`
	case typeName == "Boolean":
		return "true"
	case typeName == "String":
		return `"walked"`
	default:
		return "1"
	}
}

// selection selects every field, as far as the walker's depth.
func (w walker) selection(typeName string, way []string) string {
	definition := w.schema.Types[typeName]
	if definition.IsLeafType() {
		return ""
	}
	way, fields := append(slices.Clone(way), typeName), []string{"__typename"}
	if w.depth == 0 || definition.IsAbstractType() {
		return "{ __typename }"
	}
	for _, field := range definition.Fields {
		next := field.Type.Name()
		if w.entitiesIn(append(slices.Clone(way), next)) > w.depth || (w.entitiesIn(way) == w.depth && strings.HasSuffix(next, "Connection")) {
			continue
		}
		// The alias tells which type's field has answered.
		fields = append(fields, fmt.Sprintf("%s_%s: %s%s %s", typeName, field.Name, field.Name, w.arguments(field, ""), w.selection(next, way)))
	}
	return "{ " + strings.Join(fields, " ") + " }"
}

func (w walker) entitiesIn(way []string) (count int) {
	for _, name := range way {
		if slices.Contains(w.schema.Types[name].Interfaces, "Node") {
			count++
		}
	}
	return count
}

// fieldsIn adds the aliases, Type_field, of all fields that have an answer in a result.
func fieldsIn(result gjson.Result, seen map[string]bool) {
	result.ForEach(func(key, value gjson.Result) bool {
		if strings.Contains(key.Str, "_") && key.Str != "__typename" {
			seen[key.Str] = true
		}
		if value.IsObject() || value.IsArray() {
			fieldsIn(value, seen)
		}
		return true
	})
}

package script

import (
	"context"
	"encoding/json"
	"errors"
	"maps"
	"reflect"
	"slices"

	"github.com/dop251/goja/ast"
	"github.com/dop251/goja/parser"

	"github.com/fieldgraph/fieldgraph/internal/platform/errs"
	"github.com/fieldgraph/fieldgraph/internal/platform/sandbox"
)

// NotRhai goes with the refusals that a script in that language meets.
const NotRhai = "scripts are JavaScript, and not Rhai"

// rhaiMethods are common in Rhai, and belong to nothing in JavaScript.
var rhaiMethods = []string{"to_int", "to_float", "to_string", "len", "is_empty", "contains"}

// Mention is a call of a script function with a point's key written out.
type Mention struct{ Function, PointKey string }

// Inspect refuses code that does not parse, or that calls what does not exist, even in a branch that
// no trial would take. It returns the points that the code names.
func Inspect(ctx context.Context, box Sandbox, realm, code string, strict bool) ([]Mention, error) {
	err := box.Check(ctx, realm, code)
	if err == nil && strict { // Second, as it shifts the columns of the first line.
		err = box.Check(ctx, realm, `"use strict";`+code)
	}
	if err != nil {
		return nil, refusal(err)
	}
	// The sandbox has parsed it within its limits, so it is safe to parse here.
	tree, err := parser.ParseFile(nil, "", "(function () {"+code+"\n})", 0, parser.WithDisableSourceMaps)
	if err != nil {
		return nil, errs.New(errs.Invalid, "%v (%s)", err, NotRhai)
	}
	found := names{called: map[string]bool{}, methods: map[string]bool{}, other: map[string]bool{}}
	found.walk(reflect.ValueOf(tree.Body))
	for _, method := range rhaiMethods {
		if found.methods[method] && !found.other[method] {
			return nil, errs.New(errs.Invalid, "it calls the method %s, which does not exist (%s)", method, NotRhai)
		}
	}
	provided := new(host).functions()
	maps.DeleteFunc(found.called, func(name string, _ bool) bool { return found.other[name] || provided[name] != nil })
	missing, err := notBuiltIn(ctx, box, realm, slices.Sorted(maps.Keys(found.called)))
	if len(missing) > 0 {
		return nil, errs.New(errs.Invalid, "it calls the function %.60s, which does not exist (%s)", missing[0], NotRhai)
	}
	return slices.DeleteFunc(found.mentions, func(m Mention) bool { return found.other[m.Function] }), refusal(err)
}

func refusal(err error) error {
	stopped, ok := errors.AsType[*sandbox.Error](err)
	switch {
	case !ok:
		return err
	case stopped.Kind == sandbox.Syntax:
		return errs.New(errs.Invalid, "%v (%s)", stopped, NotRhai)
	default:
		return errs.New(errs.Invalid, "%v", stopped)
	}
}

func notBuiltIn(ctx context.Context, box Sandbox, realm string, names []string) (missing []string, err error) {
	if len(names) == 0 {
		return nil, nil
	}
	answer, err := box.Run(ctx, sandbox.Job{
		Key: realm, Source: `$names.filter((name) => !(name in globalThis))`, Globals: map[string]any{"$names": names},
	})
	if err == nil {
		err = json.Unmarshal(answer, &missing)
	}
	return missing, err
}

// names sorts the names in some code by how they are used. One that is used in any other way than
// being called may have been declared, so nothing is concluded about it.
type names struct {
	called, methods, other map[string]bool
	mentions               []Mention
}

// walk goes by reflection, as goja's syntax tree has no visitor.
func (n *names) walk(value reflect.Value) {
	switch value.Kind() {
	case reflect.Interface, reflect.Pointer:
		n.walk(value.Elem())
	case reflect.Slice:
		for i := range value.Len() {
			n.walk(value.Index(i))
		}
	case reflect.Struct:
		switch node := value.Interface().(type) {
		case ast.Identifier:
			n.other[node.Name.String()] = true
		case ast.StringLiteral: // Such as the name of a member.
			if slices.Contains(rhaiMethods, node.Value.String()) {
				n.other[node.Value.String()] = true
			}
		case ast.CallExpression:
			n.call(node)
		default:
			for i := range value.NumField() {
				// A DeclarationList repeats nodes of the body.
				if field := value.Type().Field(i); field.IsExported() && field.Name != "DeclarationList" {
					n.walk(value.Field(i))
				}
			}
		}
	}
}

func (n *names) call(call ast.CallExpression) {
	n.walk(reflect.ValueOf(call.ArgumentList))
	switch callee := call.Callee.(type) {
	case *ast.Identifier:
		name := callee.Name.String()
		n.called[name] = true
		if len(call.ArgumentList) > 0 && slices.Contains([]string{"read", "read_status", "write", "alarm"}, name) {
			if key, ok := call.ArgumentList[0].(*ast.StringLiteral); ok {
				n.mentions = append(n.mentions, Mention{Function: name, PointKey: key.Value.String()})
			}
		}
	case *ast.DotExpression:
		n.methods[callee.Identifier.Name.String()] = true
		n.walk(reflect.ValueOf(callee.Left))
	default:
		n.walk(reflect.ValueOf(callee))
	}
}

package script

import (
	"context"
	"encoding/json"
	"errors"
	"slices"

	"github.com/dop251/goja/parser"

	"github.com/fieldgraph/fieldgraph/internal/platform/errs"
	"github.com/fieldgraph/fieldgraph/internal/platform/sandbox"
)

// NotRhai goes with the refusals that a script in that language meets.
const NotRhai = "scripts are JavaScript, and not Rhai"

// blockVariables are what the code of a custom block finds declared.
var blockVariables = []string{"in1", "in2", "in3", "out"}

// Mention is a call of a script function with a point's key written out.
type Mention struct{ Function, PointKey string }

// Inspect refuses code that does not parse, or that uses what does not exist, even in a branch that
// no trial would take. It returns the points that the code names. Code in a block is in strict mode.
func Inspect(ctx context.Context, box Sandbox, realm, code string, inBlock bool) ([]Mention, error) {
	err := box.Check(ctx, realm, code)
	if err == nil && inBlock { // Second, as it shifts the columns of the first line.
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
	found := namesIn(tree.Body)
	provided := new(host).functions()
	missing, err := notBuiltIn(ctx, box, realm, slices.DeleteFunc(found.undeclared(), func(name string) bool {
		return provided[name] != nil || name == "arguments" || (inBlock && slices.Contains(blockVariables, name))
	}))
	if err != nil {
		return nil, refusal(err)
	}
	switch method := found.foreignMethod(); {
	case len(missing) > 0 && found.called[missing[0]]:
		return nil, errs.New(errs.Invalid, "it calls the function %.60s, which does not exist (%s)", missing[0], NotRhai)
	case len(missing) > 0:
		return nil, errs.New(errs.Invalid, "it reads %.60s, which is neither declared nor built in (%s)", missing[0], NotRhai)
	case slices.Contains(mathMethods, method):
		return nil, errs.New(errs.Invalid, "it calls the method %s, which does not exist; use Math.%s(x) (%s)", method, method, NotRhai)
	case method != "":
		return nil, errs.New(errs.Invalid, "it calls the method %s, which does not exist (%s)", method, NotRhai)
	default:
		return slices.DeleteFunc(found.mentions, func(m Mention) bool { return found.declared[m.Function] }), nil
	}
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

package sandbox

import (
	"errors"
	"os"
	"sync/atomic"
	"time"

	"github.com/dop251/goja"
)

// scope is the global scope of one run, in the child.
type scope struct {
	vm     *goja.Runtime
	parent pipe
	watch  *watch
	calls  int
	// halted is the limit that the script has passed.
	halted atomic.Pointer[Error]

	// These are taken before the script can replace them.
	parse, stringify, toText goja.Callable
	errorType, finiteOnly    goja.Value
}

func newScope(parent pipe, now time.Time) *scope {
	vm := goja.New()
	vm.SetParserOptions(noFiles)
	vm.SetMaxCallStackSize(maxCallDepth)
	vm.SetTimeSource(func() time.Time { return now })
	s := &scope{vm: vm, parent: parent, errorType: vm.Get("Error")}
	codec := vm.Get("JSON").ToObject(vm)
	s.parse, _ = goja.AssertFunction(codec.Get("parse"))
	s.stringify, _ = goja.AssertFunction(codec.Get("stringify"))
	s.toText, _ = goja.AssertFunction(vm.Get("String"))
	s.finiteOnly = vm.ToValue(s.refuseNonFinite)
	return s
}

// halt stops the script in a way that it cannot catch. Any goroutine may call it.
func (s *scope) halt(reason *Error) {
	s.halted.CompareAndSwap(nil, reason)
	s.vm.Interrupt(reason)
}

func (s *scope) run(program *goja.Program, head jobHead) ([]byte, *Error) {
	result, err := s.evaluate(program, head)
	if err != nil || s.halted.Load() != nil {
		return nil, s.explain(err)
	}
	if len(result) > maxJSON {
		return nil, tooLarge("the script's result", len(result), maxJSON)
	}
	return []byte(result), nil
}

func (s *scope) evaluate(program *goja.Program, head jobHead) (string, error) {
	globals, err := s.decode(head.Globals)
	if err != nil {
		return "", err
	}
	if object, ok := globals.(*goja.Object); ok {
		for _, name := range object.Keys() {
			if err := s.vm.Set(name, object.Get(name)); err != nil {
				return "", err
			}
		}
	}
	for _, name := range head.Functions {
		if err := s.vm.Set(name, func(call goja.FunctionCall) goja.Value { return s.callParent(name, call.Arguments) }); err != nil {
			return "", err
		}
	}
	result, err := s.vm.RunProgram(program)
	if err != nil {
		return "", err
	}
	return s.encode(result)
}

func (s *scope) decode(data []byte) (goja.Value, error) {
	return s.parse(goja.Undefined(), s.vm.ToValue(string(data)))
}

func (s *scope) encode(value goja.Value) (string, error) {
	text, err := s.stringify(goja.Undefined(), value, s.finiteOnly)
	if err != nil || goja.IsUndefined(text) {
		return "null", err
	}
	return text.String(), nil
}

// refuseNonFinite is a replacer for JSON.stringify, which would make null of NaN and Infinity.
func (s *scope) refuseNonFinite(call goja.FunctionCall) goja.Value {
	value := call.Argument(1)
	if boxed, ok := value.(*goja.Object); ok && boxed.ClassName() == "Number" {
		value = boxed.ToNumber()
	}
	if goja.IsNaN(value) || goja.IsInfinity(value) {
		panic(s.vm.NewTypeError("%s cannot be passed out of a script", value.String()))
	}
	return value
}

// callParent runs a Function. Like all that goja calls, it throws by panicking.
func (s *scope) callParent(name string, arguments []goja.Value) goja.Value {
	items := make([]any, len(arguments))
	for i, argument := range arguments {
		items[i] = argument
	}
	encoded, err := s.encode(s.vm.NewArray(items...))
	if err != nil {
		panic(err)
	}
	if s.calls++; s.calls > maxCalls {
		s.halt(failure(TooLarge, "the script made more than %d calls to the server", maxCalls))
	} else if len(encoded) > maxJSON {
		s.halt(tooLarge("the arguments of "+name, len(encoded), maxJSON))
	}
	if halted := s.halted.Load(); halted != nil {
		panic(s.newError(halted.Message))
	}

	var reply frame
	s.watch.excuse(func() {
		if err = s.parent.send(frame{kind: frameCall, head: []byte(name), body: []byte(encoded)}); err == nil {
			reply, err = s.parent.receive()
		}
	})
	if err != nil {
		os.Exit(1) // The parent is gone.
	}
	if reply.kind == frameThrow {
		panic(s.newError(string(reply.body)))
	}
	result, err := s.decode(reply.body)
	if err != nil {
		panic(err)
	}
	return result
}

func (s *scope) newError(message string) *goja.Object {
	thrown, err := s.vm.New(s.errorType, s.vm.ToValue(message))
	if err != nil {
		panic(err)
	}
	return thrown
}

// explain says why a script failed, and where.
func (s *scope) explain(err error) *Error {
	failed := failure(Exception, "the script threw a value that has no text")
	var thrown *goja.Exception
	var overflow *goja.StackOverflowError
	switch {
	case s.halted.Load() != nil:
	case errors.As(err, &thrown): // First, since to unwrap a thrown value can run the script's code.
		if text, err := s.toText(goja.Undefined(), thrown.Value()); err == nil {
			failed.Message = clip(text.String())
		}
	case errors.As(err, &overflow):
		failed = failure(MemoryLimit, "the script's calls are nested more than %d deep", maxCallDepth)
	}
	if halted := s.halted.Load(); halted != nil {
		failed = halted
	}
	var traced interface{ Stack() []goja.StackFrame }
	// An interrupt may land on an instruction without a position, and would name a wrong line.
	if failed.Kind != TimeLimit && errors.As(err, &traced) {
		for _, call := range traced.Stack() {
			if call.SrcName() == scriptName {
				failed.Line = call.Position().Line
				break
			}
		}
	}
	return failed
}

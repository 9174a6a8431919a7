package sandbox

import (
	"crypto/sha256"
	"errors"
	"math"
	"strings"
	"unicode/utf8"

	"github.com/dop251/goja"
	"github.com/dop251/goja/ast"
	"github.com/dop251/goja/parser"
	"github.com/hashicorp/golang-lru/v2/simplelru"
)

const (
	scriptName = "script"
	// A script that returns becomes the body of a function, and keeps its line numbers.
	bodyPrefix, bodySuffix = "(function(){", "\n})()"
)

// noFiles keeps the parser from reading the file that a sourceMappingURL comment names.
var noFiles parser.Option = parser.WithDisableSourceMaps

func compile(source string) (*goja.Program, *Error) {
	var shift int
	var syntax *goja.CompilerSyntaxError
	tree, err := goja.Parse(scriptName, source, noFiles)
	if errors.As(err, &syntax) && syntax.Message == "Illegal return statement" {
		shift = len(bodyPrefix)
		if tree, err = goja.Parse(scriptName, bodyPrefix+source+bodySuffix, noFiles); err == nil && !returnLastExpression(tree) {
			return nil, failure(Syntax, "SyntaxError: a } closes nothing")
		}
	}
	var program *goja.Program
	if err == nil {
		program, err = goja.CompileAST(tree, false)
	}
	if err == nil {
		return program, nil
	}
	if !errors.As(err, &syntax) {
		return nil, failure(Syntax, "%s", clip(err.Error()))
	}
	failed := failure(Syntax, "SyntaxError: %s", clip(syntax.Message))
	before := source[:min(max(syntax.Offset-shift, 0), len(source))]
	failed.Line = 1 + strings.Count(before, "\n")
	failed.Column = 1 + utf8.RuneCountInString(before[strings.LastIndexByte(before, '\n')+1:])
	return nil, failed
}

// returnLastExpression makes a wrapped script give its last expression, as a plain one does. It
// reports false if the script has closed the function that wraps it.
func returnLastExpression(tree *ast.Program) bool {
	statement, ok := tree.Body[0].(*ast.ExpressionStatement)
	if !ok || len(tree.Body) != 1 {
		return false
	}
	call, ok := statement.Expression.(*ast.CallExpression)
	if !ok {
		return false
	}
	function, ok := call.Callee.(*ast.FunctionLiteral)
	if !ok {
		return false
	}
	body := function.Body.List
	if last, ok := body[len(body)-1].(*ast.ExpressionStatement); ok {
		body[len(body)-1] = &ast.ReturnStatement{Return: last.Idx0(), Argument: last.Expression}
	}
	return true
}

// programCache keeps the scripts that ran last, compiled. No two keys share an entry.
type programCache struct {
	entries *simplelru.LRU[programID, cachedProgram]
	// room is in bytes of source, which grow some thirtyfold at worst when compiled.
	room int
}

type programID struct {
	key  string
	hash [sha256.Size]byte
}

type cachedProgram struct {
	program *goja.Program
	size    int
}

func newProgramCache(room int) *programCache {
	c := &programCache{room: room}
	// It fails only for a size below 1.
	c.entries, _ = simplelru.NewLRU(math.MaxInt, func(_ programID, evicted cachedProgram) { c.room += evicted.size })
	return c
}

func (c *programCache) get(key string, source []byte) (*goja.Program, *Error) {
	const overhead = 64 // So that tiny scripts are bounded too.
	id := programID{key: key, hash: sha256.Sum256(source)}
	if cached, ok := c.entries.Get(id); ok {
		return cached.program, nil
	}
	program, failed := compile(string(source))
	if failed != nil {
		return nil, failed
	}
	size := len(source) + overhead
	c.entries.Add(id, cachedProgram{program: program, size: size})
	for c.room -= size; c.room < 0; {
		c.entries.RemoveOldest()
	}
	return program, nil
}

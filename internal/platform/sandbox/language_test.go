package sandbox

import (
	"errors"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// roomy has a time limit that no test meets by accident, even under the race detector.
var roomy = Limits{Source: 64 << 10, Time: time.Minute, Memory: 128 << 20, Processes: 4}

func newPool(t testing.TB, limits Limits) *Pool {
	pool := New(limits)
	t.Cleanup(pool.Close)
	return pool
}

func mustRun(t *testing.T, pool *Pool, job Job) string {
	t.Helper()
	result, err := pool.Run(t.Context(), job)
	require.NoError(t, err, job.Source)
	return string(result)
}

func mustFail(t *testing.T, pool *Pool, job Job) *Error {
	t.Helper()
	result, err := pool.Run(t.Context(), job)
	var failed *Error
	require.ErrorAs(t, err, &failed, "%.100s gave %.100s", job.Source, result)
	return failed
}

var hostFunctions = map[string]Function{
	"echo":  func(args Args) (any, error) { return args, nil },
	"fail":  func(Args) (any, error) { return nil, errors.New("no point tank/level") },
	"nan":   func(Args) (any, error) { return math.NaN(), nil },
	"quiet": func(Args) (any, error) { return nil, nil },
	"flood": func(Args) (any, error) { return strings.Repeat("x", maxJSON), nil },
	"scale": func(args Args) (any, error) {
		var value, factor float64
		var note any
		err := args.Scan(&value, &factor, &note)
		return value * factor, err
	},
}

func TestResults(t *testing.T) {
	t.Parallel()
	pool := newPool(t, roomy)
	for source, want := range map[string]string{
		``:                                     `null`,
		`supply.value > 20`:                    `true`,
		`return supply.unit // done`:           `"°C"`,
		"if (limit > 9) return 1\nlimit * 2":   `10`,
		`if (limit > 9) return 1`:              `null`,
		`'use strict'; return this === void 0`: `true`,
		`({a: [1, null], b: undefined})`:       `{"a":[1,null]}`,
		`[Date.now(), new Date().getHours()]`:  `[1772445600000,10]`,
		`new Function("a", "return a + 1")(1)`: `2`,
		`JSON.stringify = String = null; [1]`:  `[1]`,
		`echo(1, "é\0", {a: []}, undefined)`:   `[1,"é\u0000",{"a":[]},null]`,
		`[scale(2, 3), quiet()]`:               `[6,null]`,
		`try { fail() } catch (e) { [e instanceof Error, e.message] }`:                                `[true,"no point tank/level"]`,
		`["require", "process", "console", "setTimeout", "fetch"].filter(name => name in globalThis)`: `[]`,
	} {
		assert.JSONEq(t, want, mustRun(t, pool, Job{
			Source: source, Functions: hostFunctions, Now: time.Date(2026, time.March, 2, 10, 0, 0, 0, time.UTC),
			Globals: map[string]any{"limit": 5, "supply": map[string]any{"value": 21.5, "unit": "°C"}},
		}), source)
	}
	assert.Equal(t, 1, pool.Processes())
}

func TestFailuresSayWhatAndWhere(t *testing.T) {
	t.Parallel()
	pool := newPool(t, roomy)
	for _, c := range []struct {
		source string
		kind   Kind
		want   string
	}{
		{"1\nmissing + 1", Exception, "line 2: ReferenceError: missing is not defined"},
		{"function f() {\n throw new Error('too hot')\n}\nreturn f()", Exception, "line 2: Error: too hot"},
		{"\n\neval('\\nnull.x')", Exception, "line 3: TypeError"},
		{"throw {toString() { throw 1 }}", Exception, "line 1: the script threw a value that has no text"},
		{"throw 'x'.repeat(5e6)", Exception, "line 1: xxx"},
		{"\nfail()", Exception, "line 2: Error: no point tank/level"},
		{"scale(1)", Exception, "argument 2 is missing or null"},
		{"scale('1', 2)", Exception, `argument 1 must be a number, not "1"`},
		{"({a: [0/0]})", Exception, "TypeError: NaN cannot be passed out of a script"},
		{"new Number(NaN)", Exception, "NaN cannot be passed"},
		{"\nscale(-1/0, 2)", Exception, "line 2: TypeError: -Infinity cannot be passed"},
		{"nan()", Exception, "the result of nan cannot be passed"},
		{"flood()", Exception, "the size of the result of flood"},
		{"let a = []; a.push(a); a", Exception, "circular"},
		{"let = = 1", Syntax, "line 1, column 7"},
		{"function f() { f() }\ntry { f() } catch {}", MemoryLimit, "line 1: the script's calls are nested more than 1000 deep"},
		{"'x'.repeat(2 << 20)", TooLarge, "the script's result"},
		{"try { echo('x'.repeat(2 << 20)) } catch {}", TooLarge, "the arguments of echo"},
		{"for (;;) try { quiet() } catch {}", TooLarge, "line 1: the script made more than 10000 calls"},
		{strings.Repeat(" ", roomy.Source+1), TooLarge, "the size of the script is 65537 bytes, and the limit is 65536"},
	} {
		failed := mustFail(t, pool, Job{Source: c.source, Functions: hostFunctions})
		assert.Equal(t, c.kind, failed.Kind, c.want)
		assert.ErrorContains(t, failed, c.want)
		assert.LessOrEqual(t, len(failed.Message), maxMessage)
		assert.Equal(t, 1, pool.Processes(), "none of these costs a process")
	}
}

func TestInputIsBounded(t *testing.T) {
	t.Parallel()
	pool := newPool(t, roomy)
	assert.Equal(t, TooLarge, mustFail(t, pool, Job{Globals: map[string]any{"a": strings.Repeat("x", maxJSON)}}).Kind)
	_, err := pool.Run(t.Context(), Job{Globals: map[string]any{"a": math.Inf(1)}})
	require.ErrorContains(t, err, "encoding the globals")
	longest := strings.Repeat(" ", generatedFactor*roomy.Source-1) + "1"
	assert.Equal(t, "1", mustRun(t, pool, Job{Source: longest, Generated: true}))
	assert.Equal(t, TooLarge, mustFail(t, pool, Job{Source: longest + "1", Generated: true}).Kind)
}

func TestCheckFindsSyntaxErrorsAndRunsNothing(t *testing.T) {
	t.Parallel()
	pool := newPool(t, roomy)
	for _, source := range []string{"for (;;) {}", "throw 1", "return missing"} {
		require.NoError(t, pool.Check(t.Context(), "", source))
	}
	for source, want := range map[string]string{
		"let a = 1\nlet b = 'é' + )":   "line 2, column 15: SyntaxError: Unexpected token )",
		"return 1 + )":                 "line 1, column 12: SyntaxError: Unexpected token )",
		"let a\nlet a":                 "line 2, column 5: SyntaxError: Identifier 'a' has already been declared",
		"return 1\nif (a) {":           "line 2, column 9",
		"return 1 }); (function () {":  "a } closes nothing",
		"return 1 })(); (function (){": "a } closes nothing",
		"import a from 'fs'":           "line 1, column 1",
	} {
		var failed *Error
		require.ErrorAs(t, pool.Check(t.Context(), "", source), &failed, source)
		assert.Equal(t, Syntax, failed.Kind)
		assert.ErrorContains(t, failed, want)
	}
}

func TestNothingOutlastsARun(t *testing.T) {
	t.Parallel()
	pool := newPool(t, roomy)
	const source = `
		const found = [typeof left, typeof [].left, typeof secret, typeof echo, /a/g.left === undefined]
		var left = Array.prototype.left = RegExp.prototype.left = 1
		found`
	assert.JSONEq(t, `["undefined","undefined","string","function",true]`,
		mustRun(t, pool, Job{Source: source, Globals: map[string]any{"secret": "s"}, Functions: hostFunctions}))
	assert.JSONEq(t, `["undefined","undefined","undefined","undefined",true]`, mustRun(t, pool, Job{Source: source}))
	assert.Equal(t, 1, pool.Processes())
}

func TestASourceMapCommentReadsNoFile(t *testing.T) {
	t.Parallel()
	// The parser would fail on this if it read it.
	file := filepath.Join(t.TempDir(), "script.map")
	require.NoError(t, os.WriteFile(file, []byte("not a source map"), 0o600))
	source := "1\n//# sourceMappingURL=file://" + filepath.ToSlash(file)
	pool := newPool(t, roomy)
	for _, form := range []string{source, "return " + source, fmt.Sprintf("eval(%q)", source)} {
		assert.Equal(t, "1", mustRun(t, pool, Job{Source: form}))
	}
}

func TestTheCacheKeepsTheLatestProgramsOfEachKey(t *testing.T) {
	t.Parallel()
	cache := newProgramCache(1000)
	first, _ := cache.get("a", []byte("1"))
	for i := range 100 {
		_, failed := cache.get("a", fmt.Appendf(nil, "%d + 1", i))
		require.Nil(t, failed)
		again, _ := cache.get("a", []byte("1"))
		require.Same(t, first, again)
	}
	assert.Less(t, cache.entries.Len(), 16)
	other, _ := cache.get("b", []byte("1"))
	assert.NotSame(t, first, other)
}

func BenchmarkRun(b *testing.B) {
	for name, source := range map[string]string{"plain": "a + 1", "10 calls": "for (let i = 0; i < 10; i++) scale(a, i)"} {
		b.Run(name, func(b *testing.B) {
			pool := newPool(b, DefaultLimits)
			job := Job{Source: source, Globals: map[string]any{"a": 1}, Functions: hostFunctions}
			for b.Loop() {
				_, err := pool.Run(b.Context(), job)
				require.NoError(b, err)
			}
		})
	}
}

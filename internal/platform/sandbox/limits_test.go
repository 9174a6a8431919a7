package sandbox

import (
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestEndlessScriptsAreStopped(t *testing.T) {
	t.Parallel()
	limits := roomy
	limits.Time = 100 * time.Millisecond
	for name, c := range map[string]struct {
		source string
		// processes is 0 where the script cannot be interrupted, and its process must end.
		processes int
	}{
		"loop":               {"for (;;) {}", 1},
		"loop that catches":  {"for (;;) try { for (;;) {} } catch {} finally { for (;;) {} }", 1},
		"in the result":      {"({toJSON() { for (;;) {} }})", 1},
		"in what is thrown":  {"throw {toString() { for (;;) {} }}", 1},
		"in a promise":       {"Promise.resolve().then(() => { for (;;) {} })", 1},
		"backtracking regex": {"/^(?=a)(a+)+\\1$/.test('a'.repeat(80) + '!')", 0},
		"built-in loop":      {"Array.prototype.indexOf.call({length: 2 ** 52}, 1)", 0},
	} {
		t.Run(name, func(t *testing.T) {
			pool := newPool(t, limits)
			assert.Equal(t, &Error{Kind: TimeLimit, Message: "the script passed its time limit of 100ms"}, mustFail(t, pool, Job{Source: c.source}))
			assert.Equal(t, c.processes, pool.Processes())
			assert.Equal(t, "2", mustRun(t, pool, Job{Source: "1 + 1"}))
		})
	}
}

func TestGreedyScriptsAreStopped(t *testing.T) {
	t.Parallel()
	limits := roomy
	limits.Memory = MinMemory
	pool := newPool(t, limits)
	for name, source := range map[string]string{
		"many buffers":     "const all = []; for (;;) try { all.push(new ArrayBuffer(1e5)) } catch {}",
		"many objects":     "for (let list;;) list = {list, items: new Array(1000).fill(0)}",
		"doubling":         "for (let text = 'x';;) text = (text + text).toUpperCase()",
		"one string":       "const text = 'x'.repeat(3e8); for (;;) {}",
		"one buffer":       "const bytes = new Uint8Array(3e8); for (;;) {}",
		"nesting in value": "let a = []; a.push(a); a.flat(Infinity)",
	} {
		t.Run(name, func(t *testing.T) {
			failed := mustFail(t, pool, Job{Source: source})
			assert.Equal(t, MemoryLimit, failed.Kind, failed.Message)
			assert.Equal(t, "2", mustRun(t, pool, Job{Source: "1 + 1"}))
		})
	}
}

func TestGarbageDoesNotCountAgainstTheMemoryLimit(t *testing.T) {
	t.Parallel()
	pool := newPool(t, roomy)
	for range 5 {
		assert.Equal(t, "20", mustRun(t, pool, Job{Source: `
			const kept = []
			for (let i = 0; i < 200; i++) kept[i % 20] = new ArrayBuffer(1e6)
			kept.length`}))
	}
}

func TestAChildNearItsCapIsNotLeftToTheNextScript(t *testing.T) {
	t.Parallel()
	pool := newPool(t, roomy)
	// Whether so much fits depends on where the heap happens to begin.
	if _, err := pool.Run(t.Context(), Job{Source: "new ArrayBuffer(100 << 20).byteLength"}); err != nil {
		assert.Equal(t, roomy.outOfMemory(), err)
	}
	assert.Zero(t, pool.Processes())
	assert.Equal(t, roomy.outOfMemory(), mustFail(t, pool, Job{Source: "new ArrayBuffer(129 << 20).byteLength"}))
}

func TestCheckSurvivesDeepNesting(t *testing.T) {
	t.Parallel()
	pool := newPool(t, roomy)
	var failed *Error
	require.ErrorAs(t, pool.Check(t.Context(), "", strings.Repeat("[", roomy.Source)), &failed)
	assert.ErrorContains(t, failed, "nest")
	assert.NoError(t, pool.Check(t.Context(), "", "[[1]]"))
}

func TestWaitingForAFunctionIsNotTheScriptsTime(t *testing.T) {
	t.Parallel()
	limits := roomy
	limits.Time = 100 * time.Millisecond
	pool := newPool(t, limits)
	// It takes as long as the limit three times over.
	slow := func(Args) (any, error) {
		for range 3 {
			assert.Equal(t, TimeLimit, mustFail(t, pool, Job{Source: "for (;;) {}"}).Kind)
		}
		return 1, nil
	}
	assert.Equal(t, "2", mustRun(t, pool, Job{Source: "slow() + 1", Functions: map[string]Function{"slow": slow}}))
}

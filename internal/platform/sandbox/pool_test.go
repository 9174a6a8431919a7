package sandbox

import (
	"context"
	"maps"
	"slices"
	"strconv"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func onlyChild(t *testing.T, pool *Pool) *process {
	t.Helper()
	pool.mu.Lock()
	defer pool.mu.Unlock()
	children := slices.Collect(maps.Keys(pool.all))
	require.Len(t, children, 1)
	return children[0]
}

// calling is a job whose script can call do as hook().
func calling(source string, do func()) Job {
	return Job{Source: source, Functions: map[string]Function{"hook": func(Args) (any, error) { do(); return nil, nil }}}
}

// begin starts a script, and returns once that has called hook(). It stays there until finish.
func begin(ctx context.Context, pool *Pool, key, source string) (finish func() error) {
	begun, resume, done := make(chan struct{}), make(chan struct{}), make(chan error, 1)
	job := calling(source, func() { close(begun); <-resume })
	job.Key = key
	go func() {
		_, err := pool.Run(ctx, job)
		done <- err
	}()
	<-begun
	return func() error { close(resume); return <-done }
}

func TestChildrenStartOnDemandAndEndWhenIdle(t *testing.T) {
	t.Parallel()
	pool := newPool(t, roomy)
	pool.maxIdle = time.Millisecond
	assert.Zero(t, pool.Processes())
	for range 2 {
		var child *process
		mustRun(t, pool, calling("hook()", func() { child = onlyChild(t, pool) }))
		require.Eventually(t, func() bool { return pool.Processes() == 0 }, time.Minute, time.Millisecond)
		assert.NotNil(t, child.cmd.ProcessState)
	}
}

func TestAKilledChildFailsOnlyItsOwnScript(t *testing.T) {
	t.Parallel()
	pool := newPool(t, roomy)
	victim := begin(t.Context(), pool, "a", "hook(); for (;;) {}")
	child := onlyChild(t, pool)
	bystander := begin(t.Context(), pool, "a", "hook()")
	require.NoError(t, child.cmd.Process.Kill())

	var failed *Error
	require.ErrorAs(t, victim(), &failed)
	assert.Equal(t, Crashed, failed.Kind)
	require.NoError(t, bystander())
	assert.Equal(t, "1", mustRun(t, pool, Job{Source: "1"}))
}

func TestAChildThatDiedIdleFailsNoScript(t *testing.T) {
	t.Parallel()
	pool := newPool(t, roomy)
	mustRun(t, pool, Job{})
	onlyChild(t, pool).end()
	assert.Equal(t, "1", mustRun(t, pool, Job{Source: "1"}))
}

func TestTheParentKillsASilentChild(t *testing.T) {
	t.Parallel()
	pool := newPool(t, roomy)
	pool.patience = 50 * time.Millisecond
	assert.Equal(t, failure(TimeLimit, "the script was stopped, as it gave no answer for 50ms"), mustFail(t, pool, Job{Source: "for (;;) {}"}))
	assert.Zero(t, pool.Processes())
}

func TestAChildEndsWhenItsInputCloses(t *testing.T) {
	t.Parallel()
	child, err := startProcess(roomy, time.Minute)
	require.NoError(t, err)
	require.NoError(t, child.pipe.out.(interface{ Close() error }).Close())
	assert.NoError(t, child.cmd.Wait())
}

func TestCancellingAndClosingEndARun(t *testing.T) {
	t.Parallel()
	pool := newPool(t, roomy)
	ctx, cancel := context.WithCancel(t.Context())
	_, err := pool.Run(ctx, calling("hook(); for (;;) {}", cancel))
	require.ErrorIs(t, err, context.Canceled)
	assert.Zero(t, pool.Processes())

	running := begin(t.Context(), pool, "a", "hook(); for (;;) {}")
	mustRun(t, pool, Job{})
	pool.Close()
	assert.Zero(t, pool.Processes())
	require.ErrorIs(t, running(), ErrClosed)
	assert.ErrorIs(t, pool.Check(t.Context(), "a", "1"), ErrClosed)
}

func TestAPanicInAFunctionLeavesThePoolWhole(t *testing.T) {
	t.Parallel()
	limits := roomy
	limits.Processes = 1
	pool := newPool(t, limits)
	assert.Panics(t, func() { mustRun(t, pool, calling("hook(); 1", func() { panic("bug") })) })
	assert.Equal(t, "2", mustRun(t, pool, Job{Source: "2"}))
}

func TestOneKeyCannotHoldEveryChild(t *testing.T) {
	t.Parallel()
	limits := roomy
	limits.Processes = 2
	pool := newPool(t, limits)
	first := begin(t.Context(), pool, "greedy", "hook()")
	ctx, cancel := context.WithCancel(t.Context())
	var endless sync.WaitGroup
	for range 5 {
		endless.Go(func() {
			_, err := pool.Run(ctx, Job{Key: "greedy", Source: "for (;;) {}"})
			assert.ErrorIs(t, err, context.Canceled)
		})
	}
	require.Eventually(t, func() bool {
		pool.turns.mu.Lock()
		defer pool.turns.mu.Unlock()
		return len(pool.turns.waiting) == 1 && len(pool.turns.waiting[0].waiters) == 5
	}, time.Minute, time.Millisecond)

	assert.Equal(t, "1", mustRun(t, pool, Job{Key: "modest", Source: "1"}))
	cancel()
	endless.Wait()
	require.NoError(t, first())
	assert.Equal(t, 2, pool.turns.free)
	assert.Empty(t, pool.turns.waiting)
}

func TestKeysTakeTurns(t *testing.T) {
	t.Parallel()
	turns := newTurns(1)
	require.NoError(t, turns.take(t.Context(), "a"))
	places := map[string]chan struct{}{}
	for _, name := range []string{"a1", "a2", "a3", "b1", "b2", "c1"} {
		places[name] = turns.join(name[:1])
	}
	holder := "a"
	for _, next := range []string{"a1", "b1", "c1", "a2", "b2", "a3"} {
		turns.give(holder)
		select {
		case <-places[next]:
			holder = next[:1]
		default:
			require.Fail(t, "passed over", next)
		}
	}
}

func TestConcurrentRunsGetTheirOwnResults(t *testing.T) {
	t.Parallel()
	pool := newPool(t, roomy)
	var callers sync.WaitGroup
	for caller := range 12 {
		callers.Go(func() {
			for i := range 20 {
				result, err := pool.Run(t.Context(), Job{
					Key: strconv.Itoa(caller % 3), Source: "100 * caller() + i", Globals: map[string]any{"i": i},
					Functions: map[string]Function{"caller": func(Args) (any, error) { return caller, nil }},
				})
				assert.NoError(t, err)
				assert.Equal(t, strconv.Itoa(100*caller+i), string(result))
				assert.LessOrEqual(t, pool.Processes(), roomy.Processes)
			}
		})
	}
	callers.Go(func() {
		_, err := pool.Run(t.Context(), Job{Source: "let a = []; a.push(a); a.flat(Infinity)"})
		assert.ErrorAs(t, err, new(*Error))
	})
	callers.Wait()
}

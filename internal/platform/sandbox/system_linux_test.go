package sandbox

import (
	"fmt"
	"os"
	"strings"
	"syscall"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestAChildInheritsNoVariables(t *testing.T) {
	t.Setenv("FIELDGRAPH_SECRETS_KEY", "not for scripts")
	pool := newPool(t, roomy)
	mustRun(t, pool, Job{})
	environment, err := os.ReadFile(fmt.Sprintf("/proc/%d/environ", onlyChild(t, pool).cmd.Process.Pid))
	require.NoError(t, err)
	assert.Equal(t, strings.Join(childEnvironment, "\x00")+"\x00", string(environment))
}

func TestTheKernelRefusesOneLargeAllocation(t *testing.T) {
	if raceDetector {
		t.Skip("the kernel's cap is off under the race detector")
	}
	t.Parallel()
	pool := newPool(t, roomy)
	var child *process
	failed := mustFail(t, pool, calling("hook(); new ArrayBuffer(256 << 20).byteLength", func() { child = onlyChild(t, pool) }))
	assert.Equal(t, roomy.outOfMemory(), failed)
	assert.Regexp(t, refusedMemory, string(child.stderr), "it was not the watch that ended it")
}

func TestAScriptFinishesThroughTheSignalsOfAShutdown(t *testing.T) {
	t.Parallel()
	pool := newPool(t, roomy)
	assert.Equal(t, "1", mustRun(t, pool, calling("hook(); 1", func() {
		for _, signal := range []os.Signal{syscall.SIGINT, syscall.SIGTERM} {
			require.NoError(t, onlyChild(t, pool).cmd.Process.Signal(signal))
		}
	})))
}

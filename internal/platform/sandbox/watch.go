package sandbox

import (
	"os"
	"runtime/metrics"
	"sync"
	"time"
)

const (
	watchEvery = 10 * time.Millisecond
	// interruptGrace is the processor time that a script has to heed an interrupt. It cannot inside
	// a built-in function, such as a regular expression's.
	interruptGrace = 100 * time.Millisecond
)

// watch keeps one run to its limits, from inside the child. It counts processor time, so that a
// busy machine does not fail a script.
type watch struct {
	limits    Limits
	interrupt func()

	mu    sync.Mutex
	began time.Duration // The process's time at the start, plus what has been excused.
	timer *time.Timer   // Nil once stopped.
}

func startWatch(limits Limits, interrupt func()) *watch {
	w := &watch{limits: limits, interrupt: interrupt, began: processorTime()}
	w.mu.Lock()
	defer w.mu.Unlock()
	w.timer = time.AfterFunc(watchEvery, w.look)
	return w
}

func (w *watch) look() {
	w.mu.Lock()
	defer w.mu.Unlock()
	if w.timer == nil {
		return
	}
	_, inUse := memory()
	switch spent := processorTime() - w.began; {
	case inUse > w.limits.Memory: // Where the kernel has no cap, this is the only one.
		os.Exit(exitOutOfMemory)
	case spent > w.limits.Time+interruptGrace:
		os.Exit(exitOutOfTime)
	case spent > w.limits.Time:
		w.interrupt()
	}
	w.timer.Reset(watchEvery)
}

// excuse runs wait without charging the script for it.
func (w *watch) excuse(wait func()) {
	w.mu.Lock()
	defer w.mu.Unlock()
	before := processorTime()
	wait()
	w.began += processorTime() - before
}

func (w *watch) stop() {
	w.mu.Lock()
	defer w.mu.Unlock()
	w.timer.Stop()
	w.timer = nil
}

// memory returns the bytes that Go's runtime has mapped, and those of them not given back.
func memory() (mapped, inUse int64) {
	samples := []metrics.Sample{{Name: "/memory/classes/total:bytes"}, {Name: "/memory/classes/heap/released:bytes"}}
	metrics.Read(samples)
	mapped = int64(samples[0].Value.Uint64())
	return mapped, mapped - int64(samples[1].Value.Uint64())
}

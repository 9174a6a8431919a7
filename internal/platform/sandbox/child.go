package sandbox

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"os/signal"
	"runtime/debug"
	"strconv"
	"syscall"
	"time"
)

// childCommand is the first argument of a child. The limits of time and memory follow it.
const childCommand = "script-sandbox"

// How a child says why it ended itself. Go's runtime exits with 2.
const (
	exitOutOfTime   = 3
	exitOutOfMemory = 4
)

// A child takes over here and not in main, so that every test binary can be one too, and so that
// it never sets up the rest of the server.
func init() {
	if len(os.Args) != 4 || os.Args[1] != childCommand {
		return
	}
	go func() { // Initialisation is tied to one thread, which would slow every switch of goroutines.
		if err := serveParent(os.Args[2], os.Args[3]); !errors.Is(err, io.EOF) {
			fmt.Fprintln(os.Stderr, err)
			os.Exit(1)
		}
		os.Exit(0)
	}()
	select {}
}

// child is the process that runs scripts, one at a time.
type child struct {
	limits   Limits
	parent   pipe
	programs *programCache
}

// serveParent takes jobs until its input ends, as it does when the parent dies.
func serveParent(timeLimit, memoryLimit string) (err error) {
	var limits Limits
	if limits.Time, err = time.ParseDuration(timeLimit); err != nil {
		return err
	}
	if limits.Memory, err = strconv.ParseInt(memoryLimit, 10, 64); err != nil {
		return err
	}
	// These go to the whole process group, while the parent still has work to finish.
	signal.Ignore(os.Interrupt, syscall.SIGTERM)
	time.Local = time.UTC
	debug.SetGCPercent(400)
	debug.SetMemoryLimit(limits.Memory / 2)
	debug.SetMaxStack(int(min(limits.Memory/4, 1<<30)))
	if err := capMemory(limits.Memory); err != nil {
		return fmt.Errorf("capping its memory: %w", err)
	}
	c := child{limits: limits, parent: newPipe(os.Stdin, os.Stdout, limits.Memory), programs: newProgramCache(int(limits.Memory / 256))}
	for {
		if err := c.serveJob(); err != nil {
			return err
		}
	}
}

func (c *child) serveJob() error {
	request, err := c.parent.receive()
	if err != nil {
		return err
	}
	var head jobHead
	if request.kind != frameJob || json.Unmarshal(request.head, &head) != nil {
		return errBadFrame
	}
	result, failed := c.run(head, request.body)
	mapped, inUse := memory()
	if inUse > c.limits.Memory { // It was too quick for the watch.
		failed = c.limits.outOfMemory()
	}
	reply := frame{kind: frameValue, body: result}
	if failed != nil {
		reply.kind = frameFailure
		if reply.body, err = json.Marshal(failed); err != nil {
			return err
		}
	}
	// The next script is not to pay for a greedy one. The kernel counts all that was ever mapped, so
	// a child near its cap is replaced, and any other collects its garbage between runs.
	if mapped > c.limits.Memory/4*3 {
		reply.head = []byte(headSpent)
	} else if inUse > c.limits.Memory/3 {
		defer debug.FreeOSMemory()
	}
	return c.parent.send(reply)
}

func (c *child) run(head jobHead, source []byte) ([]byte, *Error) {
	s := newScope(c.parent, time.UnixMilli(head.UnixMilli))
	s.watch = startWatch(c.limits, func() { s.halt(c.limits.outOfTime()) })
	defer s.watch.stop()
	program, failed := c.programs.get(head.Key, source)
	if failed != nil || head.CheckOnly {
		return nil, failed
	}
	return s.run(program, head)
}

package sandbox

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"os/exec"
	"regexp"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"time"
)

var errNotDelivered = errors.New("sandbox: the process took no job")

// childEnvironment is all the environment that a child gets.
var childEnvironment = []string{
	"GOMAXPROCS=1",       // A script takes one core at most, with its garbage collection.
	"MALLOC_ARENA_MAX=1", // With cgo, glibc would reserve 64 MiB of the cap for each thread.
	"GOTRACEBACK=none",
}

// refusedMemory matches what Go's runtime says as it dies for want of memory.
var refusedMemory = regexp.MustCompile(`out of memory|cannot allocate memory|errno=12|pthread_create failed|(len|cap) out of range`)

// process is the parent's side of a child.
type process struct {
	limits   Limits
	patience time.Duration
	cmd      *exec.Cmd
	pipe     pipe
	stderr   firstBytes
	// end kills it, and returns once it is gone.
	end    func()
	silent atomic.Bool // It was killed for not answering.

	// ready says that it finished its last job, and can take another.
	ready bool
	// expiry is the Pool's, and nil until the process has been idle.
	expiry *time.Timer
}

func startProcess(limits Limits, patience time.Duration) (*process, error) {
	self, err := executable()
	if err != nil {
		return nil, err
	}
	p := &process{limits: limits, patience: patience}
	p.cmd = &exec.Cmd{
		Path: self, Args: []string{"fieldgraph", childCommand, limits.Time.String(), strconv.FormatInt(limits.Memory, 10)},
		Env: childEnvironment, Stderr: &p.stderr,
	}
	out, err := p.cmd.StdinPipe()
	if err != nil {
		return nil, err
	}
	in, err := p.cmd.StdoutPipe()
	if err != nil {
		return nil, errors.Join(err, out.Close())
	}
	p.pipe = newPipe(in, out, maxFromChild)
	p.end = sync.OnceFunc(func() {
		_ = p.cmd.Process.Kill() // It may have ended already.
		_ = p.cmd.Wait()         // ProcessState has the outcome.
	})
	return p, p.cmd.Start()
}

// run sends a job, and serves the script's calls until it ends.
func (p *process) run(ctx context.Context, request frame, functions map[string]Function) (json.RawMessage, error) {
	p.ready = false
	spare := context.AfterFunc(ctx, p.end)
	defer spare()
	for {
		reply, err := p.exchange(request)
		switch {
		case ctx.Err() != nil:
			return nil, ctx.Err()
		case err != nil:
			return nil, err
		case reply.kind == frameCall:
			request = answer(functions[string(reply.head)], reply)
		default:
			p.ready = spare() && !p.silent.Load() && string(reply.head) != headSpent
			return outcome(reply)
		}
	}
}

func outcome(last frame) (json.RawMessage, error) {
	if last.kind == frameValue {
		return last.body, nil
	}
	var failed Error
	if last.kind != frameFailure || json.Unmarshal(last.body, &failed) != nil {
		return nil, errBadFrame
	}
	return nil, &failed
}

func (p *process) exchange(request frame) (frame, error) {
	defer time.AfterFunc(p.patience, func() {
		p.silent.Store(true)
		p.end()
	}).Stop()
	if err := p.pipe.send(request); err != nil {
		cause := p.causeOfDeath()
		if request.kind == frameJob && cause.Kind == Crashed {
			return frame{}, fmt.Errorf("%w: %s", errNotDelivered, cause.Message)
		}
		return frame{}, cause
	}
	reply, err := p.pipe.receive()
	if err != nil {
		return frame{}, p.causeOfDeath()
	}
	return reply, nil
}

// answer makes the call that a script asks for.
func answer(function Function, call frame) frame {
	throw := func(err error) frame {
		return frame{kind: frameThrow, body: []byte(clip(err.Error()))}
	}
	var args Args
	if function == nil || json.Unmarshal(call.body, &args) != nil {
		return throw(fmt.Errorf("the call of %s cannot be read", call.head))
	}
	result, err := function(args)
	if err != nil {
		return throw(err)
	}
	encoded, err := json.Marshal(result)
	if err != nil {
		return throw(fmt.Errorf("the result of %s cannot be passed: %w", call.head, err))
	}
	if len(encoded) > maxJSON {
		return throw(tooLarge("the result of "+string(call.head), len(encoded), maxJSON))
	}
	return frame{kind: frameValue, body: encoded}
}

// causeOfDeath ends a child whose pipe has broken, and says what became of it.
func (p *process) causeOfDeath() *Error {
	p.end()
	lastWords := string(p.stderr)
	switch code := p.cmd.ProcessState.ExitCode(); {
	case p.silent.Load():
		return failure(TimeLimit, "the script was stopped, as it gave no answer for %s", p.patience)
	case code == exitOutOfTime:
		return p.limits.outOfTime()
	case code == exitOutOfMemory || refusedMemory.MatchString(lastWords):
		return p.limits.outOfMemory()
	case strings.Contains(lastWords, "stack overflow"):
		return failure(MemoryLimit, "the script or one of its values is nested too deeply")
	}
	firstLine, _, _ := strings.Cut(lastWords, "\n")
	return failure(Crashed, "the script's process ended: %s", clip(cmp.Or(firstLine, p.cmd.ProcessState.String())))
}

// firstBytes keeps the start of what is written to it.
type firstBytes []byte

func (b *firstBytes) Write(data []byte) (int, error) {
	const kept = 2048
	*b = append(*b, data[:min(len(data), kept-len(*b))]...)
	return len(data), nil
}

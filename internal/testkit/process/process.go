// Package process runs the real binary as a child process on loopback. Build and Launch need no
// test, and serve the benchmark too; Start and Run are the same for tests.
package process

import (
	"fmt"
	"os"
	"os/exec"
	"regexp"
	"slices"
	"strings"
	"syscall"
	"time"

	"github.com/fieldgraph/fieldgraph/internal/testkit/client"
	"github.com/fieldgraph/fieldgraph/internal/testkit/testdb"
)

// Process is one run of the binary.
type Process struct {
	cmd      *exec.Cmd
	out, log *transcript
	exited   chan struct{}
}

// Launch starts the binary and returns at once. Unless args or env say otherwise, it listens on a
// free port and lives in testdb.Zone. It inherits none of the caller's FIELDGRAPH variables.
func Launch(binary string, args, env []string) (*Process, error) {
	inherited := slices.DeleteFunc(os.Environ(), func(v string) bool { return strings.HasPrefix(v, "FIELDGRAPH_") })
	p := &Process{cmd: exec.Command(binary, args...), out: newTranscript(), log: newTranscript(), exited: make(chan struct{})}
	p.cmd.Env = slices.Concat(inherited, []string{"TZ=" + testdb.Zone, "FIELDGRAPH_LISTEN=127.0.0.1:0"}, env)
	p.cmd.Stdout, p.cmd.Stderr, p.cmd.SysProcAttr = p.out, p.log, endWithParent()
	if err := p.cmd.Start(); err != nil {
		return nil, err
	}
	go func() {
		defer close(p.exited)
		_ = p.cmd.Wait() // ProcessState has the outcome.
	}()
	return p, nil
}

// PID returns the id of the process.
func (p *Process) PID() int { return p.cmd.Process.Pid }

// Output returns what it has printed on standard output.
func (p *Process) Output() string { return p.out.String() }

// Log returns what it has printed on standard error.
func (p *Process) Log() string { return p.log.String() }

// AwaitURL returns the URL that ends the first line of its output.
func (p *Process) AwaitURL() (string, error) { return p.AwaitOutput(`\A.* (https?://\S+)\n`) }

// AwaitOutput waits until the output matches a pattern, and returns the pattern's last group.
func (p *Process) AwaitOutput(pattern string) (string, error) { return p.await(p.out, pattern) }

// AwaitLog is AwaitOutput for the log.
func (p *Process) AwaitLog(pattern string) (string, error) { return p.await(p.log, pattern) }

func (p *Process) await(in *transcript, pattern string) (string, error) {
	wanted, giveUp := regexp.MustCompile(pattern), time.After(client.Patience)
	for failure := ""; ; {
		text, grown := in.watch()
		if groups := wanted.FindStringSubmatch(text); groups != nil {
			return groups[len(groups)-1], nil
		}
		if failure != "" {
			return "", fmt.Errorf("the server %s without printing %q:\n%s%s", failure, pattern, p.Output(), p.Log())
		}
		select {
		case <-grown:
		case <-p.exited:
			failure = "ended"
		case <-giveUp:
			failure = "went on"
		}
	}
}

// Kill sends SIGKILL, and returns once the process is gone.
func (p *Process) Kill() {
	_ = p.cmd.Process.Kill() // It may have ended already.
	<-p.exited
}

// Terminate sends SIGTERM, and does not wait.
func (p *Process) Terminate() {
	_ = p.cmd.Process.Signal(syscall.SIGTERM) // It may have ended already.
}

// Wait returns the exit code, or -1 if a signal ended the process. One that hangs is killed.
func (p *Process) Wait() int {
	defer time.AfterFunc(client.Patience, p.Kill).Stop()
	<-p.exited
	return p.cmd.ProcessState.ExitCode()
}

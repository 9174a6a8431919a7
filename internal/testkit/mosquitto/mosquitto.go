// Package mosquitto runs a broker of a test's own, on a free loopback port.
package mosquitto

import (
	"bufio"
	"fmt"
	"io"
	"net"
	"os"
	"os/exec"
	"os/user"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/fieldgraph/fieldgraph/internal/testkit/client"
	"github.com/fieldgraph/fieldgraph/internal/testkit/peer"
)

// Options differ from a broker that lets anyone do anything.
type Options struct {
	// Users has the passwords, by username, without which nobody gets in.
	Users map[string]string
	// Files has the contents of the files that settings such as acl_file or cafile name.
	Files map[string]string
	// Settings are further lines of mosquitto.conf.
	Settings []string
}

// Broker is a Mosquitto. It keeps nothing across a Stop.
type Broker struct {
	// Address is host:port, and stays the same across a Stop.
	Address string

	t            testing.TB
	program, dir string
	settings     []string
	stop         func()
}

// Start runs a broker until the test ends.
func Start(t testing.TB, options Options) *Broker {
	t.Helper()
	b := &Broker{t: t, dir: t.TempDir(), program: "/usr/sbin/mosquitto", stop: func() {}}
	if _, err := os.Stat(b.program); err != nil { // Debian has it outside a user's PATH.
		b.program = peer.Program(t, "mosquitto")
	}
	me, err := user.Current()
	require.NoError(t, err)
	b.settings = append([]string{
		"user " + me.Username, "log_dest stderr", "max_queued_messages 10000", fmt.Sprint("allow_anonymous ", options.Users == nil),
	}, options.Settings...)
	for setting, content := range options.Files {
		b.settings = append(b.settings, setting+" "+b.write(setting, content))
	}
	if options.Users != nil {
		path := b.write("passwords", "")
		for name, password := range options.Users {
			require.NoError(t, exec.Command(peer.Program(t, "mosquitto_passwd"), "-b", path, name, password).Run())
		}
		b.settings = append(b.settings, "password_file "+path)
	}
	t.Cleanup(b.Stop)
	for range 5 { // Another process may take the port first.
		free, listenErr := net.Listen("tcp", "127.0.0.1:0")
		require.NoError(t, listenErr)
		b.Address = free.Addr().String()
		require.NoError(t, free.Close())
		if err = b.launch(); err == nil {
			break
		}
	}
	require.NoError(t, err)
	return b
}

// URL returns its address for a connection without TLS.
func (b *Broker) URL() string { return "mqtt://" + b.Address }

// Stop kills the broker.
func (b *Broker) Stop() { b.stop() }

// Resume starts a stopped broker again, with no sessions and nothing retained.
func (b *Broker) Resume() {
	b.t.Helper()
	var err error
	require.True(b.t, client.Until(func() bool { err = b.launch(); return err == nil }), "%v", err)
}

func (b *Broker) write(name, content string) string {
	path := filepath.Join(b.dir, name)
	require.NoError(b.t, os.WriteFile(path, []byte(content), 0o600))
	return path
}

func (b *Broker) launch() error {
	host, port, _ := strings.Cut(b.Address, ":")
	cmd := exec.Command(b.program, "-c", b.write("mosquitto.conf", fmt.Sprintf("listener %s %s\n%s\n", port, host, strings.Join(b.settings, "\n"))))
	cmd.SysProcAttr = endWithParent()
	log, err := cmd.StderrPipe()
	if err != nil {
		return err
	}
	if err := cmd.Start(); err != nil {
		return err
	}
	kill := func() { _ = cmd.Process.Kill() } // It may have ended already.
	b.stop = func() {
		kill()
		_ = cmd.Wait() // It was killed.
	}
	defer time.AfterFunc(client.Patience, kill).Stop()
	var said []string
	for lines := bufio.NewScanner(log); lines.Scan(); {
		if said = append(said, lines.Text()); strings.HasSuffix(lines.Text(), " running") {
			go func() { _, _ = io.Copy(io.Discard, log) }() // Or it would block on its log.
			return nil
		}
	}
	b.stop()
	return fmt.Errorf("mosquitto did not start:\n%s", strings.Join(said, "\n"))
}

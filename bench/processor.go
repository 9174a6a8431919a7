package main

import (
	"bytes"
	"context"
	"fmt"
	"os"
	"os/exec"
	"strconv"
	"strings"
	"time"
)

// processorTime returns how long a process has run so far, in user and system mode.
func processorTime(ctx context.Context, pid int) (time.Duration, error) {
	if stat, err := os.ReadFile(fmt.Sprintf("/proc/%d/stat", pid)); err == nil {
		const tick = 10 * time.Millisecond
		var user, system time.Duration
		afterName := strings.Fields(string(stat[bytes.LastIndexByte(stat, ')')+1:]))
		_, err := fmt.Sscan(afterName[11]+" "+afterName[12], &user, &system)
		return (user + system) * tick, err
	}
	output, err := exec.CommandContext(ctx, "ps", "-o", "time=", "-p", strconv.Itoa(pid)).Output()
	if err != nil {
		return 0, fmt.Errorf("cannot read the server's processor time: %w", err)
	}
	return time.ParseDuration(strings.Replace(strings.TrimSpace(string(output)), ":", "m", 1) + "s") // As in 1:02.50.
}

package main

import (
	"cmp"
	"context"
	"database/sql"
	"errors"
	"fmt"
	"net/url"
	"os"
	"os/exec"
	"regexp"
	"runtime"
	"strconv"
	"strings"
)

// describeMachine says what the figures were taken on. Only Linux tells its processor and memory.
func describeMachine(ctx context.Context, databaseURL string) (string, error) {
	parts := []string{cmp.Or(procField("cpuinfo", "model name"), runtime.GOARCH), fmt.Sprintf("%d cores", runtime.NumCPU())}
	if memory, err := parseKiB(procField("meminfo", "MemTotal")); err == nil {
		parts = append(parts, fmt.Sprintf("%.0f GiB", float64(memory)/(1<<30)))
	}
	database, err := describeDatabase(ctx, databaseURL)
	return strings.Join(append(parts, runtime.GOOS+"/"+runtime.GOARCH, runtime.Version(), database), ", "), err
}

func describeDatabase(ctx context.Context, databaseURL string) (string, error) {
	if databaseURL == "" {
		return "SQLite in " + os.TempDir(), nil
	}
	if parsed, err := url.Parse(databaseURL); err != nil || !strings.HasPrefix(parsed.Scheme, "postgres") {
		return "", errors.New("--database-url must look like postgres://user:password@host/name")
	}
	db, err := sql.Open("postgres", databaseURL)
	if err != nil {
		return "", err
	}
	defer db.Close()
	var version, fsync, commit string
	err = db.QueryRowContext(ctx, `SELECT current_setting('server_version'), current_setting('fsync'), current_setting('synchronous_commit')`).
		Scan(&version, &fsync, &commit)
	if err != nil {
		return "", fmt.Errorf("cannot reach the database: %w", err)
	}
	version, _, _ = strings.Cut(version, " ")
	return fmt.Sprintf("PostgreSQL %s (fsync %s, synchronous_commit %s)", version, fsync, commit), nil
}

func residentBytes(ctx context.Context, pid int) (int64, error) {
	if resident := procField(strconv.Itoa(pid)+"/status", "VmRSS"); resident != "" {
		return parseKiB(resident)
	}
	output, err := exec.CommandContext(ctx, "ps", "-o", "rss=", "-p", strconv.Itoa(pid)).Output()
	if err != nil {
		return 0, fmt.Errorf("cannot read the server's memory: %w", err)
	}
	return parseKiB(string(output))
}

// peakResidentBytes is the most that a process has held. Only Linux tells it.
func peakResidentBytes(ctx context.Context, pid int) (int64, error) {
	if peak := procField(strconv.Itoa(pid)+"/status", "VmHWM"); peak != "" {
		return parseKiB(peak)
	}
	return residentBytes(ctx, pid)
}

// procField returns a value from a file in /proc, or the empty string.
func procField(file, name string) string {
	text, _ := os.ReadFile("/proc/" + file) // Other systems have none.
	if found := regexp.MustCompile(`(?m)^` + name + `\s*:\s*(.*)`).FindSubmatch(text); found != nil {
		return string(found[1])
	}
	return ""
}

func parseKiB(text string) (bytes int64, err error) {
	_, err = fmt.Sscan(text, &bytes)
	return bytes << 10, err
}

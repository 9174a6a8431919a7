package sandbox

import (
	"fmt"
	"os"
	"syscall"
)

// executable names the running binary even after an upgrade has replaced its file.
func executable() (string, error) { return "/proc/self/exe", nil }

// capMemory has the kernel refuse this process more than limit bytes beyond what it has now.
func capMemory(limit int64) error {
	// If the whole machine runs short, a child is to die before the server does. Neither that nor
	// its name in ps is worth failing for.
	_ = os.WriteFile("/proc/self/oom_score_adj", []byte("1000"), 0)
	_ = os.WriteFile("/proc/self/comm", []byte(childCommand), 0)
	if raceDetector {
		return nil // Its shadow memory would count.
	}
	statm, err := os.ReadFile("/proc/self/statm")
	if err != nil {
		return err
	}
	var mapped, data, other int64
	if _, err := fmt.Sscan(string(statm), &mapped, &other, &other, &other, &other, &data); err != nil {
		return err
	}
	page := int64(os.Getpagesize())
	if err := lowerLimit(syscall.RLIMIT_DATA, data*page+limit); err != nil {
		return err
	}
	// That limit misses one large allocation, since Go maps its heap over space that it has
	// reserved, which the kernel does not see as growth. This one catches it, in Go's coarser steps.
	const arena = 64 << 20
	return lowerLimit(syscall.RLIMIT_AS, mapped*page+(limit+arena-1)/arena*arena+arena/2)
}

func lowerLimit(resource int, bytes int64) error {
	var limit syscall.Rlimit
	if err := syscall.Getrlimit(resource, &limit); err != nil {
		return err
	}
	lower := min(limit.Cur, uint64(bytes))
	return syscall.Setrlimit(resource, &syscall.Rlimit{Cur: lower, Max: lower})
}

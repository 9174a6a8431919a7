//go:build !linux

package sandbox

import "os"

func executable() (string, error) { return os.Executable() }

// capMemory leaves the cap to the watch.
func capMemory(int64) error { return nil }

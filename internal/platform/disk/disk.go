// Package disk writes files that are whole or absent after a crash.
package disk

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
)

// Partial ends the name of a file that is being written.
const Partial = ".partial"

// Create makes a new file that is private to its owner. It has its name only once write has succeeded
// and all is on disk; a failure leaves nothing.
func Create(path string, write func(*os.File) error) error {
	if _, err := os.Lstat(path); err == nil {
		return fmt.Errorf("%s exists already", path)
	}
	file, err := os.CreateTemp(filepath.Dir(path), "."+filepath.Base(path)+".*"+Partial)
	if err != nil {
		return err
	}
	defer os.Remove(file.Name()) // Finds nothing after the rename.
	if err = write(file); err == nil {
		err = file.Sync()
	}
	if err := errors.Join(err, file.Close()); err != nil {
		return err
	}
	return Rename(file.Name(), path)
}

// Rename is os.Rename, and returns once the new name is on disk.
func Rename(from, to string) error {
	if err := os.Rename(from, to); err != nil {
		return err
	}
	SyncFolder(filepath.Dir(to))
	return nil
}

// SyncFolder puts the names in a folder on disk, where the system can: Windows and some network shares cannot.
func SyncFolder(path string) {
	if folder, err := os.Open(path); err == nil {
		_ = folder.Sync()
		_ = folder.Close()
	}
}

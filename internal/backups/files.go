package backups

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"

	"github.com/fieldgraph/fieldgraph/internal/backups/archive"
	"github.com/fieldgraph/fieldgraph/internal/platform/disk"
)

// These lie in the data folder. A restore's id follows the prefixes.
const (
	filesFolder   = "files"
	scratchPrefix = "restoring-"
	asidePrefix   = "replaced-"
)

func exists(path string) bool {
	_, err := os.Lstat(path)
	return err == nil
}

// packFiles adds the folder of files, if there is one.
func packFiles(ctx context.Context, to *archive.Writer, data string) error {
	root, err := os.OpenRoot(filepath.Join(data, filesFolder))
	if errors.Is(err, fs.ErrNotExist) {
		return nil
	} else if err != nil {
		return err
	}
	defer root.Close()
	return fs.WalkDir(root.FS(), ".", func(path string, entry fs.DirEntry, err error) error {
		if err == nil && !entry.IsDir() {
			err = packFile(to, root, path, entry)
		}
		if errors.Is(err, fs.ErrNotExist) { // It was deleted meanwhile.
			err = nil
		}
		return errors.Join(err, ctx.Err())
	})
}

func packFile(to *archive.Writer, root *os.Root, path string, entry fs.DirEntry) error {
	if !entry.Type().IsRegular() {
		return fmt.Errorf("%s is a link or a device, which a backup cannot hold", filepath.Join(root.Name(), path))
	}
	file, err := root.Open(path)
	if err != nil {
		return err
	}
	defer file.Close()
	return to.File(path, file)
}

// unpackFiles writes the archive's files into the scratch folder of a restore, for settleFiles.
func unpackFiles(ctx context.Context, from *archive.Reader, data, id string) error {
	if len(from.Files) == 0 && !exists(filepath.Join(data, filesFolder)) {
		return nil
	}
	folder := filepath.Join(data, scratchPrefix+id, filesFolder)
	if err := os.MkdirAll(folder, 0o700); err != nil {
		return err
	}
	for _, file := range from.Files {
		path := filepath.Join(folder, filepath.FromSlash(file.Path)) // The reader has refused any that leaves it.
		if err := os.MkdirAll(filepath.Dir(path), 0o700); err != nil {
			return err
		}
		if err := disk.Create(path, func(to *os.File) error { return from.Copy(ctx, to, file) }); err != nil {
			return err
		}
	}
	return nil
}

// settleFiles puts the files of the restore that the database names, if any, in place of the present
// ones, and deletes what other restores have left. It can be cut short and run again.
func settleFiles(data, id string) error {
	fresh, current := filepath.Join(data, scratchPrefix+id, filesFolder), filepath.Join(data, filesFolder)
	if id != "" && exists(fresh) {
		if aside := filepath.Join(data, asidePrefix+id); exists(current) {
			if err := os.MkdirAll(aside, 0o700); err != nil {
				return err
			}
			if err := disk.Rename(current, filepath.Join(aside, filesFolder)); err != nil {
				return err
			}
		}
		if err := disk.Rename(fresh, current); err != nil {
			return err
		}
	}
	entries, _ := os.ReadDir(data) // With PostgreSQL, there need be no such folder.
	for _, entry := range entries {
		if other, ok := strings.CutPrefix(entry.Name(), scratchPrefix); ok && restoreID.MatchString(other) {
			if err := os.RemoveAll(filepath.Join(data, entry.Name())); err != nil {
				return err
			}
		}
	}
	return nil
}

package backups

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/gofrs/flock"

	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/platform/disk"
	"github.com/fieldgraph/fieldgraph/internal/platform/errs"
	"github.com/fieldgraph/fieldgraph/internal/platform/store"
)

const (
	stampLayout = "20060102T150405Z"
	// maxBackups bounds those that the schedule keeps, and those made on demand.
	maxBackups = 500
)

// A name says all that is listed of a backup. Its number sets apart those of one second.
var backupName = regexp.MustCompile(`^fieldgraph-(\d{8}T\d{6}Z)(-\d+)?(-scheduled)?\.zip$`)

// folder is the absolute path of the backups. Files with other names in it are left alone.
type folder string

// folderOf returns the folder that the flags name.
func folderOf(data, backups string) (folder, error) {
	path, err := filepath.Abs(cmp.Or(backups, filepath.Join(data, "backups")))
	if err != nil {
		return "", err
	}
	files, err := filepath.Abs(filepath.Join(data, filesFolder))
	if within, _ := filepath.Rel(files, path); filepath.IsLocal(within) {
		return "", fmt.Errorf("--backup-dir must not lie in %s, which is itself backed up", files)
	}
	return folder(path), err
}

func (f folder) path(name string) string { return filepath.Join(string(f), name) }

// find returns the backup of that name. It takes no name that could lead out of the folder.
func (f folder) find(name string) (*model.Backup, error) {
	missing := errs.New(errs.NotFound, "there is no backup named %.100q", name)
	parts := backupName.FindStringSubmatch(name)
	if parts == nil {
		return nil, missing
	}
	createdAt, err := time.Parse(stampLayout, parts[1])
	if err != nil {
		return nil, missing
	}
	info, err := os.Lstat(f.path(name))
	if err != nil || !info.Mode().IsRegular() {
		return nil, missing
	}
	return &model.Backup{
		Name: name, Path: f.path(name), DownloadPath: "/backups/" + name,
		SizeBytes: float64(info.Size()), CreatedAt: createdAt, Scheduled: parts[3] != "",
	}, nil
}

// list returns the backups, newest first.
func (f folder) list() ([]*model.Backup, error) {
	found := []*model.Backup{}
	entries, err := os.ReadDir(string(f))
	if errors.Is(err, fs.ErrNotExist) {
		err = nil
	}
	for _, entry := range entries {
		if backup, err := f.find(entry.Name()); err == nil {
			found = append(found, backup)
		}
	}
	slices.SortFunc(found, func(a, b *model.Backup) int {
		return cmp.Or(b.CreatedAt.Compare(a.CreatedAt), len(b.Name)-len(a.Name), strings.Compare(b.Name, a.Name))
	})
	return found, err
}

func only(scheduled bool, backups []*model.Backup) []*model.Backup {
	return slices.DeleteFunc(slices.Clone(backups), func(b *model.Backup) bool { return b.Scheduled != scheduled })
}

// claim keeps other processes from writing to the folder, and deletes what a killed one has left.
func (f folder) claim() (*flock.Flock, error) {
	lock := flock.New(f.path(".lock"))
	if locked, err := lock.TryLock(); err != nil {
		return nil, err
	} else if !locked {
		return nil, errs.New(errs.Conflict, "another fieldgraph is writing a backup to %s", f)
	}
	partials, _ := fs.Glob(os.DirFS(string(f)), ".fieldgraph-*"+disk.Partial) // The pattern is sound.
	for _, name := range partials {
		_ = os.Remove(f.path(name)) // The next backup tries again.
	}
	return lock, nil
}

// add makes a backup.
func (f folder) add(ctx context.Context, st *store.Store, data string, now time.Time, scheduled bool) (*model.Backup, error) {
	if err := os.MkdirAll(string(f), 0o700); err != nil {
		return nil, err
	}
	lock, err := f.claim()
	if err != nil {
		return nil, err
	}
	defer lock.Close()
	present, err := f.list()
	if err != nil {
		return nil, err
	}
	stem, ending := "fieldgraph-"+now.UTC().Format(stampLayout), ".zip"
	if scheduled {
		ending = "-scheduled.zip"
	} else if len(only(false, present)) >= maxBackups {
		return nil, errs.New(errs.LimitExceeded, "%s holds %d backups that were made on demand, which is the limit; delete some", f, maxBackups)
	}
	name := stem + ending
	for number := 2; exists(f.path(name)); number++ {
		name = fmt.Sprint(stem, "-", number, ending)
	}
	if err := save(ctx, st, data, f.path(name), now); err != nil {
		return nil, err
	}
	return f.find(name)
}

package backups

import (
	"context"
	"errors"
	"fmt"
	"net/url"
	"os"
	"path/filepath"
	"time"

	"github.com/fieldgraph/fieldgraph/internal/platform/disk"
	"github.com/fieldgraph/fieldgraph/internal/platform/store"
	"github.com/fieldgraph/fieldgraph/internal/remote"
)

// Direct is the command that backs up a database itself, whether or not a server runs on it.
type Direct struct {
	// From is the database. Its Dir is the data folder, with PostgreSQL too.
	From store.Config
	// Output is a new file or a folder. Without it, the backup goes to Folder, or to the default for that.
	Output, Folder string
}

// Run prints the path of the backup.
func (d Direct) Run(ctx context.Context, console Console) (err error) {
	if err := errors.Join(refuseOutdated(d.From), checkOutput(d.Output)); err != nil {
		return err
	}
	from, err := store.OpenToRead(ctx, d.From)
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, from.Close()) }()
	path, err := d.save(ctx, from, console.Clock.Now())
	if err == nil {
		_, err = fmt.Fprintln(console.Out, path)
	}
	return err
}

func (d Direct) save(ctx context.Context, from *store.Store, now time.Time) (path string, err error) {
	if isFolder(d.Output) {
		d.Folder = d.Output
	} else if d.Output != "" {
		return d.Output, save(ctx, from, d.From.Dir, d.Output, now)
	}
	into, err := folderOf(d.From.Dir, d.Folder)
	if err != nil {
		return "", err
	}
	backup, err := into.add(ctx, from, d.From.Dir, now, false)
	if err != nil {
		return "", err
	}
	return backup.Path, nil
}

// checkOutput refuses what is neither a folder nor a new file in one.
func checkOutput(path string) error {
	switch {
	case path == "" || isFolder(path):
	case exists(path):
		return fmt.Errorf("%s exists already", path)
	case !isFolder(filepath.Dir(path)):
		return fmt.Errorf("there is no folder %s", filepath.Dir(path))
	}
	return nil
}

func isFolder(path string) bool {
	info, err := os.Stat(path)
	return err == nil && info.IsDir()
}

// Order is the command that has a server make a backup.
type Order struct {
	Remote remote.Config
	// Output, if set, is a new file or a folder to download it to.
	Output string
}

// Run prints the path of the backup: of the download if there is one, and else on the server.
func (o Order) Run(ctx context.Context, console Console) error {
	if o.Remote.Token == "" {
		return errors.New("set FIELDGRAPH_TOKEN to a login token or an API key, or give --data or --database-url")
	}
	if err := checkOutput(o.Output); err != nil {
		return err
	}
	server, err := remote.New(o.Remote, console.Clock, func(error, time.Duration) {})
	if err != nil {
		return err
	}
	var reply struct{ CreateBackup struct{ Name, Path string } }
	if err := server.CallOnce(ctx, `mutation { createBackup { name path } }`, &reply); err != nil {
		return err
	}
	name, path := reply.CreateBackup.Name, reply.CreateBackup.Path
	if !backupName.MatchString(name) {
		return fmt.Errorf("the server calls its backup %.100q, which is not the name of one", name)
	}
	if o.Output != "" {
		console.say("downloading %s", path)
		if path = o.Output; isFolder(path) {
			path = filepath.Join(path, name)
		}
		if err := download(ctx, server, name, path); err != nil {
			return fmt.Errorf("the backup is on the server, but cannot be downloaded: %w", err)
		}
	}
	_, err = fmt.Fprintln(console.Out, path)
	return err
}

// download checks the checksums, but not that this release could restore it: the server's may be later.
func download(ctx context.Context, server *remote.Client, name, path string) error {
	return disk.Create(path, func(file *os.File) error {
		if err := server.Download(ctx, "/backups/"+url.PathEscape(name), file); err != nil {
			return err
		}
		reader, err := openArchive(file)
		if err != nil {
			return err
		}
		return reader.Verify(ctx)
	})
}

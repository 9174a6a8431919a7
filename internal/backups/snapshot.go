package backups

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"time"

	"github.com/fieldgraph/fieldgraph/internal/backups/archive"
	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/platform/build"
	"github.com/fieldgraph/fieldgraph/internal/platform/disk"
	"github.com/fieldgraph/fieldgraph/internal/platform/errs"
	"github.com/fieldgraph/fieldgraph/internal/platform/jobs"
	"github.com/fieldgraph/fieldgraph/internal/platform/store"
	"github.com/fieldgraph/fieldgraph/internal/platform/store/table"
)

// pendingJobs stands for River's tables, which differ between the databases. Each row is a jobs.Stored.
var pendingJobs = table.Table{Name: "pending-jobs", Columns: []table.Column{{Name: "job", Kind: table.JSON}}}

// tablesOf returns all that there is to copy.
func tablesOf(ctx context.Context, st *store.Store) ([]table.Table, error) {
	tables, err := st.Tables(ctx)
	if err != nil {
		return nil, err
	}
	columns, err := st.Columns(ctx)
	if columns["river_job"] != nil { // An earlier release has none.
		tables = append(tables, pendingJobs)
	}
	return tables, err
}

// dump gives the rows of one of tablesOf.
func dump(ctx context.Context, st *store.Store, t table.Table, each func(table.Row) error) error {
	if t.Name != pendingJobs.Name {
		return st.Dump(ctx, t, each)
	}
	return jobs.Export(ctx, st, func(job jobs.Stored) error {
		encoded, err := json.Marshal(job)
		if err != nil {
			return err
		}
		return each(table.Row{string(encoded)})
	})
}

// save writes a backup to a new file, which gets its name only once it has been read back.
func save(ctx context.Context, st *store.Store, data, path string, now time.Time) error {
	return disk.Create(path, func(file *os.File) error {
		if err := pack(ctx, st, data, file, now); err != nil {
			return err
		}
		_, err := verified(ctx, file)
		return err
	})
}

func pack(ctx context.Context, st *store.Store, data string, to io.Writer, now time.Time) error {
	var packer *archive.Writer
	err := st.Snapshot(ctx, func(ctx context.Context) error {
		keys, err := readSetting[map[string]archive.Key](ctx, st, keysSetting)
		if err != nil {
			return err
		}
		restored, err := st.StoredSetting(ctx, restoredSetting)
		if err != nil {
			return err
		}
		if restored != "" && exists(filepath.Join(data, scratchPrefix+restored, filesFolder)) {
			return errors.New("a restore was cut short before its files were in place; start the server once to finish it")
		}
		tables, err := tablesOf(ctx, st)
		if err != nil {
			return err
		}
		packer = archive.NewWriter(to, archive.Origin{
			Release: build.Version(), DataFormat: store.FormatVersion, Database: st.Kind(), CreatedAt: now.UTC(), Keys: keys,
		})
		for _, t := range tables {
			err := packer.Table(t, func(add func(table.Row) error) error {
				return dump(ctx, st, t, func(row table.Row) error {
					if t.Name == store.Settings && !belongsInBackup(row[0].(string), keys) {
						return nil
					}
					return add(row)
				})
			})
			if err != nil {
				return fmt.Errorf("table %s: %w", t.Name, err)
			}
		}
		return nil
	})
	if err != nil {
		return err
	}
	// After the snapshot, so that each file that a row names is there, unless it has been deleted since.
	if err := packFiles(ctx, packer, data); err != nil {
		return err
	}
	return packer.Close()
}

// belongsInBackup leaves out a stored key that the operator's has replaced, as it may open older secrets.
func belongsInBackup(setting string, keys map[string]archive.Key) bool {
	return !keys[setting].Supplied && setting != failureSetting
}

// verified opens an archive once it has read all of it, and found that this release can restore it.
func verified(ctx context.Context, file *os.File) (*archive.Reader, error) {
	reader, err := openArchive(file)
	if err != nil {
		return nil, err
	}
	if err := checkFit(reader.Manifest); err != nil {
		return nil, err
	}
	return reader, reader.Verify(ctx)
}

func openArchive(file *os.File) (*archive.Reader, error) {
	info, err := file.Stat()
	if err != nil {
		return nil, err
	}
	if !info.Mode().IsRegular() {
		return nil, errs.New(errs.Invalid, "a backup must be a file, and not a folder or a pipe")
	}
	return archive.Open(file, info.Size())
}

// checkFit refuses what has no place in this release's tables. All names that reach SQL pass it.
func checkFit(manifest archive.Manifest) error {
	newer := func(format string, args ...any) error {
		return errs.New(errs.Invalid, "the backup has %s, which this fieldgraph does not know: use the release %.40q or a newer one",
			fmt.Sprintf(format, args...), manifest.Release)
	}
	if manifest.DataFormat > store.FormatVersion {
		return newer("the data format %d", manifest.DataFormat)
	}
	known := append(slices.Clone(store.Catalogue()), pendingJobs)
	for _, t := range manifest.Tables {
		ours, ok := table.Find(known, t.Name)
		if !ok {
			return newer("the table %.100q", t.Name)
		}
		for _, column := range t.Columns {
			if !slices.Contains(ours.Columns, column) {
				return newer("the column %.100q in %s", column.Name, t.Name)
			}
		}
	}
	for _, needed := range []string{store.Settings, "realms", "journal_head"} {
		if !slices.ContainsFunc(manifest.Tables, func(t archive.Table) bool { return t.Name == needed }) {
			return errs.New(errs.Invalid, "the backup is damaged: it lacks the table %s", needed)
		}
	}
	return nil
}

func contentsOf(manifest archive.Manifest) *model.BackupContents {
	contents := &model.BackupContents{
		Release: manifest.Release, Database: manifest.Database, CreatedAt: manifest.CreatedAt,
		Files: len(manifest.Files), SuppliedKeys: []string{},
	}
	for _, t := range manifest.Tables {
		if t.Name == pendingJobs.Name {
			contents.Jobs = int(t.Rows)
		} else {
			contents.Tables, contents.Rows = contents.Tables+1, contents.Rows+float64(t.Rows)
		}
	}
	for _, name := range []string{secretsKey, signingKey} {
		if manifest.Keys[name].Supplied {
			contents.SuppliedKeys = append(contents.SuppliedKeys, "--"+name)
		}
	}
	return contents
}

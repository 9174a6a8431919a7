package archive

import (
	"archive/zip"
	"bufio"
	"context"
	"crypto/sha256"
	"encoding/hex"
	"encoding/json"
	"errors"
	"hash"
	"io"
	"path/filepath"

	"github.com/fieldgraph/fieldgraph/internal/platform/errs"
	"github.com/fieldgraph/fieldgraph/internal/platform/store/table"
)

const maxColumns = 1600 // As in PostgreSQL.

// Reader reads an archive. Each fault of the file is an errs.Invalid.
type Reader struct {
	Manifest
	entries map[string]*zip.File
}

var (
	errForeign = errs.New(errs.Invalid, "the file is not a fieldgraph backup")
	errIndex   = damaged("its index is larger than any backup's")
)

func damaged(format string, args ...any) error {
	return errs.New(errs.Invalid, "the backup is damaged: "+format, args...)
}

// rationed fails once more than left has been read.
type rationed struct {
	io.ReaderAt
	left   int64
	lifted bool
}

func (r *rationed) ReadAt(p []byte, offset int64) (int, error) {
	if r.left -= int64(len(p)); r.left < 0 && !r.lifted {
		return 0, errIndex
	}
	return r.ReaderAt.ReadAt(p, offset)
}

// Open reads the manifest, and checks it against the entries. Their contents are checked as they are read.
func Open(file io.ReaderAt, size int64) (*Reader, error) {
	source := &rationed{ReaderAt: file, left: maxIndexBytes}
	zipped, err := zip.NewReader(source, size)
	if err != nil && !errors.Is(err, zip.ErrInsecurePath) { // We check the paths that we use.
		return nil, whyNoZip(file, err)
	}
	source.lifted = true
	r := &Reader{entries: map[string]*zip.File{}}
	for _, entry := range zipped.File {
		r.entries[entry.Name] = entry
	}
	if r.entries[manifestEntry] == nil {
		return nil, errForeign
	}
	room := uint64(size)*maxRatio + freeBytes
	for _, entry := range zipped.File {
		if entry.Name == paddingEntry { // It is never read.
			continue
		}
		if entry.UncompressedSize64 > room {
			return nil, errs.New(errs.Invalid, "the file would unpack to more than %d times its size, which no backup does", maxRatio)
		}
		room -= entry.UncompressedSize64
	}
	if err := r.readManifest(); err != nil {
		return nil, err
	}
	return r, r.checkManifest()
}

func whyNoZip(file io.ReaderAt, err error) error {
	const firstName = 30 // Where the name of a zip's first entry lies.
	start := make([]byte, firstName+len(tablesFolder))
	_, readErr := file.ReadAt(start, 0)
	switch {
	case errors.Is(err, errIndex):
		return err
	case readErr != nil && !errors.Is(readErr, io.EOF):
		return readErr
	case string(start[:2]) == "PK" && string(start[firstName:]) == tablesFolder:
		return damaged("its end is missing or unreadable; was it copied whole?")
	default:
		return errForeign
	}
}

func (r *Reader) readManifest() error {
	if r.entries[manifestEntry].UncompressedSize64 > maxIndexBytes {
		return errIndex
	}
	entry, err := r.entries[manifestEntry].Open()
	if err != nil {
		return damaged("%s: %v", manifestEntry, err)
	}
	defer entry.Close()
	encoded, err := io.ReadAll(entry)
	if err != nil {
		return damaged("%s: %v", manifestEntry, err)
	}
	var head struct { // All that a later format is sure to have.
		Product, Release string
		Format           int
	}
	if json.Unmarshal(encoded, &head) != nil || head.Product != product || head.Format < 1 {
		return errForeign
	}
	if head.Format > Format {
		return errs.New(errs.Invalid, "the backup has format %d, and this fieldgraph reads formats up to %d: use the release %.40q or a newer one",
			head.Format, Format, head.Release)
	}
	if err := json.Unmarshal(encoded, &r.Manifest); err != nil {
		return damaged("%s: %v", manifestEntry, err)
	}
	return nil
}

func (r *Reader) checkManifest() error {
	listed := map[string]bool{}
	check := func(name string, content Content) error {
		if entry := r.entries[name]; entry == nil || listed[name] || entry.UncompressedSize64 != uint64(content.Size) {
			return damaged("%.200q is missing, listed twice or of the wrong size", name)
		}
		listed[name] = true
		return nil
	}
	for _, t := range r.Tables {
		if len(t.Columns) == 0 || len(t.Columns) > maxColumns {
			return damaged("the table %.100q has %d columns", t.Name, len(t.Columns))
		}
		if err := check(tablesFolder+t.Name, t.Content); err != nil {
			return err
		}
	}
	for _, file := range r.Files {
		if _, err := filepath.Localize(file.Path); err != nil || file.Path == "." {
			return damaged("the path %.200q does not lie within the folder of files", file.Path)
		}
		if err := check(filesFolder+file.Path, file.Content); err != nil {
			return err
		}
	}
	return nil
}

// checked reads an entry, and fails in place of its end unless the checksum is right.
type checked struct {
	io.ReadCloser
	ctx        context.Context
	name, want string
	hash       hash.Hash
}

func (c checked) Read(p []byte) (int, error) {
	if err := c.ctx.Err(); err != nil {
		return 0, err
	}
	n, err := c.ReadCloser.Read(p)
	c.hash.Write(p[:n])
	switch ended := errors.Is(err, io.EOF); {
	case errors.Is(err, zip.ErrChecksum), ended && hex.EncodeToString(c.hash.Sum(nil)) != c.want:
		return n, damaged("%.200q does not match its checksum", c.name)
	case err != nil && !ended:
		return n, damaged("%.200q: %v", c.name, err)
	}
	return n, err
}

func (r *Reader) open(ctx context.Context, name string, content Content) (io.ReadCloser, error) {
	entry, err := r.entries[name].Open()
	if err != nil {
		return nil, damaged("%.200q: %v", name, err)
	}
	return checked{ReadCloser: entry, ctx: ctx, name: name, want: content.SHA256, hash: sha256.New()}, nil
}

// Rows gives the rows of one of the manifest's tables. They are sound only if it returns nil.
func (r *Reader) Rows(ctx context.Context, t Table, each func(table.Row) error) error {
	entry, err := r.open(ctx, tablesFolder+t.Name, t.Content)
	if err != nil {
		return err
	}
	defer entry.Close()
	for from, count := bufio.NewReader(entry), int64(0); ; count++ {
		row, err := table.ReadRow(from, t.Columns, t.Size)
		switch {
		case err == nil:
			err = each(row)
		case errors.Is(err, io.EOF) && count == t.Rows:
			return nil
		case errors.Is(err, io.EOF):
			err = damaged("the table %.100q has %d rows, and should have %d", t.Name, count, t.Rows)
		case errs.CodeOf(err) == errs.Internal:
			err = damaged("row %d of the table %.100q: %v", count+1, t.Name, err)
		}
		if err != nil {
			return err
		}
	}
}

// Copy writes out one of the manifest's files. It is sound only if Copy returns nil.
func (r *Reader) Copy(ctx context.Context, to io.Writer, file File) error {
	entry, err := r.open(ctx, filesFolder+file.Path, file.Content)
	if err != nil {
		return err
	}
	defer entry.Close()
	_, err = io.Copy(to, entry)
	return err
}

// Verify reads every row and file.
func (r *Reader) Verify(ctx context.Context) error {
	for _, t := range r.Tables {
		if err := r.Rows(ctx, t, func(table.Row) error { return nil }); err != nil {
			return err
		}
	}
	for _, file := range r.Files {
		if err := r.Copy(ctx, io.Discard, file); err != nil {
			return err
		}
	}
	return nil
}

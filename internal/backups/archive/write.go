package archive

import (
	"archive/zip"
	"bufio"
	"crypto/sha256"
	"encoding/hex"
	"encoding/json"
	"fmt"
	"io"

	"github.com/klauspost/compress/flate"

	"github.com/fieldgraph/fieldgraph/internal/platform/store/table"
)

// Writer streams an archive, and holds one row at a time.
type Writer struct {
	zip      *zip.Writer
	packed   *counter
	unpacked int64
	buffer   *bufio.Writer
	manifest Manifest
}

type counter struct {
	io.Writer
	bytes int64
}

func (c *counter) Write(p []byte) (int, error) {
	n, err := c.Writer.Write(p)
	c.bytes += int64(n)
	return n, err
}

// NewWriter begins an archive.
func NewWriter(to io.Writer, origin Origin) *Writer {
	w := &Writer{
		packed: &counter{Writer: to}, buffer: bufio.NewWriterSize(nil, 64<<10),
		manifest: Manifest{Product: product, Format: Format, Origin: origin},
	}
	w.zip = zip.NewWriter(w.packed)
	// The fastest level, since history, which is most of the data, is compressed already.
	compressor, err := flate.NewWriter(nil, flate.BestSpeed)
	w.zip.RegisterCompressor(zip.Deflate, func(entry io.Writer) (io.WriteCloser, error) {
		compressor.Reset(entry)
		return compressor, err
	})
	return w
}

func (w *Writer) entry(name string, method uint16, write func(io.Writer) error) (Content, error) {
	header := &zip.FileHeader{Name: name, Method: method, Modified: w.manifest.CreatedAt}
	header.SetMode(0o600)
	entry, err := w.zip.CreateHeader(header)
	if err != nil {
		return Content{}, err
	}
	hash := sha256.New()
	counted := &counter{Writer: io.MultiWriter(entry, hash)}
	w.buffer.Reset(counted)
	if err = write(w.buffer); err == nil {
		err = w.buffer.Flush()
	}
	w.unpacked += counted.bytes
	return Content{Size: counted.bytes, SHA256: hex.EncodeToString(hash.Sum(nil))}, err
}

// Table adds a table with the rows that read gives.
func (w *Writer) Table(t table.Table, read func(add func(table.Row) error) error) (err error) {
	added := Table{Table: t}
	added.Content, err = w.entry(tablesFolder+t.Name, zip.Deflate, func(to io.Writer) error {
		var coded []byte
		return read(func(row table.Row) error {
			if coded = table.AppendRow(coded[:0], row); len(coded) > table.MaxRowBytes {
				return fmt.Errorf("a row takes %d bytes, and the limit is %d", len(coded), table.MaxRowBytes)
			}
			added.Rows++
			_, err := to.Write(coded)
			return err
		})
	})
	w.manifest.Tables = append(w.manifest.Tables, added)
	return err
}

// File adds a file.
func (w *Writer) File(path string, from io.Reader) error {
	if len(w.manifest.Files) == maxFiles {
		return fmt.Errorf("a backup holds at most %d files", maxFiles)
	}
	content, err := w.entry(filesFolder+path, zip.Deflate, func(to io.Writer) error {
		_, err := io.Copy(to, from)
		return err
	})
	w.manifest.Files = append(w.manifest.Files, File{Path: path, Content: content})
	return err
}

// Close ends the archive. One that is not closed cannot be read.
func (w *Writer) Close() error {
	_, err := w.entry(manifestEntry, zip.Deflate, func(to io.Writer) error { return json.NewEncoder(to).Encode(w.manifest) })
	if err != nil {
		return err
	}
	// Data that shrinks very well would be taken for a decompression bomb.
	if short := (w.unpacked-freeBytes)/maxRatio - w.packed.bytes; short > 0 {
		_, err = w.entry(paddingEntry, zip.Store, func(to io.Writer) (err error) {
			for block := make([]byte, 4096); short > 0 && err == nil; short -= int64(len(block)) {
				_, err = to.Write(block)
			}
			return err
		})
	}
	if err != nil {
		return err
	}
	return w.zip.Close()
}

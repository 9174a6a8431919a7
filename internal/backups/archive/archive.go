// Package archive is the file of a backup: a zip with one entry for the rows of each table, one for
// each file, and a manifest that has the SHA-256 of them all. It knows no database.
package archive

import (
	"time"

	"github.com/fieldgraph/fieldgraph/internal/platform/store/table"
)

// Format is the version of the archive. Adding to the manifest keeps it.
const Format = 1

const (
	manifestEntry = "manifest.json"
	paddingEntry  = "padding"
	tablesFolder  = "tables/"
	filesFolder   = "files/"
	product       = "fieldgraph"

	maxFiles = 100_000
	// maxIndexBytes bounds the manifest, and the zip's own directory, which are both held in memory.
	maxIndexBytes = 64 << 20
	// An archive unpacks to at most maxRatio times its size, and freeBytes more. The writer sees to that.
	maxRatio  = 100
	freeBytes = 16 << 20
)

// Manifest says what an archive holds.
type Manifest struct {
	Product string `json:"product"`
	Format  int    `json:"format"`
	Origin
	Tables []Table `json:"tables"`
	Files  []File  `json:"files"`
}

// Origin says where an archive comes from.
type Origin struct {
	Release    string    `json:"release"`
	DataFormat int       `json:"data_format"`
	Database   string    `json:"database"`
	CreatedAt  time.Time `json:"created_at"`
	// Keys are by the name of their flag.
	Keys map[string]Key `json:"keys"`
}

// Key tells a key from others, and does not give it away.
type Key struct {
	// Supplied says that the operator gave it, and that the archive does not hold it.
	Supplied    bool   `json:"supplied"`
	Fingerprint string `json:"fingerprint"`
}

// Content is the size and checksum of an entry, once unpacked.
type Content struct {
	Size   int64  `json:"size"`
	SHA256 string `json:"sha256"`
}

// Table is the entry of a table.
type Table struct {
	table.Table
	Rows int64 `json:"rows"`
	Content
}

// File is the entry of a file. Its path has slashes, and stays within its folder.
type File struct {
	Path string `json:"path"`
	Content
}

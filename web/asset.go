package web

import (
	"bytes"
	"compress/gzip"
	"crypto/sha256"
	"embed"
	"fmt"
	"io"
	"log/slog"
	"net/http"
	"strconv"
	"strings"
	"time"
)

//go:embed dist
var dist embed.FS

// asset is a file of dist. One whose name ends in .gz was compressed by the build, and is unpacked
// only for a client that takes no gzip. Nothing is prepared at start or kept between requests.
type asset struct {
	file        string
	contentType string
}

func (a asset) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	header := w.Header()
	if r.Method != http.MethodGet && r.Method != http.MethodHead {
		header.Set("Allow", "GET, HEAD")
		http.Error(w, "method not allowed", http.StatusMethodNotAllowed)
		return
	}
	packed, takesGzip := strings.HasSuffix(a.file, ".gz"), acceptsGzip(r.Header)
	content, err := dist.ReadFile(a.file)
	if err == nil && packed && !takesGzip {
		content, err = gunzip(content)
	}
	if err != nil {
		slog.ErrorContext(r.Context(), "cannot read an embedded file", "file", a.file, "error", err)
		http.Error(w, "internal error", http.StatusInternalServerError)
		return
	}
	if packed {
		header.Add("Vary", "Accept-Encoding")
		if takesGzip {
			header.Set("Content-Encoding", "gzip")
		}
	}
	sum := sha256.Sum256(content)
	header.Set("ETag", fmt.Sprintf(`"%x"`, sum[:12]))
	header.Set("Content-Type", a.contentType)
	// The names hold no version, so a browser must ask each time to notice an upgrade.
	header.Set("Cache-Control", "no-cache")
	http.ServeContent(w, r, "", time.Time{}, bytes.NewReader(content))
}

func gunzip(packed []byte) ([]byte, error) {
	reader, err := gzip.NewReader(bytes.NewReader(packed))
	if err != nil {
		return nil, err
	}
	return io.ReadAll(reader)
}

// acceptsGzip reads Accept-Encoding, in which a weight of 0 refuses and gzip by name overrides *.
func acceptsGzip(header http.Header) bool {
	wildcard := false
	for entry := range strings.SplitSeq(strings.ToLower(strings.Join(header.Values("Accept-Encoding"), ",")), ",") {
		coding, parameter, _ := strings.Cut(entry, ";")
		accepted := true
		if text, ok := strings.CutPrefix(strings.TrimSpace(parameter), "q="); ok {
			weight, err := strconv.ParseFloat(text, 64)
			accepted = err == nil && weight > 0
		}
		switch strings.TrimSpace(coding) {
		case "gzip":
			return accepted
		case "*":
			wildcard = accepted
		}
	}
	return wildcard
}

package influx

import (
	"bytes"
	"encoding/binary"
	"io"
	"net/http"
	"strings"

	"github.com/klauspost/compress/gzip"

	"github.com/fieldgraph/fieldgraph/internal/platform/errs"
	"github.com/fieldgraph/fieldgraph/internal/platform/request"
)

// body is a request's body as it was sent.
type body struct {
	data    []byte
	gzipped bool
	// size is that of its text. For gzip, it is what the body claims.
	size int64
}

func tooLarge(limit int64) error {
	return errs.New(errs.TooLarge, "the body inflates to more than the limit of %d bytes", limit)
}

func readBody(r *http.Request, limit int64) (b body, err error) {
	switch encoding := strings.ToLower(r.Header.Get("Content-Encoding")); encoding {
	case "gzip":
		b.gzipped = true
	case "", "identity":
	default:
		return b, errs.New(errs.UnsupportedMedia, "the Content-Encoding %.20q is not gzip or identity", encoding)
	}
	if b.data, err = request.Body(r); err != nil {
		return b, err
	}
	b.size = int64(len(b.data))
	if b.gzipped && len(b.data) >= 4 { // gzip ends with the size of its text.
		b.size = int64(binary.LittleEndian.Uint32(b.data[len(b.data)-4:]))
	}
	if b.size <= limit {
		return b, nil
	}
	if _, err := gzip.NewReader(bytes.NewReader(b.data)); err != nil {
		return b, notGzip(err)
	}
	return b, errs.New(errs.TooLarge, "the body inflates to more than the limit of %d bytes, or is cut short", limit)
}

func notGzip(err error) error { return errs.New(errs.Malformed, "the body is not valid gzip: %v", err) }

// text inflates no further than the limit, whatever the body has claimed.
func (b body) text(limit int64) (string, error) {
	if !b.gzipped {
		return string(b.data), nil
	}
	inflating, err := gzip.NewReader(bytes.NewReader(b.data))
	if err != nil {
		return "", notGzip(err)
	}
	var text strings.Builder
	text.Grow(int(b.size))
	if size, err := io.Copy(&text, io.LimitReader(inflating, limit+1)); size > limit {
		return "", tooLarge(limit)
	} else if err != nil {
		return "", notGzip(err)
	}
	return text.String(), nil
}

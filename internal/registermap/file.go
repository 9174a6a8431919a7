package registermap

import (
	"bytes"
	"compress/gzip"
	"encoding/base64"
	"fmt"
	"io"

	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/platform/errs"
)

var errTooLarge = fmt.Errorf("the file is larger than the limit of %d MiB", MaxBytes>>20)

// ReadFile is Read for a file as the API takes it.
func ReadFile(file model.RegisterMapFile) (*Map, error) {
	switch {
	case (file.CSV == nil) == (file.Base64 == nil):
		return nil, errs.New(errs.Invalid, "give the file in one of csv and base64")
	case file.CSV != nil && file.Encoding != nil:
		return nil, errs.New(errs.Invalid, "csv is text already; encoding is for base64")
	case file.CSV != nil:
		return Read([]byte(*file.CSV), file.RegisterMapOptions)
	}
	content, err := unpack(*file.Base64)
	if err != nil {
		return nil, errs.New(errs.Invalid, "base64 cannot be read: %v", err)
	}
	return Read(content, file.RegisterMapOptions)
}

// Pack returns a file as the API takes it, packed so that a large map fits a request.
func Pack(content []byte, options model.RegisterMapOptions) model.RegisterMapFile {
	var packed bytes.Buffer
	w := gzip.NewWriter(&packed)
	_, _ = w.Write(content) // A buffer takes it all.
	_ = w.Close()
	return model.RegisterMapFile{Base64: new(base64.StdEncoding.EncodeToString(packed.Bytes())), RegisterMapOptions: options}
}

// unpack stops one byte past the limit.
func unpack(text string) ([]byte, error) {
	content, err := base64.StdEncoding.DecodeString(text)
	if err != nil || !bytes.HasPrefix(content, []byte("\x1f\x8b")) {
		return content, err
	}
	r, err := gzip.NewReader(bytes.NewReader(content))
	if err != nil {
		return nil, err
	}
	return io.ReadAll(io.LimitReader(r, MaxBytes+1))
}

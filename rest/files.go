package rest

import (
	"mime"
	"net/http"
	"strconv"
)

// pagePolicy lets a page use its own inline styles and images. It can run nothing, fetch nothing, and
// has no share in the server's origin. Printing counts as a modal.
const pagePolicy = "default-src 'none'; style-src 'unsafe-inline'; img-src data:; base-uri 'none'; form-action 'none'; sandbox allow-modals"

// WritePage sends a self-contained page of HTML. The filename may be empty.
func WritePage(w http.ResponseWriter, filename string, content []byte) {
	w.Header().Set("Content-Security-Policy", pagePolicy)
	writeDocument(w, "text/html; charset=utf-8", "inline", filename, content)
}

// WritePDF sends a PDF file to be saved.
func WritePDF(w http.ResponseWriter, filename string, content []byte) {
	writeDocument(w, "application/pdf", "attachment", filename, content)
}

func writeDocument(w http.ResponseWriter, contentType, disposition, filename string, content []byte) {
	header := w.Header()
	header.Set("Content-Type", contentType)
	header.Set("Content-Length", strconv.Itoa(len(content)))
	header.Set("Cache-Control", "no-store")
	if filename != "" {
		header.Set("Content-Disposition", mime.FormatMediaType(disposition, map[string]string{"filename": filename}))
	}
	_, _ = w.Write(content) // If the client has gone, there is nobody to tell.
}

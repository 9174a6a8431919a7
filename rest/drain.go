package rest

import (
	"io"
	"net/http"
	"time"
)

const (
	maxDrainBytes = 64 << 20
	drainTimeout  = 5 * time.Second
)

// drain reads what a handler has left of a body. A connection that is closed with data unread is
// reset, and a client that is still sending then gets a network error in place of the refusal.
func drain(w http.ResponseWriter, r *http.Request, body io.Reader) {
	awaitsLeave := r.Header.Get("Expect") != ""
	if r.ContentLength == 0 || r.ContentLength > maxDrainBytes || awaitsLeave || r.ProtoMajor > 1 {
		return
	}
	if http.NewResponseController(w).SetReadDeadline(time.Now().Add(drainTimeout)) == nil {
		_, _ = io.CopyN(io.Discard, body, maxDrainBytes) // The answer is the same either way.
	}
}

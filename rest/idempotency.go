package rest

import (
	"bytes"
	"cmp"
	"context"
	"io"
	"maps"
	"net/http"

	"github.com/fieldgraph/fieldgraph/internal/platform/idempotency"
	"github.com/fieldgraph/fieldgraph/internal/platform/request"
)

// The other headers, such as those of rate limits, are true only of the request that got them.
var replayedHeaders = []string{"Content-Type", "Cache-Control", "Location"}

func (d *Dialect) takesKey(route Route) bool {
	return d.Idempotent && route.Method != http.MethodGet
}

// serveOnce serves a request that has an Idempotency-Key.
func (rt *router) serveOnce(w http.ResponseWriter, r *http.Request, route servedRoute) error {
	key, err := idempotency.KeyOf(r)
	if err != nil {
		return err
	}
	body, err := request.Body(r)
	if err != nil {
		return err
	}
	content := [][]byte{[]byte(r.Method), []byte(r.URL.RequestURI()), body}
	reply, err := rt.cfg.Keys.Do(r.Context(), key, content, func(ctx context.Context) idempotency.Reply {
		held, r := &heldResponse{header: w.Header()}, r.WithContext(ctx)
		r.Body = io.NopCloser(bytes.NewReader(body))
		if err := route.Handler.serve(held, r); err != nil {
			rt.refuse(held, r, route.dialect, err)
		}
		return held.reply()
	})
	if err != nil {
		return err
	}
	maps.Copy(w.Header(), reply.Header)
	if reply.Replayed {
		w.Header().Set(idempotency.ReplayedHeader, "true")
	}
	w.WriteHeader(reply.Status)
	_, _ = w.Write(reply.Body) // If the client has gone, its retry gets the reply.
	return nil
}

// heldResponse keeps a response back until it is stored.
type heldResponse struct {
	bytes.Buffer
	header http.Header
	status int
}

func (h *heldResponse) Header() http.Header { return h.header }

func (h *heldResponse) WriteHeader(status int) { h.status = cmp.Or(h.status, status) }

func (h *heldResponse) reply() idempotency.Reply {
	status, header := cmp.Or(h.status, http.StatusOK), http.Header{}
	for _, name := range replayedHeaders {
		if values := h.header.Values(name); values != nil {
			header[name] = values
		}
	}
	return idempotency.Reply{Status: status, Header: header, Body: h.Bytes(), Passing: idempotency.Passing(status)}
}

package system

import (
	"io"
	"net/http"
	"time"

	"github.com/fieldgraph/fieldgraph/graph"
	"github.com/fieldgraph/fieldgraph/rest"
)

type backupInput struct {
	Name string `path:"name"`
}

// Backups returns the route that downloads a backup, whole or from where an earlier try broke off.
func Backups(resolver *graph.Resolver) *rest.Dialect {
	serve := func(w http.ResponseWriter, r *http.Request, in backupInput) error {
		file, err := resolver.DownloadBackup(r.Context(), in.Name)
		if err != nil {
			return err
		}
		defer file.Close()
		w.Header().Set("Content-Type", "application/zip")
		w.Header().Set("Content-Disposition", `attachment; filename="`+in.Name+`"`) // Only a backup's own name gets here.
		w.Header().Set("Cache-Control", "no-store")
		http.ServeContent(w, r, "", time.Time{}, paced{file, http.NewResponseController(w)})
		return nil
	}
	return &rest.Dialect{WriteError: rest.WriteError, Routes: []rest.Route{
		{Method: http.MethodGet, Pattern: "/backups/{name}", Handler: rest.Raw(http.StatusOK, serve)},
	}}
}

// paced gives each piece that is read its own time to be sent.
type paced struct {
	io.ReadSeeker
	response *http.ResponseController
}

func (p paced) Read(piece []byte) (int, error) {
	if err := p.response.SetWriteDeadline(time.Now().Add(pageTimeout)); err != nil {
		return 0, err
	}
	return p.ReadSeeker.Read(piece)
}

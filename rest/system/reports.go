package system

import (
	"net/http"

	"github.com/fieldgraph/fieldgraph/graph"
	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/rest"
)

type runInput struct {
	ID int64 `path:"id"`
}

// Reports returns the routes that a ReportDownload points to.
func Reports(resolver *graph.Resolver) *rest.Dialect {
	route := func(pattern string, format model.ReportFormat, write func(http.ResponseWriter, string, []byte)) rest.Route {
		serve := func(w http.ResponseWriter, r *http.Request, in runInput) error {
			file, err := resolver.ReportFile(r.Context(), in.ID, format)
			if err == nil {
				write(w, file.Name, file.Content)
			}
			return err
		}
		return rest.Route{Method: http.MethodGet, Pattern: pattern, Handler: rest.Raw(http.StatusOK, serve)}
	}
	return &rest.Dialect{WriteError: rest.WriteError, Routes: []rest.Route{
		route("/export/reports/{id}/pdf", model.ReportPDF, rest.WritePDF),
		route("/export/reports/{id}/html", model.ReportHTML, rest.WritePage),
	}}
}

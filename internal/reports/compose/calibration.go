package compose

import (
	"cmp"
	"context"
	"time"

	"github.com/fieldgraph/fieldgraph/internal/assets/tree"
	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/reports/document"
	"github.com/fieldgraph/fieldgraph/internal/reports/measure"
)

// The properties, of a point or of the asset that holds it, from which its calibration is shown.
const (
	calibratedOn           = "calibratedOn"
	calibrationDue         = "calibrationDue"
	calibrationCertificate = "calibrationCertificate"
)

func (r *report) calibration(ctx context.Context, sensors []*sensor) error {
	var ids []int64
	for _, s := range sensors {
		ids = append(ids, model.Or(s.AssetID, 0))
	}
	assets, err := r.db.Asset.Query().Where(tree.Among(ids...)).All(ctx)
	inherited := make(map[int64]map[string]string, len(assets))
	for _, a := range assets {
		inherited[a.ID] = a.Properties
	}
	table := document.Table{Columns: r.columns(wSensor, wModel, wCalibratedOn, wCalibrationDue, wCertificate, wDeviceNotes)}
	for _, s := range sensors {
		property := func(name string) string { return cmp.Or(s.Properties[name], inherited[model.Or(s.AssetID, 0)][name]) }
		done, _ := r.day(property(calibratedOn))
		due, dueEnds := r.day(property(calibrationDue))
		cells := row{plain(s.name), plain(""), plain(done), plain(due), plain(property(calibrationCertificate)), plain("")}
		if done == "" {
			cells[2] = muted(r.say(wNotRecorded))
		}
		if dueEnds < s.Watched.To {
			cells[3] = document.Cell{Text: due + "\n" + r.say(wOverdue), Tone: document.Bad}
		}
		if s.device != nil {
			cells[1], cells[5] = plain(model.Or(s.device.Model, "")), plain(model.Or(s.device.Notes, ""))
		}
		table.Rows = append(table.Rows, cells)
	}
	r.heading(wCalibration)
	r.doc.Add(table)
	return err
}

// day reads a date such as 2026-03-01, and returns it with its end. Any other text stays as it is, and never ends.
func (r *report) day(text string) (shown string, end int64) {
	date, err := time.ParseInLocation(time.DateOnly, text, r.zone)
	if err != nil {
		return text, measure.Forever
	}
	return r.date(date.UnixMicro() + 12*hour), date.AddDate(0, 0, 1).UnixMicro()
}

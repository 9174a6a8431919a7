package energy

import (
	"context"
	"encoding/csv"
	"strconv"
	"strings"
	"time"

	"github.com/fieldgraph/fieldgraph/internal/model"
)

var csvHeader = strings.Fields(`meter_id meter kind start end unit consumption estimated exported coverage
	average_demand peak_demand peak_at load_factor cost currency heating_degree_days cooling_degree_days`)

// CSV returns a row for each bucket of each selected meter. Times are by the meter's clock, with their offset.
func (s *Service) CSV(ctx context.Context, selection Selection, r Range) (string, error) {
	summary, err := s.Summary(ctx, selection, r)
	if err != nil {
		return "", err
	}
	var out strings.Builder
	rows := csv.NewWriter(&out) // A builder takes it all, so no write fails.
	_ = rows.Write(csvHeader)
	for _, usage := range summary.Meters {
		zone, err := model.LoadZone(usage.TimeZone)
		if err != nil {
			return "", err
		}
		for _, bucket := range usage.Buckets {
			_ = rows.Write(csvRow(usage, bucket, zone))
		}
	}
	rows.Flush()
	return out.String(), nil
}

func csvRow(usage *model.EnergyUsage, f *model.EnergyFigures, zone *time.Location) []string {
	local := func(t *time.Time) string {
		if t == nil {
			return ""
		}
		return t.In(zone).Format(time.RFC3339)
	}
	var consumption, estimated, exported *float64
	if f.Coverage > 0 || f.Consumption > 0 {
		consumption, estimated, exported = &f.Consumption, &f.Estimated, &f.Exported
	}
	return []string{
		strconv.FormatInt(*usage.MeterID, 10), asText(usage.Name), string(usage.Kind), local(&f.Start), local(&f.End), usage.Unit,
		number(consumption), number(estimated), number(exported), number(&f.Coverage),
		number(f.AverageDemand), number(f.PeakDemand), local(f.PeakAt), number(f.LoadFactor),
		number(f.Cost), model.Or(usage.Currency, ""), number(f.HeatingDegreeDays), number(f.CoolingDegreeDays),
	}
}

func number(f *float64) string {
	if f == nil {
		return ""
	}
	return strconv.FormatFloat(*f, 'f', -1, 64)
}

// asText keeps a spreadsheet from taking a name for a formula.
func asText(name string) string {
	if strings.IndexAny(name, "=+-@\t\r\n '＝＋－＠") == 0 {
		return "'" + name
	}
	return name
}

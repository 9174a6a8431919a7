package opensense

import (
	"fmt"
	"math"
	"net/http"
	"slices"
	"strconv"
	"strings"

	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/platform/errs"
)

type shellyReport struct {
	Token    string `query:"token" doc:"A device token or a webhook secret, in place of the header Authorization."`
	Device   string `query:"device" doc:"The device's local_id."`
	Temp     string `query:"temp" doc:"In °C."`
	Hum      string `query:"hum" doc:"In %."`
	Battery  string `query:"battery" doc:"In %, or in V if it is below 10 and has a decimal point."`
	Signal   string `query:"signal" doc:"In dBm."`
	Time     string `query:"ts" doc:"RFC 3339; by default now."`
	LastWill string `query:"lwt" doc:"online or offline."`
}

func (a *api) ingestShelly(w http.ResponseWriter, r *http.Request, in shellyReport) error {
	report, err := in.decode()
	if err != nil {
		return err
	}
	return reworded(a.ingest(w, r, report), shellyNames(report))
}

// shellyNames names each measurement by its kind, since the request has no list to index.
func shellyNames(report model.IngestInput) *strings.Replacer {
	var names []string
	for i, m := range report.Measurements {
		names = append(names, fmt.Sprintf("measurements[%d]", i), lower(m.Kind))
	}
	return strings.NewReplacer(names...)
}

func (in shellyReport) decode() (report model.IngestInput, err error) {
	if report.LocalID = &in.Device; in.Device == "" {
		return report, missingField("device")
	}
	if in.Time != "" {
		if report.Time, err = measurementTime(strings.ReplaceAll(in.Time, " ", "+")); err != nil {
			return report, err
		}
	}
	switch in.LastWill {
	case "":
	case "online", "offline":
		report.Online = new(in.LastWill == "online")
	default:
		return report, badQuery("lwt must be online or offline")
	}
	for _, parameter := range []struct {
		name, text string
		kind       model.SensorKind
	}{
		{"temp", in.Temp, model.SensorTemperature}, {"hum", in.Hum, model.SensorHumidity},
		{"battery", in.Battery, model.SensorBattery}, {"signal", in.Signal, model.SensorSignal},
	} {
		if isNoValue(parameter.text) {
			continue
		}
		value, err := strconv.ParseFloat(parameter.text, 64)
		if err != nil || math.IsInf(value, 0) {
			return report, invalidMeasurement("%s must be a finite number, and is %.40q", parameter.name, parameter.text)
		}
		reading := model.MeasurementInput{Kind: parameter.kind, Value: value}
		if parameter.kind == model.SensorBattery {
			reading = batteryOf(parameter.text, value)
		}
		report.Measurements = append(report.Measurements, reading)
	}
	if isNoValue(in.Temp) && isNoValue(in.Hum) && report.Online == nil {
		return report, errs.New(errs.Invalid, "give a number for temp or hum").Because(errs.NoMeasurements)
	}
	return report, nil
}

// isNoValue knows what a Shelly writes for a sensor that has not answered.
func isNoValue(text string) bool { return slices.Contains([]string{"", "nan", "null"}, lower(text)) }

package opensense

import (
	"cmp"
	"encoding/json"
	"fmt"
	"net/http"
	"strings"
	"time"

	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/platform/access"
	"github.com/fieldgraph/fieldgraph/internal/platform/errs"
	"github.com/fieldgraph/fieldgraph/internal/platform/request"
	"github.com/fieldgraph/fieldgraph/rest"
)

const (
	postPath    = "/v1/ingest"
	shellyPath  = "/v1/ingest/shelly"
	lorawanPath = "/v1/ingest/lorawan"

	maxMeasurements = 32
)

type ingestReply struct {
	Accepted     int               `json:"accepted"`
	Deduplicated int               `json:"deduplicated"`
	Channels     []reportedChannel `json:"channels"`
	Skipped      []string          `json:"skipped,omitempty"`
}

type reportedChannel struct {
	Type      string  `json:"type"`
	Label     *string `json:"label" jsonschema:"nullable"`
	ChannelID string  `json:"channel_id"`
}

// measurement takes any JSON for its value and time, so that a refusal can give their position.
type measurement struct {
	Type  string          `json:"type"`
	Value json.RawMessage `json:"value" jsonschema:"oneof_type=number;boolean"`
	Label *string         `json:"label,omitempty"`
	Unit  *string         `json:"unit,omitempty"`
	Time  any             `json:"ts,omitempty" jsonschema:"type=string"`

	malformed error
}

// UnmarshalJSON keeps its error for decode, whose caller knows the position.
func (m *measurement) UnmarshalJSON(data []byte) error {
	type plain measurement
	m.malformed = request.DecodeJSON("it", data, (*plain)(m))
	return nil
}

type postedReport struct {
	Device string `header:"X-Device-Id" doc:"The device's local_id. It wins over the body's."`
	Body   struct {
		Device       string        `json:"device,omitempty"`
		Time         any           `json:"ts,omitempty" jsonschema:"type=string"`
		Measurements []measurement `json:"measurements"`
	}
}

func (a *api) ingestPost(w http.ResponseWriter, r *http.Request, in postedReport) (err error) {
	report := model.IngestInput{LocalID: new(cmp.Or(in.Device, in.Body.Device))}
	if *report.LocalID == "" {
		return missingField("device")
	}
	if report.Time, err = measurementTime(in.Body.Time); err != nil {
		return err
	}
	if report.Measurements, err = decodeMeasurements(in.Body.Measurements); err != nil {
		return err
	}
	return a.ingest(w, r, report)
}

// ingest is where the three routes meet.
func (a *api) ingest(w http.ResponseWriter, r *http.Request, report model.IngestInput) error {
	sender, err := access.Holder(r.Context())
	if err != nil {
		return err
	}
	if sender.WebhookID != 0 {
		subject := fmt.Sprintf("%d/%.128s/%.16s", sender.RealmID, model.Or(report.LocalID, ""), lower(model.Or(report.DevEui, "")))
		if err := a.count(w, r, a.cfg.Ingest, deviceLimitHeader, subject); err != nil {
			return err
		}
	}
	result, err := a.graph.Mutation().Ingest(r.Context(), report)
	if err != nil {
		return err
	}
	if result.Unassigned {
		writeNothingStored(w)
		return nil
	}
	reply := ingestReply{Accepted: result.Accepted, Deduplicated: result.Duplicates, Skipped: result.Skipped, Channels: []reportedChannel{}}
	for _, sensor := range result.Sensors {
		reply.Channels = append(reply.Channels, reportedChannel{lower(sensor.Kind), sensor.Label, channelIDs.format(sensor.PointID)})
	}
	rest.WriteJSON(w, http.StatusOK, reply)
	return nil
}

func writeNothingStored(w http.ResponseWriter) {
	rest.WriteJSON(w, http.StatusAccepted, ingestReply{Channels: []reportedChannel{}})
}

func decodeMeasurements(given []measurement) (decoded []model.MeasurementInput, err error) {
	if len(given) > maxMeasurements {
		return nil, invalidMeasurement("%d measurements are given, and the limit is %d", len(given), maxMeasurements)
	}
	decoded = make([]model.MeasurementInput, len(given))
	for i, m := range given {
		if decoded[i], err = m.decode(); err != nil {
			return nil, errs.In(err, "measurements[%d]", i)
		}
	}
	return decoded, nil
}

func (m measurement) decode() (decoded model.MeasurementInput, err error) {
	decoded = model.MeasurementInput{Kind: model.SensorKind(strings.ToUpper(m.Type)), Label: m.Label, Unit: m.Unit}
	if m.malformed != nil {
		return decoded, m.malformed
	}
	if m.Type == "" {
		return decoded, missingField("type")
	}
	if decoded.Value, err = decodeValue(m.Value); err != nil {
		return decoded, err
	}
	decoded.Time, err = measurementTime(m.Time)
	return decoded, err
}

func decodeValue(text json.RawMessage) (value float64, err error) {
	switch string(text) {
	case "":
		return 0, missingField("value")
	case "null":
		return 0, errs.New(errs.Malformed, "value must not be null; leave out a measurement that has none")
	case "false":
		return 0, nil
	case "true":
		return 1, nil
	}
	if err := json.Unmarshal(text, &value); err != nil {
		return 0, invalidMeasurement("value must be a finite number, and is %.40s", text)
	}
	return value, nil
}

func measurementTime(given any) (*time.Time, error) {
	if given == nil {
		return nil, nil
	}
	t, err := model.ParseTime(fmt.Sprint(given))
	if err != nil {
		return nil, invalidMeasurement("ts: %v", err)
	}
	return &t, nil
}

// batteryOf takes a number below 10 that is written with a decimal point as volts, but only
// for a new channel: a battery that runs down to 9.5 % must not have its reports refused.
func batteryOf(text string, value float64) model.MeasurementInput {
	battery := model.MeasurementInput{Kind: model.SensorBattery, Value: value}
	if value < 10 && strings.Contains(text, ".") {
		battery.LikelyUnit = new("V")
	}
	return battery
}

func invalidMeasurement(format string, args ...any) error {
	return errs.New(errs.Invalid, format, args...).Because(errs.InvalidMeasurement)
}

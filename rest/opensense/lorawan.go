package opensense

import (
	"encoding/json"
	"net/http"

	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/platform/errs"
)

// ttnMessage is what The Things Stack posts to a webhook, as far as it is read.
type ttnMessage struct {
	Token string `query:"token" doc:"A webhook secret or a device token, in place of the header Authorization."`
	Body  struct {
		IDs struct {
			DevEUI   string  `json:"dev_eui"`
			DeviceID *string `json:"device_id,omitempty"`
		} `json:"end_device_ids,omitempty"`
		Uplink *uplink `json:"uplink_message,omitempty"`
	}
}

type uplink struct {
	Payload *struct {
		Measurements []measurement   `json:"measurements"`
		Battery      json.RawMessage `json:"battery,omitempty" jsonschema:"type=number"`
	} `json:"decoded_payload"`
	Receptions []struct {
		RSSI *float64 `json:"rssi,omitempty"`
		SNR  *float64 `json:"snr,omitempty"`
	} `json:"rx_metadata,omitempty"`
}

type suffixedMessage struct {
	Suffix string `path:"suffix" doc:"Ignored."`
	ttnMessage
}

func (a *api) ingestSuffixedUplink(w http.ResponseWriter, r *http.Request, in suffixedMessage) error {
	return a.ingestUplink(w, r, in.ttnMessage)
}

func (a *api) ingestUplink(w http.ResponseWriter, r *http.Request, in ttnMessage) error {
	ids, message := in.Body.IDs, in.Body.Uplink
	if message == nil {
		writeNothingStored(w)
		return nil
	}
	if ids.DevEUI == "" {
		return missingField("end_device_ids.dev_eui")
	}
	measurements, err := message.decode()
	if err != nil {
		return err
	}
	// Even an uplink with nothing decoded goes on, so that a new device shows among the unassigned.
	err = a.ingest(w, r, model.IngestInput{DevEui: &ids.DevEUI, NetworkName: ids.DeviceID, Measurements: measurements})
	switch {
	case err == nil || errs.Public(err).Reason != errs.NoMeasurements:
		return err
	case message.Payload == nil:
		return missingField("uplink_message.decoded_payload")
	case message.Payload.Measurements == nil:
		return missingField("uplink_message.decoded_payload.measurements")
	default:
		return err
	}
}

// decode returns nothing for an uplink without measurements: its signal alone would make a device
// whose formatter is broken look well.
func (u *uplink) decode() ([]model.MeasurementInput, error) {
	if u.Payload == nil || len(u.Payload.Measurements) == 0 {
		return nil, nil
	}
	measurements, err := decodeMeasurements(u.Payload.Measurements)
	if err != nil {
		return nil, err
	}
	if text := string(u.Payload.Battery); text != "" && text != "null" {
		value, err := decodeValue(u.Payload.Battery)
		if err != nil {
			return nil, errs.In(err, "battery")
		}
		measurements = append(measurements, batteryOf(text, value))
	}
	measurements = append(measurements, u.reception()...)
	// No network sends an uplink again, so a battery of 255 for "unknown" must not cost its readings.
	for i := len(u.Payload.Measurements); i < len(measurements); i++ {
		measurements[i].Auxiliary = new(true)
	}
	return measurements, nil
}

func (u *uplink) reception() (measurements []model.MeasurementInput) {
	if len(u.Receptions) == 0 {
		return nil
	}
	if rssi := u.Receptions[0].RSSI; rssi != nil {
		measurements = append(measurements, model.MeasurementInput{Kind: model.SensorSignal, Value: *rssi})
	}
	if snr := u.Receptions[0].SNR; snr != nil {
		measurements = append(measurements, model.MeasurementInput{Kind: model.SensorSNR, Value: *snr})
	}
	return measurements
}

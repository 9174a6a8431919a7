package payload

import (
	"crypto/hmac"
	"crypto/sha256"
	"encoding/base64"
	"encoding/hex"
	"strconv"
	"strings"
	"time"

	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/model/cratenames"
)

// openCrateBody has one of its last six fields.
type openCrateBody struct {
	Event     string `json:"event"`
	Timestamp string `json:"timestamp"`
	Source    object `json:"source"`
	Alarm     object `json:"alarm,omitempty"`
	Device    object `json:"device,omitempty"`
	Fault     object `json:"fault,omitempty"`
	Silence   object `json:"silence,omitempty"`
	Report    object `json:"report,omitempty"`
	Digest    object `json:"digest,omitempty"`
}

func openCrate(n Notice, secret string) (Request, error) {
	body := openCrateBody{
		Event: cratenames.Event(n.Event), Timestamp: model.FormatTime(n.Time), Source: object{"project": n.Realm, "system": "OpenCrate BMS"},
	}
	deviceID, pointID, found := strings.Cut(n.Key, "/")
	if n.Alarm.Kind == model.DeviceDown {
		deviceID, pointID = n.Key, ""
	} else if !found {
		deviceID, pointID = "", n.Key
	}
	switch n.Event {
	case model.WebhookAlarmRaised, model.WebhookAlarmCleared:
		body.Alarm = object{
			"id": n.ID, "device_id": deviceID, "point_id": pointID, "type": cratenames.AlarmType(n.Alarm.Kind, n.Alarm.Value, n.Alarm.OkMin),
			"severity": lower(n.Severity), "value": n.Alarm.Value, "message": n.Message,
		}
	case model.WebhookAlarmAcknowledged:
		body.Alarm = object{"id": n.ID}
	case model.WebhookDeviceDown, model.WebhookDeviceRecovered:
		body.Device = object{"protocol": lower(n.Protocol), "device_id": n.Key}
	case model.WebhookFaultRaised, model.WebhookFaultCleared:
		body.Fault = object{"id": n.ID, "equipment": n.Key, "severity": lower(n.Severity), "message": n.Message}
	case model.WebhookSilenceOpened, model.WebhookSilenceClosed:
		body.Silence = object{"id": n.ID, "device_id": deviceID, "point_id": pointID, "reason": n.Note}
	case model.WebhookReportReady:
		body.Report = object{"id": n.ID, "name": n.Message}
	case model.WebhookDigest:
		body.Digest = object{"title": n.Title, "severity": lower(n.Severity), "message": n.Message}
	}
	r, err := asJSON(body)
	if secret != "" {
		r.Header.Set("X-OpenCrate-Signature", "sha256="+hex.EncodeToString(sign(secret, string(r.Body))))
	}
	return r, err
}

type openSenseEvent struct {
	ID         string       `json:"id"`
	Kind       string       `json:"kind"`
	Severity   string       `json:"severity"`
	OpenedAt   string       `json:"opened_at"`
	SiteID     *string      `json:"site_id"`
	DeviceID   *string      `json:"device_id"`
	ChannelID  *string      `json:"channel_id"`
	ValueAt    *model.Value `json:"value_at"`
	Thresholds object       `json:"thresholds"`
	RuleID     *string      `json:"rule_id"`
	AckedAt    *string      `json:"acked_at"`
	AckedBy    *string      `json:"acked_by"`
	Note       *string      `json:"note"`
	ClearedAt  *string      `json:"cleared_at"`
	// These are for the events that have no channel to say what they are about.
	ReportID *string `json:"report_id,omitempty"`
	Summary  string  `json:"summary,omitempty"`
}

func openSense(n Notice, attempt Attempt, secret string) (Request, error) {
	a := n.Alarm
	event := openSenseEvent{
		ID: model.Or(prefixed("evt_", n.EventID), "evt_"+attempt.DeliveryID), Kind: wordings[n.Event].openSense,
		Severity: openSenseSeverity(n), OpenedAt: stamp(n.Time),
		SiteID: prefixed("site_", n.SiteID), DeviceID: prefixed("dev_", n.DeviceID), ChannelID: prefixed("chn_", n.PointID),
		ValueAt: a.Value, Thresholds: object{"ok_min": a.OkMin, "ok_max": a.OkMax}, RuleID: prefixed("rul_", a.RuleID),
		AckedAt: stampOrNil(a.AcknowledgedAt), AckedBy: a.AcknowledgedBy, Note: n.Note, ClearedAt: stampOrNil(a.ClearedAt),
	}
	if n.PointID == nil {
		event.Summary = n.headline() + "\n" + n.Message
	}
	if n.Event == model.WebhookReportReady {
		event.ReportID = prefixed("rpt_", &n.ID)
	}
	r, err := asJSON(struct {
		Event    openSenseEvent `json:"event"`
		Delivery object         `json:"delivery"`
	}{event, object{"id": attempt.DeliveryID, "attempt": attempt.Number, "delivered_at": stamp(attempt.Time)}})

	seconds := strconv.FormatInt(attempt.Time.Unix(), 10)
	r.Header.Set("X-OpenSense-Timestamp", seconds)
	r.Header.Set("X-OpenSense-Delivery-Id", attempt.DeliveryID)
	if secret != "" {
		r.Header.Set("X-OpenSense-Signature", "t="+seconds+",v1="+base64.StdEncoding.EncodeToString(sign(secret, seconds+"."+string(r.Body))))
	}
	return r, err
}

// openSenseSeverity agrees with the dialect's event log.
func openSenseSeverity(n Notice) string {
	switch n.Event {
	case model.WebhookDeviceRecovered, model.WebhookSilenceOpened, model.WebhookSilenceClosed, model.WebhookReportReady:
		return "info"
	}
	if n.Event != model.WebhookDeviceDown && n.Severity.AtLeast(model.SeverityCritical) {
		return "alarm"
	}
	return "warn"
}

func sign(secret, text string) []byte {
	mac := hmac.New(sha256.New, []byte(secret))
	mac.Write([]byte(text))
	return mac.Sum(nil)
}

func prefixed(prefix string, id *int64) *string {
	if id == nil {
		return nil
	}
	return new(prefix + strconv.FormatInt(*id, 10))
}

func stampOrNil(t *time.Time) *string {
	if t == nil {
		return nil
	}
	return new(stamp(*t))
}

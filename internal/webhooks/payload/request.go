package payload

import (
	"bytes"
	"encoding/json"
	"fmt"
	"net/http"
	"time"

	"github.com/fieldgraph/fieldgraph/internal/model"
)

// DeliveryHeader has the delivery id, in every format.
const DeliveryHeader = "X-Fieldgraph-Delivery-Id"

const previewBytes = 200

// Attempt is one try at a delivery.
type Attempt struct {
	DeliveryID string
	Number     int
	Time       time.Time
}

// Request is what to post.
type Request struct {
	Header http.Header
	Body   []byte
}

// Render words a notice in a format. The secret may be empty.
func Render(format model.WebhookFormat, n Notice, attempt Attempt, secret string) (r Request, err error) {
	switch format {
	case model.WebhookOpenCrate:
		r, err = openCrate(n, secret)
	case model.WebhookOpenSense:
		r, err = openSense(n, attempt, secret)
	case model.WebhookSlack:
		r, err = slack(n)
	case model.WebhookTeams:
		r, err = teams(n)
	case model.WebhookPagerDuty:
		r, err = pagerDuty(n, attempt, secret)
	case model.WebhookNtfy:
		r = ntfy(n, secret)
	default:
		err = fmt.Errorf("there is no webhook format %q", format)
	}
	if err == nil {
		r.Header.Set(DeliveryHeader, attempt.DeliveryID)
	}
	return r, err
}

// Preview returns the start of the body as it is without a secret, for the log.
func Preview(format model.WebhookFormat, n Notice, attempt Attempt) string {
	r, _ := Render(format, n, attempt, "") // The attempt itself reports a failure.
	return model.Clip(string(r.Body), previewBytes)
}

type object = map[string]any

func asJSON(body any) (Request, error) {
	var text bytes.Buffer
	encoder := json.NewEncoder(&text)
	encoder.SetEscapeHTML(false)
	err := encoder.Encode(body)
	return Request{http.Header{"Content-Type": {"application/json"}}, bytes.TrimSpace(text.Bytes())}, err
}

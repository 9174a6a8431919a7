package webhooks

import (
	"bytes"
	"context"
	"crypto/tls"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"strings"
	"time"

	"github.com/fieldgraph/fieldgraph/ent"
	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/platform/errs"
	"github.com/fieldgraph/fieldgraph/internal/platform/outbound"
	"github.com/fieldgraph/fieldgraph/internal/platform/store"
	"github.com/fieldgraph/fieldgraph/internal/webhooks/payload"
)

const (
	attemptTimeout = 10 * time.Second
	// Retry-After is kept within these.
	minRetryAfter, maxRetryAfter = time.Second, time.Hour
	// So much of an answer is read, that its connection may be used again.
	maxAnswerBytes = 64 << 10
)

// backoff returns the pause after each failed attempt.
func backoff(format model.WebhookFormat) []time.Duration {
	switch format {
	case model.WebhookOpenCrate:
		return []time.Duration{5 * time.Second, 30 * time.Second, 2 * time.Minute}
	case model.WebhookOpenSense:
		return []time.Duration{30 * time.Second, 2 * time.Minute, 10 * time.Minute, time.Hour}
	default:
		return []time.Duration{5 * time.Second, 30 * time.Second, 2 * time.Minute, 10 * time.Minute, time.Hour}
	}
}

// result is what came of an attempt.
type result struct {
	payload.Attempt
	preview string
	status  *int
	// failure is nil if the receiver has taken it, and final says that a retry would not help.
	failure *string
	final   bool
	// retryAfter is 0 unless the receiver has asked for a pause.
	retryAfter time.Duration
}

// send makes one attempt at a delivery that dispatch has chosen. After a crash it is made again.
func (s *Service) send(ctx context.Context, deliveryID int64) error {
	d, err := s.store.WebhookDelivery.Get(ctx, deliveryID)
	if err != nil || !d.InFlight {
		return ent.MaskNotFound(err)
	}
	w, err := s.store.Webhook.Get(ctx, d.WebhookID)
	if err != nil {
		return ent.MaskNotFound(err)
	}
	may, err := s.maySend(ctx, w)
	if err != nil {
		return err
	}
	var r result
	if may {
		var n payload.Notice
		if err := json.Unmarshal(d.Notice, &n); err != nil {
			return err
		}
		if r = s.post(ctx, w, n, d.UUID, d.AttemptCount+1); r.status == nil && ctx.Err() != nil {
			return ctx.Err() // The server is stopping, which is not the receiver's fault.
		}
	}
	return s.store.Write(context.WithoutCancel(ctx), func(ctx context.Context, tx *store.Tx) error {
		w, err := tx.Webhook.Get(ctx, d.WebhookID)
		if err != nil {
			return ent.MaskNotFound(err)
		}
		if may {
			err = s.conclude(ctx, tx, w, d, r)
		} else {
			err = tx.WebhookDelivery.UpdateOne(d).SetInFlight(false).Exec(ctx)
		}
		if err != nil {
			return err
		}
		return s.dispatch(ctx, tx, w)
	})
}

// conclude stores an attempt, and plans the next if there is to be one. It updates w.
func (s *Service) conclude(ctx context.Context, tx *store.Tx, w *ent.Webhook, d *ent.WebhookDelivery, r result) error {
	var pause time.Duration
	if pauses := backoff(w.Format); r.failure != nil && !r.final && d.Failures < len(pauses) {
		if pause = pauses[d.Failures]; r.retryAfter > 0 {
			pause = r.retryAfter
		}
	}
	if until := tx.Now.Add(r.retryAfter); r.retryAfter > 0 && (w.HeldUntil == nil || until.After(*w.HeldUntil)) {
		w.HeldUntil = &until
		if err := tx.Webhook.UpdateOneID(w.ID).SetHeldUntil(until).Exec(ctx); err != nil {
			return err
		}
	}
	if wait := max(pause, r.retryAfter); wait > 0 {
		if err := s.wakes.AddAt(ctx, tx, tx.Now.Add(wait), jobArgs{w.ID}); err != nil {
			return err
		}
	}
	if r.failure != nil && pause == 0 {
		s.log.Warn("a webhook delivery is given up", "webhook", w.UUID, "delivery", d.UUID, "reason", *r.failure)
	}
	_, err := s.logAttempt(ctx, tx, d, r, pause)
	return err
}

func (s *Service) post(ctx context.Context, w *ent.Webhook, n payload.Notice, deliveryID string, number int) result {
	r := result{Attempt: payload.Attempt{DeliveryID: deliveryID, Number: number, Time: s.clock.Now().UTC().Truncate(time.Microsecond)}}
	r.preview = payload.Preview(w.Format, n, r.Attempt)
	ctx, cancel := context.WithTimeout(ctx, attemptTimeout)
	defer cancel()
	response, err := s.request(ctx, w, n, r.Attempt)
	if err != nil {
		_, r.final = errors.AsType[*errs.Error](err)
		r.failure = new(describe(err))
		return r
	}
	defer func() { _ = response.Body.Close() }()
	_, _ = io.CopyN(io.Discard, response.Body, maxAnswerBytes) // The status is the answer.

	status := response.StatusCode
	if r.status = &status; status/100 == 2 {
		return r
	}
	r.failure = new(strings.TrimSpace(fmt.Sprintf("the receiver answered %d %s", status, http.StatusText(status))))
	r.final = w.Format != model.WebhookOpenCrate && status < 500 && status != http.StatusTooManyRequests && status != http.StatusRequestTimeout
	if status == http.StatusTooManyRequests || status == http.StatusServiceUnavailable {
		if pause, given := outbound.RetryAfter(response.Header, s.clock.Now()); given {
			r.retryAfter = min(max(pause, minRetryAfter), maxRetryAfter).Truncate(time.Microsecond)
		}
	}
	return r
}

func (s *Service) request(ctx context.Context, w *ent.Webhook, n payload.Notice, attempt payload.Attempt) (*http.Response, error) {
	t, err := s.targetOf(w)
	if err != nil {
		return nil, err
	}
	rendered, err := payload.Render(w.Format, n, attempt, t.Secret)
	if err != nil {
		return nil, errs.New(errs.Invalid, "the event cannot be worded: %v", err)
	}
	if w.Format == model.WebhookPagerDuty {
		ctx = outbound.SameHostOnly(ctx)
	}
	request, err := http.NewRequestWithContext(ctx, http.MethodPost, t.URL, bytes.NewReader(rendered.Body))
	if err != nil {
		return nil, errs.New(errs.Invalid, "the URL is not valid")
	}
	request.Header = rendered.Header
	request.Header.Set("User-Agent", "fieldgraph")
	for name, value := range t.Headers {
		request.Header.Set(name, value)
	}
	return s.outbound.Do(request)
}

// describe never quotes what the receiver has sent, which may echo a secret.
func describe(err error) string {
	if refusal, ok := errors.AsType[*errs.Error](err); ok {
		return refusal.Message
	}
	if timeout, ok := errors.AsType[net.Error](err); ok && timeout.Timeout() {
		return fmt.Sprintf("no answer came within %s", attemptTimeout)
	}
	if lookUp, ok := errors.AsType[*net.DNSError](err); ok {
		return fmt.Sprintf("the host %.100q cannot be found", lookUp.Name)
	}
	if network, ok := errors.AsType[*net.OpError](err); ok {
		return "the connection failed: " + network.Err.Error()
	}
	if certificate, ok := errors.AsType[*tls.CertificateVerificationError](err); ok {
		return model.Clip("the certificate is not trusted: "+certificate.Err.Error(), 500)
	}
	return "the connection ended without a valid answer"
}

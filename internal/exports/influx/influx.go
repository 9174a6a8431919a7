// Package influx writes to the HTTP APIs of InfluxDB 1 and 2.
package influx

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/jonboulle/clockwork"

	"github.com/fieldgraph/fieldgraph/internal/exports/sink"
	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/platform/outbound"
)

const maxAnswerBytes = 64 << 10

// Sink is one bucket or database.
type Sink struct {
	client   *outbound.Client
	clock    clockwork.Clock
	settings model.ExportInflux
	secret   string
	encoder  encoder
}

// New returns a sink for version 2 if the settings have a bucket, and else for version 1.
func New(client *outbound.Client, clock clockwork.Clock, settings model.ExportInflux, secret string) *Sink {
	return &Sink{client: client, clock: clock, settings: settings, secret: secret}
}

// Close has nothing to do, since the client keeps the connections.
func (*Sink) Close() {}

// Test asks for the server's health, and then writes no lines, which tries the login and the bucket.
func (s *Sink) Test(ctx context.Context) (string, error) {
	path := "/ping"
	if s.settings.Bucket != nil {
		path = "/health"
	}
	health, err := s.request(ctx, http.MethodGet, path, nil)
	if err != nil {
		return "", err
	}
	if health.status >= http.StatusInternalServerError { // Some hosted servers have no such path.
		return "", s.failure(health)
	}
	if err := s.writeNothing(ctx); err != nil {
		return "", err
	}
	return strings.TrimSpace("InfluxDB "+health.header.Get("X-Influxdb-Version")) + " takes writes", nil
}

// Write implements sink.Sink.
func (s *Sink) Write(ctx context.Context, batch sink.Batch) (sink.Rejections, error) {
	settingsWork := false
	return sink.Sift(s.encoder.encode(*s.settings.Measurement, batch), func(lines []line) error {
		a, err := s.post(ctx, lines)
		switch {
		case err != nil || a.stored():
			return err
		case a.status != http.StatusBadRequest && a.status != http.StatusUnprocessableEntity && a.status != http.StatusRequestEntityTooLarge:
			return s.failure(a)
		}
		// A wrong setting or a proxy gets a 400 too, and must cost no data.
		if !settingsWork && !strings.Contains(a.message, "partial write") {
			if err := s.writeNothing(ctx); err != nil {
				return err
			}
			settingsWork = true
		}
		return &sink.Refusal{Reason: a.String(), Dropped: droppedOf(a.message, lines)}
	})
}

var partialWrite = regexp.MustCompile(`(?s)partial write.* dropped=(\d+)`)

// droppedOf returns how many lines a partial write has left out, or 0 if that is not certain. InfluxDB
// tells of only one shard's trouble, and a shard may span as little as an hour.
func droppedOf(message string, lines []line) int {
	found := partialWrite.FindStringSubmatch(message)
	if found == nil || strings.Contains(message, "unable to parse") {
		return 0
	}
	dropped, _ := strconv.Atoi(found[1])
	hour := func(l line) int64 { return l.at / time.Hour.Microseconds() }
	oneShard := !slices.ContainsFunc(lines, func(l line) bool { return hour(l) != hour(lines[0]) })
	if dropped == len(lines) || oneShard || strings.Contains(message, "beyond retention policy") {
		return dropped
	}
	return 0
}

func (s *Sink) writeNothing(ctx context.Context) error {
	a, err := s.post(ctx, nil)
	// Some releases of version 2 say this, once they have accepted the token and found the bucket.
	if err != nil || a.stored() || (a.status == http.StatusBadRequest && strings.Contains(a.message, "requires points")) {
		return err
	}
	return s.failure(a)
}

func (s *Sink) post(ctx context.Context, lines []line) (answer, error) {
	path, query := "/write", url.Values{"precision": {"ns"}}
	if s.settings.Bucket != nil {
		path = "/api/v2/write"
	}
	for name, value := range map[string]*string{
		"org": s.settings.Org, "bucket": s.settings.Bucket, "db": s.settings.Database, "rp": s.settings.RetentionPolicy,
	} {
		if value != nil {
			query.Set(name, *value)
		}
	}
	var body bytes.Buffer
	for _, l := range lines {
		body.Write(l.text)
	}
	return s.request(ctx, http.MethodPost, path+"?"+query.Encode(), body.Bytes())
}

type answer struct {
	status  int
	header  http.Header
	message string
}

// stored is false for the login page of a proxy, too.
func (a answer) stored() bool {
	return a.status/100 == 2 && !strings.HasPrefix(a.header.Get("Content-Type"), "text/html")
}

func (a answer) String() string {
	if a.status/100 == 2 {
		return "what answered is not InfluxDB's write API; check the url"
	}
	return strings.TrimSuffix(fmt.Sprintf("the server answered %d: %s", a.status, a.message), ": ")
}

func (s *Sink) failure(a answer) error {
	err := errors.New(a.String())
	if pause, asked := outbound.RetryAfter(a.header, s.clock.Now()); asked {
		return &sink.Busy{Err: err, Pause: pause}
	}
	return err
}

func (s *Sink) request(ctx context.Context, method, path string, body []byte) (answer, error) {
	ctx, cancel := context.WithTimeout(ctx, sink.Timeout)
	defer cancel()
	request, err := http.NewRequestWithContext(ctx, method, strings.TrimRight(s.settings.URL, "/")+path, bytes.NewReader(body))
	if err != nil {
		return answer{}, err
	}
	request.Header.Set("Content-Type", "text/plain; charset=utf-8")
	request.Header["Idempotency-Key"] = nil // Is not sent, but lets a request be repeated if its idle connection was closed.
	if s.settings.Username != nil {
		request.SetBasicAuth(*s.settings.Username, s.secret)
	} else if s.secret != "" {
		request.Header.Set("Authorization", "Token "+s.secret)
	}
	response, err := s.client.Do(request)
	if err != nil {
		return answer{}, fmt.Errorf("the server gave no answer: %w", err)
	}
	defer response.Body.Close()
	text, err := io.ReadAll(io.LimitReader(response.Body, maxAnswerBytes))
	var said struct{ Error, Message string }
	_ = json.Unmarshal(text, &said) // Any other text is shown as it is.
	message := cmp.Or(said.Message, said.Error, strings.TrimSpace(string(text)))
	return answer{status: response.StatusCode, header: response.Header, message: message}, err
}

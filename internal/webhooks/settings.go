package webhooks

import (
	"encoding/json"
	"maps"
	"net/http"
	"net/url"
	"regexp"
	"slices"
	"strings"
	"unicode"

	"github.com/fieldgraph/fieldgraph/ent"
	"github.com/fieldgraph/fieldgraph/internal/assets/tagexpr"
	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/model/cratenames"
	"github.com/fieldgraph/fieldgraph/internal/platform/errs"
	"github.com/fieldgraph/fieldgraph/internal/platform/outbound"
)

const (
	maxNameBytes   = 200
	maxSecretBytes = 4096
	maxHeaders     = 20
	// hiddenPath stands for the secret part of a URL.
	hiddenPath = "/***"
)

var (
	headerName = regexp.MustCompile("^[A-Za-z0-9!#$%&'*+.^_`|~-]{1,100}$")
	// reservedHeader matches those that belong to HTTP itself, or to the signature and the delivery id.
	reservedHeader = regexp.MustCompile(`(?i)^(host|connection|content-length|content-encoding|transfer-encoding|te|trailer|upgrade|` +
		`expect|keep-alive|proxy-.*|x-(opencrate|opensense|fieldgraph)-.*)$`)
)

// target is what a webhook stores sealed. Its JSON tags are part of the stored format.
type target struct {
	URL     string            `json:"url"`
	Secret  string            `json:"secret,omitempty"`
	Headers map[string]string `json:"headers,omitempty"`
}

func purposeOf(w *ent.Webhook) string { return "webhook " + w.UUID }

func (s *Service) targetOf(w *ent.Webhook) (t target, err error) {
	text, err := s.secrets.Open(w.SealedTarget, purposeOf(w))
	if err != nil {
		return t, errs.New(errs.Conflict, "%v Give the webhook its URL, secret and headers again", err)
	}
	return t, json.Unmarshal(text, &t)
}

// hasSecretURL reports whether to know the URL is all that it takes to post.
func hasSecretURL(format model.WebhookFormat) bool {
	return format == model.WebhookSlack || format == model.WebhookTeams
}

// changed returns a copy of a webhook with the input applied and checked. A new one has no SealedTarget.
func (s *Service) changed(old *ent.Webhook, input model.WebhookUpdate) (*ent.Webhook, error) {
	w := *old
	w.Name, w.Format = model.Or(input.Name, w.Name), model.Or(input.Format, w.Format)
	w.MinSeverity, w.Enabled = model.Or(input.MinSeverity, w.MinSeverity), model.Or(input.Enabled, w.Enabled)
	if input.Events != nil {
		w.Events = []model.WebhookEvent{}
		for _, event := range input.Events {
			if !slices.Contains(w.Events, event) {
				w.Events = append(w.Events, event)
			}
		}
	}
	if input.TagFilter != nil {
		if w.TagFilter = input.TagFilter; strings.TrimSpace(*w.TagFilter) == "" {
			w.TagFilter = nil
		}
	}
	if err := checkSettings(&w); err != nil {
		return nil, err
	}
	t, err := s.changedTarget(old, w.Format, input)
	if err != nil {
		return nil, err
	}
	if w.URL = t.URL; hasSecretURL(w.Format) {
		u, _ := url.Parse(t.URL) // It has been checked.
		w.URL = u.Scheme + "://" + u.Host + hiddenPath
	}
	w.HasSecret, w.HeaderNames = t.Secret != "", append([]string{}, slices.Sorted(maps.Keys(t.Headers))...)
	text, err := json.Marshal(t)
	w.SealedTarget = s.secrets.Seal(text, purposeOf(&w))
	return &w, err
}

func checkSettings(w *ent.Webhook) error {
	if err := model.CheckName("the name", w.Name, maxNameBytes); err != nil {
		return err
	}
	if err := model.CheckEnum(w.Format); err != nil {
		return errs.In(err, "the format")
	}
	if err := model.CheckEnum(w.MinSeverity); err != nil {
		return errs.In(err, "the severity")
	}
	for _, event := range w.Events {
		if err := model.CheckEnum(event); err != nil {
			return errs.In(err, "events")
		}
		if event == model.WebhookDigest {
			return errs.New(errs.Invalid, "DIGEST cannot be subscribed to: make the webhook a recipient of notifications")
		}
		if w.Format == model.WebhookPagerDuty && event != model.WebhookAlarmAcknowledged && !slices.Contains(cratenames.DefaultEvents(), event) {
			return errs.New(errs.Invalid, "%s is no incident, and cannot be sent to PagerDuty", event)
		}
	}
	if w.TagFilter == nil {
		return nil
	}
	if err := model.CheckText("the tag filter", *w.TagFilter, maxSecretBytes); err != nil {
		return err
	}
	_, err := tagexpr.Parse(*w.TagFilter)
	return errs.In(err, "the tag filter")
}

func (s *Service) changedTarget(old *ent.Webhook, format model.WebhookFormat, input model.WebhookUpdate) (t target, err error) {
	isNew := old.SealedTarget == nil
	keepsURL := input.URL == nil || (!isNew && *input.URL == old.URL) // A client may send back what it was shown.
	keepsSecret, keepsHeaders := old.HasSecret && input.Secret == nil, len(old.HeaderNames) > 0 && input.Headers == nil
	t.URL = old.URL
	if keepsSecret || keepsHeaders || (keepsURL && hasSecretURL(old.Format) && !isNew) {
		if t, err = s.targetOf(old); err != nil {
			return t, err
		}
	}
	if !keepsURL {
		to, err := s.outbound.CheckURL(*input.URL)
		if err != nil {
			return t, err
		}
		if to.Path == hiddenPath {
			return t, errs.New(errs.Invalid, "the URL ends in %s, which stands for its secret part; give it whole", hiddenPath)
		}
		if from, _ := url.Parse(t.URL); (keepsSecret || keepsHeaders) && !outbound.SameHost(from, to) {
			return t, errs.New(errs.Invalid, "the stored secret and headers are not sent to another host: give them again, or remove them")
		}
		t.URL = *input.URL
	}
	switch {
	case keepsURL && hasSecretURL(old.Format) && !hasSecretURL(format):
		return t, errs.New(errs.Invalid, "the stored URL is a secret, which the format %s would show: give the URL again", format)
	case keepsSecret && format != old.Format:
		return t, errs.New(errs.Invalid, "the stored secret is not used for another format: give it again, or remove it")
	}
	t.Secret = model.Or(input.Secret, t.Secret)
	if input.Headers != nil {
		if t.Headers, err = checkHeaders(input.Headers); err != nil {
			return t, err
		}
	}
	return t, checkSecret(format, t.Secret)
}

func checkSecret(format model.WebhookFormat, secret string) error {
	switch {
	case secret == "" && format == model.WebhookPagerDuty:
		return errs.New(errs.Invalid, "a webhook for PagerDuty needs the routing key as its secret")
	case secret != "" && hasSecretURL(format):
		return errs.New(errs.Invalid, "the format %s takes no secret; its URL is one", format)
	default:
		return checkHidden("the secret", secret)
	}
}

// checkHidden is for a text that may go into a header, and that no error may quote.
func checkHidden(what, text string) error {
	if strings.ContainsFunc(text, unicode.IsControl) {
		return errs.New(errs.Invalid, "%s must not hold a line break or another control character", what)
	}
	return model.CheckText(what, text, maxSecretBytes)
}

func checkHeaders(given []*model.WebhookHeaderInput) (map[string]string, error) {
	if len(given) > maxHeaders {
		return nil, errs.New(errs.LimitExceeded, "%d headers are given, and the limit is %d", len(given), maxHeaders)
	}
	headers := map[string]string{}
	for i, header := range given {
		name := http.CanonicalHeaderKey(header.Name)
		switch _, twice := headers[name]; {
		case !headerName.MatchString(name): // Not quoted, as it may be a whole line with its value.
			return nil, errs.New(errs.Invalid, "headers[%d]: a name is up to 100 letters, digits and hyphens, such as X-Api-Key", i)
		case reservedHeader.MatchString(name):
			return nil, errs.New(errs.Invalid, "the header %s is set by the server", name)
		case twice:
			return nil, errs.New(errs.Invalid, "the header %s is given twice", name)
		}
		if err := checkHidden("the header "+name, header.Value); err != nil {
			return nil, err
		}
		headers[name] = header.Value
	}
	return headers, nil
}

package opensense

import (
	"net/http"
	"strconv"
	"time"

	"github.com/fieldgraph/fieldgraph/internal/platform/access"
	"github.com/fieldgraph/fieldgraph/internal/platform/errs"
	"github.com/fieldgraph/fieldgraph/internal/platform/limits"
	"github.com/fieldgraph/fieldgraph/rest"
)

const deviceLimitHeader = "X-RateLimit-Device"

// admitAccount counts a request against its realm's share of a family of routes.
func (a *api) admitAccount(limit limits.Limit, header string) rest.Admit {
	return func(w http.ResponseWriter, r *http.Request) (*http.Request, error) {
		caller, err := access.Caller(r.Context())
		if err != nil {
			return nil, err
		}
		return r, a.count(w, r, limit, header, strconv.FormatInt(caller.RealmID, 10))
	}
}

// admitDevice takes only a device token, in the header.
func (a *api) admitDevice(w http.ResponseWriter, r *http.Request) (*http.Request, error) {
	sender, err := access.Holder(r.Context())
	if err != nil {
		return nil, err
	}
	if sender.DeviceID == 0 {
		return nil, errs.New(errs.Forbidden, "this route takes a device token")
	}
	return r, a.count(w, r, a.cfg.Ingest, deviceLimitHeader, strconv.FormatInt(sender.DeviceID, 10))
}

// admitWebhook also takes a webhook secret, and either in the query. That one's requests are
// counted once it is known which device they are for.
func (a *api) admitWebhook(w http.ResponseWriter, r *http.Request) (*http.Request, error) {
	if token := r.URL.Query().Get("token"); token != "" {
		r = r.WithContext(access.Identify(r.Context(), a.auth, access.Credential{Secret: token}))
	}
	switch sender, err := access.Holder(r.Context()); {
	case err != nil:
		return nil, err
	case sender.WebhookID != 0:
		return r, nil
	case sender.DeviceID != 0:
		return a.admitDevice(w, r)
	default:
		return nil, errs.New(errs.Forbidden, "this route takes a device token or a webhook secret")
	}
}

func (a *api) count(w http.ResponseWriter, r *http.Request, limit limits.Limit, header, subject string) error {
	usage, err := limit.Use(r.Context(), subject)
	if usage != (limits.Usage{}) {
		w.Header().Set(header, strconv.Itoa(limit.Rate.Count))
		w.Header().Set("X-RateLimit-Remaining", strconv.Itoa(usage.Remaining))
		w.Header().Set("X-RateLimit-Reset", strconv.FormatInt(a.clock.Now().Add(usage.FullIn+time.Second-1).Unix(), 10))
	}
	return err
}

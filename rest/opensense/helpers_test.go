package opensense_test

import (
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/fieldgraph/fieldgraph/internal/testkit/client"
	"github.com/fieldgraph/fieldgraph/internal/testkit/testserver"
)

const get, post, patch, del = http.MethodGet, http.MethodPost, http.MethodPatch, http.MethodDelete

type vars = client.Vars

var at = testserver.At

// account is a server with a HACCP site, and a device there that calls itself cellar.
type account struct {
	*testserver.Server
	t *testing.T
	// user has a user token with all rights, and device the token of the device.
	user, device     *client.Client
	siteID, deviceID string
}

func each(t *testing.T, test func(t *testing.T, a *account), args ...string) {
	t.Helper()
	testserver.Each(t, testserver.Options{Args: args}, func(t *testing.T, s *testserver.Server) { test(t, furnish(t, s, s.Admin)) })
}

func furnish(t *testing.T, s *testserver.Server, admin *client.Client) *account {
	t.Helper()
	key := admin.Must(`mutation { createApiKey(input: {name: "user", scopes: ["*:*"], dialect: OPENSENSE}) { secret } }`)
	a := &account{Server: s, t: t, user: s.Anonymous.As(key.Get("createApiKey.secret").Str)}
	a.siteID = a.addSite(vars{"name": "Bistro", "vertical": "haccp"})
	a.deviceID, a.device = a.addDevice(a.siteID, "cellar", nil)
	return a
}

// call sends a request as the user, and requires a status.
func (a *account) call(status int, method, path string, body any) client.Response {
	a.t.Helper()
	response := a.user.Request(method, path, body)
	require.Equal(a.t, status, response.Status, "%s %s: %s", method, path, response.Text)
	return response
}

func (a *account) get(path string) client.Response {
	a.t.Helper()
	return a.call(200, get, path, nil)
}

func (a *account) addSite(body vars) string {
	a.t.Helper()
	return a.call(201, post, "/v1/sites", body).Get("id").Str
}

func (a *account) addDevice(siteID, localID string, more vars) (string, *client.Client) {
	a.t.Helper()
	body := vars{"site_id": siteID, "local_id": localID, "name": "Cellar", "model": "diy_esp32"}
	for name, value := range more {
		body[name] = value
	}
	created := a.call(201, post, "/v1/devices", body)
	return created.Get("id").Str, a.Anonymous.As(created.Get("ingest_token").Str)
}

func (a *account) webhookSecret() string {
	return a.user.Must(`mutation { createWebhookSecret(name: "ttn") { secret } }`).Get("createWebhookSecret.secret").Str
}

func report(measurements ...string) string {
	return `{"device": "cellar", "measurements": [` + strings.Join(measurements, ",") + `]}`
}

// send has the device report, and returns the channel of its first measurement.
func (a *account) send(measurements ...string) string {
	a.t.Helper()
	response := a.device.Request(post, "/v1/ingest", report(measurements...))
	require.Equal(a.t, 200, response.Status, response.Text)
	return response.Get("channels.0.channel_id").Str
}

// advance moves the clock, and returns once the devices and the alarms have followed.
func (a *account) advance(d time.Duration) {
	a.t.Helper()
	a.Advance(d)
	require.NoError(a.t, a.Services.Sensors.Step(a.t.Context()))
	a.Advance(0)
}

func sensorOf(channelID string) string { return strings.Replace(channelID, "chn_", "snr_", 1) }

// refused requires the documented envelope, with a text in its message.
func refused(t *testing.T, response client.Response, status int, code, inMessage string) {
	t.Helper()
	require.Equal(t, []any{status, code}, []any{response.Status, response.Get("error.code").Str}, response.Text)
	require.Contains(t, response.Get("error.message").Str, inMessage)
	require.Equal(t, "req_"+response.Header.Get("X-Request-Id"), response.Get("error.request_id").Str)
}

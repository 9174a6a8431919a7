package webhooks_test

import (
	"fmt"
	"maps"
	"net/http/httptest"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/fieldgraph/fieldgraph/internal/platform/access"
	"github.com/fieldgraph/fieldgraph/internal/testkit/receiver"
)

func header(name, value string) []vars { return []vars{{"name": name, "value": value}} }

func TestBadSettingsAreRefusedByName(t *testing.T) {
	r := start(t)
	for want, given := range map[string]vars{
		"must not be empty":      {"name": ""},
		"must look like":         {"url": "mailto:a@example.com"},
		"--allow-outbound":       {"url": "http://192.168.0.1/", "events": []string{}},
		"stands for its secret":  {"url": r.to.URL + "/***"},
		"needs the routing key":  {"format": "PAGERDUTY"},
		"is no incident":         {"format": "PAGERDUTY", "secret": "k", "events": []string{"REPORT_READY"}},
		"takes no secret":        {"format": "SLACK", "secret": "k"},
		"cannot be subscribed":   {"events": []string{"DIGEST"}},
		"at character 7":         {"tagFilter": "floor = 2"},
		"line break":             {"headers": header("X-A", "a\r\nX-B: b")},
		"headers[0]: a name":     {"headers": header("X-A: b", "")},
		"set by the server":      {"headers": header("x-opencrate-signature", "a")},
		"X-A is given twice":     {"headers": append(header("X-A", "a"), header("x-a", "b")...)},
		"the secret is 5000 byt": {"secret": strings.Repeat("k", 5000)},
	} {
		input := vars{"name": "n", "url": r.to.URL}
		maps.Copy(input, given)
		r.Admin.Refused("INVALID", want, create, vars{"input": input})
	}
	r.Admin.Expect(`{"webhooks": []}`, `{ webhooks { id } }`)

	// Nobody has sent, or reads in the log, what they could not read.
	r.watch("p", "WARNING")
	r.hook("/h", ``)
	r.record(10, "p")
	r.after(0)
	blind, _ := r.Key("webhooks:manage", "webhooks:read")
	blind.Refused("FORBIDDEN", "alarms:read", create, vars{"input": vars{"name": "n", "url": r.to.URL}})
	blind.Refused("FORBIDDEN", "alarms:read", update, vars{"id": r.ids["/h"], "input": vars{"url": r.to.URL, "events": []string{}}})
	blind.Expect(`{"webhookAttempts": [{"payloadPreview": null}]}`, `{ webhookAttempts { payloadPreview } }`)

	for i := range 49 {
		r.hook(fmt.Sprint("/", i), ``)
	}
	r.Admin.Refused("LIMIT_EXCEEDED", "50 webhooks", create, vars{"input": vars{"name": "n", "url": r.to.URL}})
}

func TestSecretsGoOnlyWhereTheyWereMeantToAndAreNeverShown(t *testing.T) {
	r := start(t)
	other, untrusted := receiver.Start(t), httptest.NewTLSServer(nil)
	defer untrusted.Close()
	test := func(path string) string {
		return r.Admin.Must(`mutation($id: ID!) { testWebhook(id: $id) { outcome error } }`, vars{"id": r.ids[path]}).Get("testWebhook").Raw
	}
	change := func(path string, input vars) vars { return vars{"id": r.ids[path], "input": input} }

	r.hook("/signed", `secret: "hush-1", headers: [{name: "x-key", value: "hush-2"}]`)
	r.Admin.Refused("INVALID", "another host", update, change("/signed", vars{"url": other.URL}))
	r.Admin.Refused("INVALID", "another host", update, change("/signed", vars{"url": other.URL, "secret": ""}))
	r.Admin.Refused("INVALID", "another format", update, change("/signed", vars{"format": "NTFY"}))
	r.Admin.Must(update, change("/signed", vars{"url": r.to.URL + "/moved"}))
	r.to.Answer("/moved", 307, "Location", other.URL+"/there")
	assert.Contains(t, test("/signed"), "DELIVERED")
	here, there := r.to.Await("/moved", 1)[0], other.Await("/there", 1)[0]
	assert.Equal(t, "hush-2", here.Header.Get("X-Key"))
	assert.NotEmpty(t, here.Header.Get("X-OpenCrate-Signature"))
	assert.Empty(t, there.Header.Get("X-Key")+there.Header.Get("X-OpenCrate-Signature"))
	r.to.Answer("/moved", 302, "Location", "/elsewhere")
	assert.Contains(t, test("/signed"), "would turn the POST into a GET")

	r.hook("/pager", `format: PAGERDUTY, secret: "hush-3"`)
	r.to.Answer("/pager", 307, "Location", other.URL+"/pager")
	assert.Contains(t, test("/pager"), "another host")
	assert.Empty(t, other.Take("/pager"))

	r.ids["slack"] = r.do(`createWebhook(input: {name: "chat", format: SLACK, url: "%s/hush-4"}) { id }`, r.to.URL)
	r.Admin.Must(update, change("slack", vars{"name": "renamed", "url": r.to.URL + "/***"}))
	r.Admin.Refused("INVALID", "give the URL again", update, change("slack", vars{"format": "OPENCRATE"}))
	assert.Contains(t, test("slack"), "DELIVERED")
	assert.Len(t, r.to.Take("/hush-4"), 1)
	r.Admin.Must(update, change("slack", vars{"url": untrusted.URL + "/hush-5"}))
	assert.Contains(t, test("slack"), "the certificate is not trusted")

	shown := r.Admin.Must(`{
		webhooks { url hasSecret headerNames } webhookAttempts { error payloadPreview } auditEntries { edges { node { details error } } }
	}`)
	assert.Equal(t, `[true,["X-Key"]]`, shown.Get("webhooks.0.[hasSecret,headerNames]").Raw)
	assert.NotContains(t, shown.Raw+r.Log(), "hush")
	stored, err := r.Store.Webhook.Query().All(access.System(t.Context()))
	require.NoError(t, err)
	for _, w := range stored {
		assert.NotContains(t, w.String()+string(w.SealedTarget), "hush")
	}
}

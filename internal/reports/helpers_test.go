package reports_test

import (
	"testing"
	"time"

	"github.com/stretchr/testify/require"
	"github.com/tidwall/gjson"

	"github.com/fieldgraph/fieldgraph/internal/testkit/client"
	"github.com/fieldgraph/fieldgraph/internal/testkit/smtpsink"
	"github.com/fieldgraph/fieldgraph/internal/testkit/testserver"
)

type vars = client.Vars

const (
	createReport   = `mutation($input: ReportInput!) { createReport(input: $input) { id } }`
	createSchedule = `mutation($input: ReportScheduleInput!) { createReportSchedule(input: $input) { id } }`
	updateSchedule = `mutation($id: ID!, $input: ReportScheduleUpdate!) { updateReportSchedule(id: $id, input: $input) { id } }`
	runReport      = `mutation($id: ID!, $to: [ReportRecipientInput!]) { runReport(id: $id, recipients: $to) { id pdf { url } } }`
	sendRun        = `mutation($id: ID!, $to: [ReportRecipientInput!]!) { sendReportRun(id: $id, recipients: $to) { id } }`
)

var anna = []vars{{"email": "anna@example.com", "name": "Anna"}}

type rig struct {
	*testserver.Server
	t    *testing.T
	sink *smtpsink.Sink
}

func start(t *testing.T, options testserver.Options) rig {
	t.Helper()
	sink := smtpsink.Start(t)
	options.Args = append(options.Args, "--smtp-url", sink.URL)
	return rig{testserver.Start(t, options), t, sink}
}

func (r rig) report(input vars) string {
	r.t.Helper()
	return r.Admin.Must(createReport, vars{"input": input}).Get("createReport.id").Str
}

func (r rig) schedule(input vars) string {
	r.t.Helper()
	return r.Admin.Must(createSchedule, vars{"input": input}).Get("createReportSchedule.id").Str
}

// advance moves the clock, and returns once all that fell due is done. Over a long way the server is down.
func (r rig) advance(d time.Duration) {
	r.t.Helper()
	if d > time.Hour { // The fake clock would play every tick of every worker.
		r.Stop()
		r.Clock.Advance(d)
		r.Resume()
	} else {
		r.Clock.Advance(d)
	}
	require.NoError(r.t, r.Services.Reports.Step(r.t.Context()))
	require.NoError(r.t, r.Jobs.Settle(r.t.Context()))
}

// until returns how long it is until a time in RFC 3339.
func (r rig) until(text string) time.Duration {
	r.t.Helper()
	moment, err := time.Parse(time.RFC3339, text)
	require.NoError(r.t, err)
	return r.Clock.Until(moment)
}

// runs returns some fields of all runs, newest first.
func (r rig) runs(fields string) gjson.Result {
	r.t.Helper()
	return r.Admin.Must(`{ reportRuns { edges { node { ` + fields + ` } } } }`).Get("reportRuns.edges.#.node")
}

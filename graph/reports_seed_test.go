package graph_test

import "github.com/fieldgraph/fieldgraph/internal/testkit/client"

// reportsSections has data for every field of a section.
const reportsSections = `[{title: "walked", type: CURRENT_VALUES, selector: {points: [{key: "walked"}]}}]`

var reportsExamples = map[string]string{
	"previewReport": `id: SUBJECT`,
	"createReport":  `input: {name: "walked", template: CUSTOM, sections: ` + reportsSections + `}`,
	"orderReport":   `input: {template: CUSTOM}, wait: true`,
	"sendReportRun": `id: SUBJECT, recipients: [{email: "walked@example.com"}]`,
}

// seedReports returns a text with the ids of a report, its schedule, and a run whose mail has gone out.
// The server needs a mail server.
func seedReports(c *client.Client, _, mark string) string {
	report := c.Must(`mutation($mark: String!) { createReport(input: {name: $mark, template: CUSTOM, sections: `+reportsSections+`}) { id } }`,
		vars{"mark": mark})
	made := c.Must(`mutation($id: ID!, $to: [ReportRecipientInput!]) {
		createReportSchedule(input: {reportId: $id, frequency: MONTHLY, recipients: $to}) { id }
		runReport(id: $id, recipients: $to) { id }
	}`, vars{"id": report.Get("createReport.id").Str, "to": []vars{{"email": "seeded@example.com", "name": mark}}})
	c.Await(`{"reportRun":{"mails":[{"state":"SENT"}]}}`, `query($id: ID!) { reportRun(id: $id) { mails { state } } }`,
		vars{"id": made.Get("runReport.id").Str})
	return report.Raw + made.Raw
}

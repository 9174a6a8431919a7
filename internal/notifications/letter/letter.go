// Package letter puts a notification into words, as text and as HTML. It is pure.
package letter

import (
	"cmp"
	_ "embed"
	"fmt"
	"html/template"
	"slices"
	"strings"
	"time"

	"github.com/fieldgraph/fieldgraph/internal/model"
)

const maxSubjectRunes = 160

//go:embed letter.html
var layout string

var page = template.Must(template.New("").Parse(layout))

var colours = map[model.Severity]string{
	model.SeverityInfo: "#1d5fa8", model.SeverityWarning: "#9a5b00", model.SeverityCritical: "#b3261e", model.SeverityLifeSafety: "#7a0c6e",
}

// Letter is what a notification says.
type Letter struct {
	Subject string
	// Severity is the gravest that it tells of.
	Severity model.Severity
	Heading  string
	Lead     string
	Items    []Item
	Closing  string
	Link     string
}

// Item is one alarm in a letter.
type Item struct {
	Severity model.Severity
	// Title is empty where the letter's heading says it.
	Title string
	Facts []Fact
}

// Fact is one line about an alarm.
type Fact struct{ Label, Text string }

// Write words a notification, for a server that is reached at publicURL.
func Write(reason model.NotificationReason, content model.NotificationContent, publicURL string) Letter {
	l := Letter{Subject: Subject(reason, content), Severity: gravest(content), Link: publicURL + "/playground"}
	l.Heading = l.Subject
	switch reason {
	case model.NotifyTest:
		l.Lead = "This is a test. Alarms that are routed to you will come the same way."
	case model.NotifyDigest:
		l.Lead = "Many alarms came at once, so these were gathered. The gravest are first."
		for _, notice := range content.Notices {
			l.Items = append(l.Items, Item{Severity: notice.Severity, Title: headline(notice), Facts: facts(notice)})
		}
		if more := total(content) - len(content.Notices); more > 0 {
			l.Closing = fmt.Sprintf("%d more, none of them graver, are in the log of notifications.", more)
		}
	default:
		notice := content.Notices[0]
		l.Heading, l.Items = headline(notice), []Item{{Severity: notice.Severity, Facts: facts(notice)}}
		if reason == model.NotifyEscalated && notice.AcknowledgedBy == "" {
			l.Lead = "Nobody has acknowledged this alarm."
		}
		if l.Closing = fmt.Sprintf("You get this through the route “%s”.", notice.Route); notice.AcknowledgedBy == "" {
			l.Closing += fmt.Sprintf(` To acknowledge the alarm, run: mutation { acknowledgeAlarm(id: "%d") { state } }`, notice.AlarmID)
		}
	}
	return l
}

// Subject returns what a notification says, in one short line.
func Subject(reason model.NotificationReason, content model.NotificationContent) string {
	switch reason {
	case model.NotifyTest:
		return "Test notification from fieldgraph"
	case model.NotifyDigest:
		var counts []string
		for _, severity := range slices.Backward(model.SeverityInfo.Values()) {
			if n := content.Counts[model.Severity(severity)]; n > 0 {
				counts = append(counts, fmt.Sprintf("%d %s", n, severity))
			}
		}
		return "[DIGEST] Alarm notifications: " + strings.Join(counts, ", ")
	}
	line := []rune(headline(content.Notices[0]))
	if len(line) > maxSubjectRunes {
		return string(line[:maxSubjectRunes-1]) + "…"
	}
	return string(line)
}

func headline(notice model.AlarmNotice) string {
	label := string(notice.Severity)
	if notice.Reason != model.NotifyRaised {
		label = string(notice.Reason) + " " + label
	}
	return "[" + label + "] " + oneLine(notice.Message)
}

func oneLine(text string) string { return strings.Join(strings.Fields(text), " ") }

func facts(notice model.AlarmNotice) []Fact {
	zone, err := model.LoadZone(notice.TimeZone)
	if err != nil {
		zone = time.UTC
	}
	local := func(when *time.Time) string {
		if when == nil {
			return ""
		}
		return when.In(zone).Format("Mon 2 Jan 2006, 15:04:05 MST")
	}
	where := notice.PointKey
	if place := strings.Join(notice.Place, " › "); place != "" && place != where {
		where = place + " (" + where + ")"
	}
	value := "Value"
	if notice.Reason != model.NotifyRaised || notice.ClearedAt != nil { // It would be taken for the present one.
		value = "Value when raised"
	}
	return slices.DeleteFunc([]Fact{
		{"Where", oneLine(where)}, {"Raised", local(&notice.RaisedAt)}, {value, oneLine(notice.Value)}, {"Limit", oneLine(notice.Limit)},
		{"Cleared", local(notice.ClearedAt)}, {"Acknowledged by", notice.AcknowledgedBy},
	}, func(f Fact) bool { return f.Text == "" })
}

func gravest(content model.NotificationContent) model.Severity {
	if len(content.Notices) == 0 {
		return model.SeverityInfo
	}
	return content.Notices[0].Severity
}

func total(content model.NotificationContent) (sum int) {
	for _, n := range content.Counts {
		sum += n
	}
	return sum
}

// Body returns the plain text below the heading.
func (l Letter) Body() string {
	paragraphs := []string{l.Lead}
	for _, item := range l.Items {
		lines := []string{item.Title}
		for _, fact := range item.Facts {
			lines = append(lines, fact.Label+": "+fact.Text)
		}
		paragraphs = append(paragraphs, strings.TrimSpace(strings.Join(lines, "\n")))
	}
	paragraphs = slices.DeleteFunc(append(paragraphs, l.Closing, l.Link), func(text string) bool { return text == "" })
	return strings.Join(paragraphs, "\n\n") + "\n"
}

// Text returns the whole letter as plain text.
func (l Letter) Text() string { return l.Heading + "\n\n" + l.Body() }

// HTML returns the whole letter as a page that loads nothing.
func (l Letter) HTML() (string, error) {
	var text strings.Builder
	err := page.Execute(&text, l)
	return text.String(), err
}

// Colour returns the colour in which the layout shows a severity.
func (Letter) Colour(severity model.Severity) string { return cmp.Or(colours[severity], "#444") }

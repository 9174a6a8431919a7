package payload

import (
	"cmp"
	"encoding/base64"
	"net/http"
	"strings"
	"unicode"

	"github.com/fieldgraph/fieldgraph/internal/model"
)

// What the services take.
const (
	slackHeaderLimit  = 150
	slackSectionLimit = 3000
	slackFieldLimit   = 2000
	// A whole message for Teams may have 28 KB.
	teamsTextLimit        = 6000
	pagerDutySummaryLimit = 1024
	// Of 4,096 bytes or more, ntfy makes an attachment.
	ntfyMessageLimit = 4000
	titleLimit       = 250
)

var slackEscapes = strings.NewReplacer("&", "&amp;", "<", "&lt;", ">", "&gt;")

// slackEscape keeps a text from becoming a mention or a link, and cuts it between escapes.
func slackEscape(text string, limit int) string {
	escaped := clip(slackEscapes.Replace(plain(text)), limit)
	if last := strings.LastIndexByte(escaped, '&'); last >= 0 && !strings.Contains(escaped[last:], ";") {
		return escaped[:last] + ellipsis
	}
	return escaped
}

func slack(n Notice) (Request, error) {
	text := func(content string, limit int) object {
		return object{"type": "plain_text", "text": slackEscape(content, limit), "emoji": false}
	}
	var fields []object
	for _, f := range append([]fact{{"Severity", gradings[n.Severity].name}, {"Time", stamp(n.Time)}}, n.facts()...) {
		fields = append(fields, text(f.name+": "+f.value, slackFieldLimit))
	}
	section := object{"type": "section", "fields": fields}
	if plain(n.Message) != "" { // Slack refuses an empty text.
		section["text"] = text(n.Message, slackSectionLimit)
	}
	color, short := gradings[n.Severity].slackColor, slackEscape(n.headline(), titleLimit)
	if n.isEnd() {
		color = "#00703c"
	}
	return asJSON(struct {
		Text        string   `json:"text"`
		Markdown    bool     `json:"mrkdwn"`
		Blocks      []object `json:"blocks"`
		Attachments []object `json:"attachments"`
	}{
		Text:        short,
		Blocks:      []object{{"type": "header", "text": text(n.headline(), slackHeaderLimit)}, section},
		Attachments: []object{{"color": color, "fallback": short}},
	})
}

// teams puts only our own words in the TextBlock and the FactSet, which are read as Markdown.
func teams(n Notice) (Request, error) {
	color := gradings[n.Severity].teamsColor
	if n.isEnd() {
		color = "good"
	}
	body := []object{{"type": "TextBlock", "text": wordings[n.Event].heading, "size": "large", "weight": "bolder", "color": color, "wrap": true}}
	add := func(text string) {
		if text = clip(plain(text), teamsTextLimit); text != "" {
			// A space of no width keeps {{DATE(…)}} from being evaluated.
			run := object{"type": "TextRun", "text": clip(strings.ReplaceAll(text, "{", "{\u200b"), teamsTextLimit)}
			body = append(body, object{"type": "RichTextBlock", "inlines": []object{run}})
		}
	}
	add(clip(cmp.Or(n.Title, n.Key), titleLimit))
	add(n.Message)
	for _, f := range n.facts() {
		add(f.name + ": " + f.value)
	}
	body = append(body, object{"type": "FactSet", "facts": []object{
		{"title": "Severity", "value": gradings[n.Severity].name}, {"title": "Time", "value": stamp(n.Time)},
	}})
	card := object{"$schema": "http://adaptivecards.io/schemas/adaptive-card.json", "type": "AdaptiveCard", "version": "1.4", "body": body}
	return asJSON(object{
		"type": "message", "attachments": []object{{"contentType": "application/vnd.microsoft.card.adaptive", "content": card}},
	})
}

func pagerDuty(n Notice, attempt Attempt, routingKey string) (Request, error) {
	action := "trigger"
	if n.isEnd() {
		action = "resolve"
	} else if n.Event == model.WebhookAlarmAcknowledged {
		action = "acknowledge"
	}
	details := object{"Message": n.Message}
	for _, f := range n.facts() {
		details[f.name] = f.value
	}
	return asJSON(object{
		"routing_key": routingKey, "event_action": action, "dedup_key": "opencrate-" + cmp.Or(n.Subject(), attempt.DeliveryID),
		"payload": object{
			"summary":  clip(n.headline()+" - "+oneLine(n.Message), pagerDutySummaryLimit),
			"severity": gradings[n.Severity].pagerDuty, "timestamp": stamp(n.Time), "custom_details": details,
			"source": clip(cmp.Or(oneLine(n.Realm), "fieldgraph"), titleLimit), "component": clip(oneLine(n.Key), titleLimit),
		},
	})
}

func ntfy(n Notice, token string) Request {
	text := plain(n.Message)
	for _, f := range n.facts() {
		text += "\n" + f.name + ": " + f.value
	}
	tag := gradings[n.Severity].ntfyTag
	if n.isEnd() {
		tag = "white_check_mark"
	}
	header := http.Header{
		"Content-Type": {"text/plain; charset=utf-8"}, "Title": {headerText(clip(n.headline(), titleLimit))},
		"Tags": {tag}, "Priority": {gradings[n.Severity].ntfyPriority},
	}
	if token != "" {
		header.Set("Authorization", "Bearer "+token)
	}
	return Request{header, []byte(clip(strings.TrimSpace(text), ntfyMessageLimit))}
}

// headerText encodes by RFC 2047 what is not ASCII, and what would be taken for such an encoding.
func headerText(line string) string {
	if strings.Contains(line, "=?") || strings.ContainsFunc(line, func(r rune) bool { return r > unicode.MaxASCII }) {
		return "=?UTF-8?B?" + base64.StdEncoding.EncodeToString([]byte(line)) + "?="
	}
	return line
}

package main

import (
	"bytes"
	"context"
	"fmt"
	"net/http"
	"slices"
	"time"
)

// report makes reports, as HTML and PDF, over a site whose points each have a sample a minute and a limit.
type report struct{ points, days int }

func (report) name() string { return "report" }

func (w report) run(ctx context.Context, l *lab) (figures []figure, err error) {
	s, err := l.startEmpty(ctx)
	if err != nil {
		return nil, err
	}
	walks := randomWalks(0, w.points, w.days*minutesPerDay)
	if err := fillSite(ctx, s, walks); err != nil {
		return nil, err
	}
	for _, template := range []string{"HACCP_MONTHLY", "COMFORT_COMPLIANCE"} {
		order := operation(`mutation($template: ReportTemplate!, $from: Time, $to: Time) {
			orderReport(input: {template: $template, siteKey: "store", timeRange: {kind: CUSTOM, from: $from, to: $to}}, wait: true) {
				html { url } pdf { url } } }`, vars{"template": template, "from": firstSampleAt, "to": firstSampleAt.AddDate(0, 0, w.days)})
		began := time.Now()
		data, err := s.call(ctx, order)
		took := time.Since(began)
		if err == nil {
			err = checkReport(ctx, s, data.Get("orderReport.html.url").Str, data.Get("orderReport.pdf.url").Str, walks)
		}
		if err != nil {
			return nil, err
		}
		name := fmt.Sprintf("Report %s, %d points, %d days of minutes", template, w.points, w.days)
		figures = append(figures, figure{name, milliseconds(took), "ms", under(5000)})
	}
	return figures, nil
}

func fillSite(ctx context.Context, s *server, walks []series) error {
	if _, err := s.call(ctx, operation(`mutation { createAsset(input: {key: "store", name: "Store", timeZone: "Europe/Berlin"}) { id } }`, nil)); err != nil {
		return err
	}
	for i, walk := range walks {
		key := vars{"key": fmt.Sprintf("room%d/temperature", i), "name": walk.key}
		if _, err := s.call(ctx, operation(`mutation($key: String!, $name: String!) {
			createPoint(input: {key: $key, name: $name, unit: "°C", tags: ["temp"], parentKey: "store"}) { id } }`, key)); err != nil {
			return err
		}
		var body []byte
		for minute, value := range walk.values {
			body = fmt.Appendf(body, "room%d temperature=%v %d\n", i, value, firstSampleAt.Add(time.Duration(minute)*time.Minute).UnixNano())
		}
		if _, err := s.request(ctx, http.MethodPost, "/write", body); err != nil {
			return err
		}
		if _, err := s.call(ctx, operation(`mutation($key: String!) {
			createAlarmRule(input: {pointKey: $key, kind: HIGH_LIMIT, limit: 30}) { id } }`, vars{"key": key["key"]})); err != nil {
			return err
		}
	}
	return nil
}

// checkReport looks for the maximum of each point in a row that names it.
func checkReport(ctx context.Context, s *server, htmlURL, pdfURL string, walks []series) error {
	pdf, err := s.request(ctx, http.MethodGet, pdfURL, nil)
	if err != nil {
		return err
	}
	if !bytes.HasPrefix(pdf, []byte("%PDF-")) {
		return fmt.Errorf("the PDF begins with %.20q", pdf)
	}
	html, err := s.request(ctx, http.MethodGet, htmlURL, nil)
	if err != nil {
		return err
	}
	rows := bytes.Split(html, []byte("<tr"))
	for _, walk := range walks {
		most := fmt.Appendf(nil, ">%.1f", slices.Max(walk.values))
		if !slices.ContainsFunc(rows, func(row []byte) bool { return bytes.Contains(row, []byte(walk.key)) && bytes.Contains(row, most) }) {
			return fmt.Errorf("the report has no row for %s with its maximum of %s", walk.key, most[1:])
		}
	}
	return nil
}

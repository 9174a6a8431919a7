package reports

import (
	"cmp"
	"slices"
	"strings"

	"github.com/fieldgraph/fieldgraph/ent"
	"github.com/fieldgraph/fieldgraph/internal/assets/tagexpr"
	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/platform/errs"
	"github.com/fieldgraph/fieldgraph/internal/platform/mail"
)

const (
	maxNameBytes  = 256
	maxKeyBytes   = 1024
	maxSections   = 20
	maxDevices    = 100
	maxPoints     = 500
	maxRecipients = 50
)

// edited returns a report with the settings that input gives in their place, if its content is valid
// then. Its site, zone and period are for plan to check.
func edited(r ent.Report, input model.ReportInput) (ent.Report, error) {
	if chosen := model.Or(input.Template, r.Template); chosen != r.Template || chosen == "" {
		if err := model.CheckEnum(chosen); err != nil {
			return r, errs.New(errs.Invalid, "the template: %v", err).Because(errs.UnknownTemplate)
		}
		start := templates[slices.IndexFunc(templates, func(t *model.ReportTemplateInfo) bool { return t.Template == chosen })]
		r.Template, r.TimeRange, r.Sections = chosen, start.TimeRange, start.Sections
	}
	r.Name, r.TimeRange = model.Or(input.Name, r.Name), cmp.Or(input.TimeRange, r.TimeRange)
	r.SiteKey, r.TimeZone = setOrClear(input.SiteKey, r.SiteKey), setOrClear(input.TimeZone, r.TimeZone)
	r.Language = model.Or(input.Language, cmp.Or(r.Language, model.ReportEnglish))
	if input.Sections != nil {
		r.Sections = input.Sections
	}
	switch {
	case r.Template.CoversSite() && r.SiteKey == nil:
		return r, errs.New(errs.Invalid, "the template %s needs a site", r.Template)
	case r.Template.CoversSite() && len(r.Sections) > 0:
		return r, errs.New(errs.Invalid, "the template %s has a fixed content, and takes no sections", r.Template)
	case len(r.Sections) > maxSections:
		return r, errs.New(errs.LimitExceeded, "the report has %d sections, and the limit is %d", len(r.Sections), maxSections)
	}
	for i, section := range r.Sections {
		if err := checkSection(section); err != nil {
			return r, errs.In(err, "sections[%d]", i)
		}
	}
	return r, cmp.Or(
		model.CheckText("the name", r.Name, maxNameBytes),
		model.CheckText("the key of the site", model.Or(r.SiteKey, ""), maxKeyBytes),
		errs.In(model.CheckEnum(r.Language), "the language"),
	)
}

func setOrClear(given, old *string) *string {
	if given != nil && *given == "" {
		return nil
	}
	return cmp.Or(given, old)
}

func checkSection(s *model.ReportSection) error {
	return cmp.Or(
		model.CheckText("the title", s.Title, maxNameBytes),
		errs.In(model.CheckEnum(s.Type), "the type"),
		errs.In(model.CheckEnum(s.Aggregation), "the aggregation"),
		checkSelector(s.Selector),
	)
}

func checkSelector(s model.ReportSelector) (err error) {
	ways := []bool{s.Tags != nil, s.Under != nil, s.DeviceKeys != nil, s.Points != nil}
	switch {
	case len(slices.DeleteFunc(ways, func(used bool) bool { return !used })) > 1:
		return errs.New(errs.Invalid, "a selector takes only one of tags, under, deviceKeys and points")
	case len(s.DeviceKeys) > maxDevices:
		return errs.New(errs.LimitExceeded, "the selector names %d devices, and the limit is %d", len(s.DeviceKeys), maxDevices)
	case len(s.Points) > maxPoints:
		return errs.New(errs.LimitExceeded, "the selector names %d points, and the limit is %d", len(s.Points), maxPoints)
	case s.Tags != nil:
		_, err := tagexpr.Parse(*s.Tags)
		return cmp.Or(errs.In(err, "the tags"), model.CheckText("the tags", *s.Tags, len(*s.Tags))) // Parse bounds their size.
	case s.Under != nil:
		return model.CheckName("the key of the asset", *s.Under, maxKeyBytes)
	}
	for _, key := range s.DeviceKeys {
		err = cmp.Or(err, model.CheckName("the key of a device", key, maxKeyBytes))
	}
	for _, point := range s.Points {
		err = cmp.Or(err, model.CheckName("the key of a point", point.Key, maxKeyBytes),
			model.CheckText("the label of a point", model.Or(point.Label, ""), maxNameBytes))
	}
	return err
}

func checkRecipients(recipients []*model.ReportRecipient) error {
	if len(recipients) > maxRecipients {
		return errs.New(errs.LimitExceeded, "%d recipients are given, and the limit is %d", len(recipients), maxRecipients)
	}
	for i, r := range recipients {
		err := cmp.Or(mail.CheckAddress(r.Email), model.CheckText("the name", r.Name, maxNameBytes))
		if slices.ContainsFunc(recipients[:i], func(earlier *model.ReportRecipient) bool { return strings.EqualFold(earlier.Email, r.Email) }) {
			err = errs.New(errs.Invalid, "%q is given twice", r.Email)
		}
		if err != nil {
			return errs.In(err, "recipients[%d]", i)
		}
	}
	return nil
}

// canMail also refuses recipients while the server has no way to reach them.
func (s *Service) canMail(recipients []*model.ReportRecipient) error {
	if err := checkRecipients(recipients); err != nil || len(recipients) == 0 {
		return err
	}
	return s.mail.Ready()
}

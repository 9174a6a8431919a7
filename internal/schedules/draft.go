package schedules

import (
	"cmp"
	"context"
	"slices"
	"unicode/utf8"

	"github.com/fieldgraph/fieldgraph/ent"
	"github.com/fieldgraph/fieldgraph/ent/asset"
	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/platform/access"
	"github.com/fieldgraph/fieldgraph/internal/platform/errs"
	"github.com/fieldgraph/fieldgraph/internal/platform/store"
)

const (
	maxNameLength        = 256
	maxDescriptionLength = 1024
	// JSON clients hold no larger integer exactly.
	maxExceptionID = 1 << 53
)

// draft is a schedule as it is to be stored.
type draft struct {
	// caller is not trusted, so that it can be asked for further permissions.
	caller   *access.Principal
	schedule *ent.Schedule
	// before and after are its assignments. A new one has no id.
	before, after []*ent.ScheduleAssignment
}

// revise makes the changes to a draft, and checks what comes of them.
func (s *Service) revise(ctx context.Context, d *draft, input model.ScheduleUpdate) error {
	schedule, wasEnabled := d.schedule, d.schedule.Enabled
	var oldValues []model.Value
	if old, err := compile(schedule); err == nil { // A new one has none.
		oldValues = old.Values()
	}
	schedule.Name = model.Or(input.Name, schedule.Name)
	schedule.Description = model.Or(input.Description, schedule.Description)
	schedule.ValueType = model.Or(input.ValueType, schedule.ValueType)
	schedule.DefaultValue = model.Or(input.DefaultValue, schedule.DefaultValue)
	schedule.Enabled = model.Or(input.Enabled, schedule.Enabled)
	if input.Weekly != nil {
		schedule.Weekly = input.Weekly
	}
	if input.Exceptions != nil {
		schedule.Exceptions = slices.Clone(input.Exceptions)
	}
	if err := s.assign(ctx, d, input.Assignments); err != nil {
		return err
	}
	table, tableErr := compile(schedule)
	err := cmp.Or(
		checkName("name", schedule.Name),
		checkLength("description", schedule.Description, maxDescriptionLength),
		tableErr,
		numberExceptions(schedule.Exceptions),
		s.setZone(ctx, schedule, input.TimeZone, input.SiteKey),
	)
	if err != nil {
		return err
	}
	// A point whose limits were narrowed must not stand in the way of a change that sends it nothing new.
	values := table.Values()
	isNew := func(value model.Value) bool { return !slices.Contains(oldValues, value) }
	return s.checkPoints(ctx, d, values, slices.ContainsFunc(values, isNew) || (schedule.Enabled && !wasEnabled))
}

func checkName(what, name string) error {
	return cmp.Or(checkLength(what, name, maxNameLength), model.CheckName(what, name, maxNameLength*utf8.UTFMax))
}

func checkLength(what, text string, limit int) error {
	if length := utf8.RuneCountInString(text); length > limit {
		return errs.New(errs.Invalid, "%s is %d characters long, and the limit is %d", what, length, limit)
	}
	return model.CheckText(what, text, limit*utf8.UTFMax)
}

// numberExceptions checks names and ids, and gives each exception that has no id one above all others.
func numberExceptions(exceptions []model.ScheduleException) error {
	taken, highest := map[int64]bool{}, int64(0)
	for i, e := range exceptions {
		if err := checkName("name", e.Name); err != nil {
			return errs.In(err, "exceptions[%d]", i)
		}
		if e.ID < 0 || e.ID > maxExceptionID {
			return errs.New(errs.Invalid, "exceptions[%d]: its id must be from 0 to 2^53", i)
		}
		if e.ID != 0 && taken[e.ID] {
			return errs.New(errs.Conflict, "exceptions[%d]: another exception has the id %d", i, e.ID)
		}
		taken[e.ID], highest = true, max(highest, e.ID)
	}
	for i := range exceptions {
		for exceptions[i].ID == 0 {
			if highest = highest%maxExceptionID + 1; !taken[highest] {
				exceptions[i].ID = highest
			}
		}
	}
	return nil
}

// setZone has a zone or a site that is named replace the other.
func (s *Service) setZone(ctx context.Context, schedule *ent.Schedule, zone, siteKey *string) error {
	if zone != nil {
		schedule.TimeZone = nil
	}
	if siteKey != nil {
		schedule.SiteID = nil
	}
	switch zoneName, key := model.Or(zone, ""), model.Or(siteKey, ""); {
	case zoneName != "" && key != "":
		return errs.New(errs.Invalid, "give a time zone or a site, not both")
	case zoneName != "":
		schedule.TimeZone, schedule.SiteID = &zoneName, nil
		_, err := model.LoadZone(zoneName)
		return err
	case key != "":
		id, err := s.store.Asset.Query().Where(asset.Key(key), asset.KindEQ(model.AssetSite)).OnlyID(ctx)
		schedule.TimeZone, schedule.SiteID = nil, &id
		return namedInInput(store.OrNotFound(err, "there is no site with the key %.100q", key))
	default:
		return nil
	}
}

// namedInInput makes NOT_FOUND, which would be taken for a missing schedule, INVALID.
func namedInInput(err error) error {
	if errs.CodeOf(err) == errs.NotFound {
		return errs.New(errs.Invalid, "%v", err)
	}
	return err
}

// apply sets the settings on a schedule that is being created or updated.
func (d *draft) apply(m *ent.ScheduleMutation) {
	m.SetName(d.schedule.Name)
	m.SetDescription(d.schedule.Description)
	m.SetValueType(d.schedule.ValueType)
	m.SetDefaultValue(d.schedule.DefaultValue)
	m.SetEnabled(d.schedule.Enabled)
	m.SetWeekly(append([]model.ScheduleDays{}, d.schedule.Weekly...))
	m.SetExceptions(append([]model.ScheduleException{}, d.schedule.Exceptions...))
	if zone := d.schedule.TimeZone; zone != nil {
		m.SetTimeZone(*zone)
	} else {
		m.ClearTimeZone()
	}
	if site := d.schedule.SiteID; site != nil {
		m.SetSiteID(*site)
	} else {
		m.ClearSiteID()
	}
}

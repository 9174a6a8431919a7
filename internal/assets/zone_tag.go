package assets

import (
	"path"
	"slices"
	"strings"

	"github.com/fieldgraph/fieldgraph/ent"
	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/platform/errs"
)

// zoneTag is Haystack's name for a site's time zone.
const zoneTag = "tz"

// Haystack names a zone by the last part of its IANA name. These are the parts that can come before.
var zoneAreas = []string{
	"Africa/", "America/", "Antarctica/", "Arctic/", "Asia/", "Atlantic/", "Australia/", "Europe/", "Indian/", "Pacific/",
	"America/Argentina/", "America/Indiana/", "America/Kentucky/", "America/North_Dakota/", "", "Etc/",
}

// zoneNamed returns the IANA name for a city or for an IANA name, or "".
func zoneNamed(name string) string {
	for _, area := range zoneAreas {
		if _, err := model.LoadZone(area + name); err == nil {
			return area + name
		}
	}
	return ""
}

// sameZone goes by the city, since a zone can have several names, such as UTC and Etc/UTC.
func sameZone(a, b string) bool { return path.Base(a) == path.Base(b) }

// withZoneTag completes a change to an asset so that a site's time zone and its tz tag agree after it.
func withZoneTag(old *ent.Asset, change model.AssetUpdate) (model.AssetUpdate, error) {
	if old.Kind != model.AssetSite {
		return change, nil
	}
	if change.Tags == nil && change.TimeZone != nil {
		change.Tags = retagged(old.Tags, *change.TimeZone)
		return change, nil
	}
	for _, tag := range change.Tags {
		name, value, _ := strings.Cut(tag, "=")
		if name != zoneTag {
			continue
		}
		switch zone := zoneNamed(value); {
		case zone == "":
			return change, errs.New(errs.Invalid, "the tag %q sets a site's timeZone, and must name one, as tz=New_York or tz=America/New_York does", tag)
		case change.TimeZone == nil && sameZone(zone, old.TimeZone):
			change.TimeZone = &old.TimeZone
		case change.TimeZone == nil:
			change.TimeZone = &zone
		case !sameZone(zone, *change.TimeZone):
			return change, errs.New(errs.Invalid, "the tag %q contradicts the timeZone %q", tag, *change.TimeZone)
		}
	}
	return change, nil
}

// retagged has any tz tag name the zone: by its city if the tag was written so, and that leads back to it.
func retagged(tags []string, zone string) []string {
	tags = slices.Clone(tags)
	for i, tag := range tags {
		name, value, _ := strings.Cut(tag, "=")
		if name != zoneTag || sameZone(value, zone) {
			continue
		}
		tags[i] = zoneTag + "=" + zone
		if city := path.Base(zone); !strings.Contains(value, "/") && zoneNamed(city) == zone {
			tags[i] = zoneTag + "=" + city
		}
	}
	return tags
}

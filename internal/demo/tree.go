package demo

import (
	"context"
	"strings"

	"github.com/fieldgraph/fieldgraph/internal/model"
)

const siteKey = "office"

var spaces = []struct{ key, name, parent, tags string }{
	{"plant-room", "Plant room", siteKey, "room floor=0"},
	{"ground-floor", "Ground floor", siteKey, "floor=0"},
	{"first-floor", "First floor", siteKey, "floor=1"},
}

// equipment has the keys of the devices, each of which has made its own.
var equipment = []struct{ key, parent, tags, airFrom string }{
	{"ahu", "plant-room", "ahu hvac", ""},
	{"tank", "plant-room", "tank hot water", ""},
	{"meter", "plant-room", "elec meter", ""},
	{"zone-1", "first-floor", "vav hvac", "ahu"},
	{"zone-2", "ground-floor", "vav hvac", "ahu"},
	{"zone-3", "first-floor", "vav hvac", "ahu"},
	{"zone-4", "ground-floor", "vav hvac", "ahu"},
}

// installTree gets no further than the site if that exists.
func (s Server) installTree(ctx context.Context) error {
	site := model.AssetInput{Kind: model.AssetSite, Key: new(siteKey), Name: "Demo office", TimeZone: new("Europe/Berlin"), Tags: []string{tag}}
	if _, err := s.Assets.Create(ctx, site); err != nil {
		return err
	}
	for _, space := range spaces {
		_, err := s.Assets.Create(ctx, model.AssetInput{
			Kind: model.AssetSpace, Key: &space.key, Name: space.name, Tags: tagged(space.tags), TreeDetails: under(space.parent),
		})
		if err != nil {
			return err
		}
	}
	for _, unit := range equipment {
		update := model.AssetUpdate{Tags: tagged(unit.tags), TreeDetails: under(unit.parent)}
		if unit.airFrom != "" {
			update.Refs = []model.TreeRef{{Name: "airRef", Key: unit.airFrom}}
		}
		if _, err := s.Assets.Update(ctx, unit.key, update); err != nil {
			return err
		}
	}
	return nil
}

func tagged(tags string) []string { return append(strings.Fields(tags), tag) }

func under(key string) model.TreeDetails { return model.TreeDetails{ParentKey: &key} }

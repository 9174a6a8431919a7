package graph_test

import "github.com/fieldgraph/fieldgraph/internal/testkit/client"

// seedAssets puts the equipment of the device name in a space of the site name, which seedSensors
// has made, and gives it and the device's point refs and properties.
func seedAssets(c *client.Client, name, mark string) string {
	equipment := c.Must(`query($name: String!) { device(key: $name) { equipment { key } } }`, vars{"name": name}).Get("device.equipment.key").Str
	return c.Must(`mutation($name: String!, $space: String!, $equipment: String!, $point: String!, $mark: String!) {
		createAsset(input: {kind: SPACE, key: $space, name: $mark, parentKey: $name, tags: [$mark]}) { id }
		updateAsset(key: $equipment, input: {
			parentKey: $space, refs: [{name: "mainRef", key: $point}], properties: [{name: "note", value: $mark}]
		}) { id }
		updatePoint(key: $point, input: {properties: [{name: "note", value: $mark}]}) { id }
	}`, vars{"name": name, "space": name + "-space", "equipment": equipment, "point": name + "/p", "mark": mark}).Raw
}

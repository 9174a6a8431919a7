package graph_test

import "github.com/fieldgraph/fieldgraph/internal/testkit/client"

// The row without a name fills skipped, and the missing column of tables fills warnings.
const registerMapExampleFile = `file: {numbering: WIRE, csv: "Name,Address,Type\nimported,9,s16\n-,10,s16\n"}`

var registerMapsExamples = map[string]string{
	"previewRegisterMap": registerMapExampleFile,
	"importRegisterMap":  `key: SUBJECT, ` + registerMapExampleFile,
}

// seedRegisterMaps makes a device that is not enabled, so that nothing about it changes by itself.
func seedRegisterMaps(c *client.Client, name, mark string) string {
	return c.Must(`mutation($key: String!, $mark: String!) {
		importRegisterMap(key: $key, settings: {name: $mark, url: "tcp://127.0.0.1:1", enabled: false}, `+registerMapExampleFile+`) {
			device { id }
		}
	}`, vars{"key": name + "-mapped", "mark": mark}).Raw
}

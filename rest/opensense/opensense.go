// Package opensense serves the OpenSense sensor monitoring API.
package opensense

import (
	"net/http"

	"github.com/jonboulle/clockwork"

	"github.com/fieldgraph/fieldgraph/graph"
	"github.com/fieldgraph/fieldgraph/internal/platform/access"
	"github.com/fieldgraph/fieldgraph/internal/platform/limits"
	"github.com/fieldgraph/fieldgraph/rest"
)

// Config is the server's address and the rate limits of the route families.
type Config struct {
	PublicURL string
	// Ingest counts by device; Read and Management count by realm.
	Ingest, Read, Management limits.Limit
}

type api struct {
	cfg   Config
	graph *graph.Resolver
	auth  access.Authenticator
	clock clockwork.Clock
}

// Dialect returns the routes.
func Dialect(cfg Config, resolver *graph.Resolver, auth access.Authenticator, clock clockwork.Clock) *rest.Dialect {
	a := &api{cfg: cfg, graph: resolver, auth: auth, clock: clock}
	return &rest.Dialect{
		Name: "opensense", Title: "fieldgraph: the OpenSense dialect",
		Routes: a.routes(), WriteError: writeError, ErrorBody: errorBody{}, Idempotent: true,
	}
}

func (a *api) routes() []rest.Route {
	const get, post, patch, del = http.MethodGet, http.MethodPost, http.MethodPatch, http.MethodDelete
	const ok, created = http.StatusOK, http.StatusCreated
	family := func(audience rest.Audience, admit rest.Admit) func(method, pattern string, h rest.Handler, summary string) rest.Route {
		return func(method, pattern string, h rest.Handler, summary string) rest.Route {
			return rest.Route{Method: method, Pattern: pattern, Handler: h, Summary: summary, Audience: audience, Admit: admit}
		}
	}
	fromDevice, fromWebhook := family(rest.Anyone, a.admitDevice), family(rest.Anyone, a.admitWebhook)
	read := family(rest.Authenticated, a.admitAccount(a.cfg.Read, "X-RateLimit-Read"))
	manage := family(rest.Authenticated, a.admitAccount(a.cfg.Management, "X-RateLimit-Mgmt"))
	return []rest.Route{
		fromDevice(post, postPath, rest.Typed[ingestReply](ok, a.ingestPost), "Send measurements"),
		fromWebhook(get, shellyPath, rest.Typed[ingestReply](ok, a.ingestShelly), "Send measurements as a Shelly does"),
		fromWebhook(post, lorawanPath, rest.Typed[ingestReply](ok, a.ingestUplink), "Send an uplink of The Things Stack"),
		fromWebhook(post, lorawanPath+"/{suffix...}", rest.Typed[ingestReply](ok, a.ingestSuffixedUplink), "The same, with any suffix"),

		manage(get, "/v1/sites", rest.JSON(a.listSites), "List sites"),
		manage(post, "/v1/sites", rest.JSONWithStatus(created, a.createSite), "Create a site"),
		manage(get, "/v1/sites/{id}", rest.JSON(a.getSite), "Get a site"),
		manage(patch, "/v1/sites/{id}", rest.JSON(a.updateSite), "Change a site"),
		manage(patch, "/v1/sites/{id}/notifications", rest.JSON(a.updateSiteNotifications), "Change a site's digest settings"),
		manage(del, "/v1/sites/{id}", noContent(a.deleteSite), "Delete a site that has no devices"),

		manage(get, "/v1/devices", rest.JSON(a.listDevices), "List devices"),
		manage(post, "/v1/devices", rest.JSONWithStatus(created, a.createDevice), "Create a device with its token"),
		manage(get, "/v1/devices/{id}", rest.JSON(a.getDevice), "Get a device"),
		manage(patch, "/v1/devices/{id}", rest.JSON(a.updateDevice), "Change a device"),
		manage(del, "/v1/devices/{id}", noContent(a.deleteDevice), "Delete a device, and keep its measurements"),
		manage(post, "/v1/devices/{id}/move", rest.JSON(a.moveDevice), "Move a device to another site"),
		manage(post, "/v1/devices/{id}/rotate-token", rest.JSON(a.rotateToken), "Replace a device's token"),
		manage(get, "/v1/devices/{id}/sensors", rest.JSON(a.listSensors), "List a device's sensors"),

		manage(get, "/v1/sensors/{id}", rest.JSON(a.getSensor(sensorIDs)), "Get a sensor"),
		manage(patch, "/v1/sensors/{id}", rest.JSON(a.updateSensor(sensorIDs)), "Change a sensor's label and range rule"),
		manage(post, "/v1/sensors/{id}/silence", rest.JSON(a.silence), "Mute a sensor's notifications for a time"),
		manage(post, "/v1/sensors/{id}/recompute", rest.JSON(a.recompute), "Replay a sensor's rules over 24 hours"),
		manage(get, "/v1/channels/{id}", rest.JSON(a.getSensor(channelIDs)), "Get a channel's sensor"),
		manage(patch, "/v1/channels/{id}", rest.JSON(a.updateSensor(channelIDs)), "Change a channel's label and range rule"),

		read(get, "/v1/channels/{id}/measurements", rest.Typed[seriesReply](ok, a.readChannel), "Read a channel's measurements"),
		read(get, "/v1/measurements", rest.Typed[manySeriesReply](ok, a.readChannels), "Read the measurements of several channels"),

		manage(get, "/v1/channels/{id}/rules", rest.JSON(a.listRules), "List a channel's rules"),
		manage(post, "/v1/channels/{id}/rules", rest.JSONWithStatus(created, a.createRule), "Create a rule"),
		manage(patch, "/v1/rules/{id}", rest.JSON(a.updateRule), "Change a rule"),
		manage(del, "/v1/rules/{id}", noContent(a.deleteRule), "Delete a rule"),
		manage(get, "/v1/channels/{id}/events", rest.JSON(a.listEvents), "List a channel's events, newest first"),
		manage(post, "/v1/events/{id}/ack", rest.JSON(a.acknowledge), "Acknowledge an event's alarm"),
	}
}

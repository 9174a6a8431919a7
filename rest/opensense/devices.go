package opensense

import (
	"context"
	"strconv"
	"strings"
	"time"

	"github.com/fieldgraph/fieldgraph/ent"
	"github.com/fieldgraph/fieldgraph/graph/exec"
	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/platform/access"
	"github.com/fieldgraph/fieldgraph/internal/platform/errs"
)

const maxModelBytes = 256

type device struct {
	ID            string  `json:"id"`
	SiteID        string  `json:"site_id"`
	LocalID       string  `json:"local_id"`
	Name          string  `json:"name"`
	Model         *string `json:"model" jsonschema:"nullable"`
	Firmware      *string `json:"fw_version" jsonschema:"nullable"`
	IngestURLKind string  `json:"ingest_url_kind" jsonschema:"enum=post,enum=shelly_get,enum=lorawan"`
	LastSeenAt    *string `json:"last_seen_at" jsonschema:"nullable"`
	Online        bool    `json:"online"`
	Notes         *string `json:"notes" jsonschema:"nullable"`
	DevEUI        *string `json:"dev_eui" jsonschema:"nullable"`
	Cadence       int32   `json:"cadence_s"`
}

func deviceOf(d *ent.Device, err error) (device, error) {
	if err != nil {
		return device{}, err
	}
	kind, _ := ingestRouteOf(d)
	return device{
		ID: deviceIDs.format(d.ID), SiteID: siteIDs.format(*d.SiteID), LocalID: *d.LocalID, Name: d.Name, Model: d.Model,
		Firmware: d.Firmware, IngestURLKind: kind, LastSeenAt: stampOrNil(d.LastSeenAt), Online: d.Online,
		Notes: d.Notes, DevEUI: d.DevEui, Cadence: *countOf(d.Cadence, time.Second),
	}, nil
}

// ingestRouteOf returns the route that suits a device. It may use the others too.
func ingestRouteOf(d *ent.Device) (kind, path string) {
	switch {
	case d.DevEui != nil:
		return "lorawan", lorawanPath
	case strings.Contains(lower(model.Or(d.Model, "")), "shelly"):
		return "shelly_get", shellyPath
	default:
		return "post", postPath
	}
}

type issuedToken struct {
	ID          string `json:"id"`
	LocalID     string `json:"local_id"`
	IngestToken string `json:"ingest_token"`
	IngestURL   string `json:"ingest_url"`
	IssuedAt    string `json:"issued_at"`
}

func (a *api) issuedTokenOf(issued *exec.IssuedDeviceToken, err error) (issuedToken, error) {
	if err != nil {
		return issuedToken{}, err
	}
	d := issued.Device
	_, path := ingestRouteOf(d)
	return issuedToken{
		ID: deviceIDs.format(d.ID), LocalID: *d.LocalID, IngestToken: issued.Token,
		IngestURL: strings.TrimSuffix(a.cfg.PublicURL, "/") + path, IssuedAt: stamp(*d.TokenIssuedAt),
	}, nil
}

func inService() *ent.DeviceWhereInput {
	return &ent.DeviceWhereInput{Protocol: new(model.ProtocolPush), RetiredAtIsNil: true}
}

func (a *api) findDevice(ctx context.Context, id string) (*ent.Device, error) {
	where := inService()
	where.ID = new(deviceIDs.parse(id))
	found, err := a.graph.Query().Devices(ctx, new(1), nil, nil, nil, where, nil)
	if err != nil {
		return nil, err
	}
	if len(found.Edges) == 0 {
		return nil, deviceIDs.notFound(id)
	}
	return found.Edges[0].Node, nil
}

type deviceQuery struct {
	SiteID    string  `query:"site_id" doc:"The site. Needed unless account_id is given."`
	AccountID string  `query:"account_id" doc:"The key of the caller's realm, for the devices of all its sites."`
	Online    *string `query:"online" doc:"true or false."`
	Model     *string `query:"model" doc:"A part of the model, in any case."`
	pageParams
}

func (a *api) listDevices(ctx context.Context, in deviceQuery) (list[device], error) {
	first, after, err := a.page(in.pageParams)
	if err != nil {
		return list[device]{}, err
	}
	where, err := a.deviceFilter(ctx, in)
	if err != nil {
		return list[device]{}, err
	}
	found, err := a.graph.Query().Devices(ctx, first, after, nil, nil, where, nil)
	if err != nil {
		return list[device]{}, inQuery(err)
	}
	return listOf(found.Edges, found.PageInfo, func(edge *ent.DeviceEdge) (device, error) { return deviceOf(edge.Node, nil) })
}

func (a *api) deviceFilter(ctx context.Context, in deviceQuery) (*ent.DeviceWhereInput, error) {
	caller, err := access.Caller(ctx)
	switch {
	case err != nil:
		return nil, err
	case in.SiteID == "" && in.AccountID == "":
		return nil, badQuery("give site_id or account_id")
	case in.AccountID != "" && in.AccountID != caller.Realm:
		return nil, errs.New(errs.NotFound, "account_id must be %q, the key of your realm", caller.Realm).Because("ACCOUNT_NOT_FOUND")
	}
	if err := model.CheckText("model", model.Or(in.Model, ""), maxModelBytes); err != nil {
		return nil, inQuery(err)
	}
	where := inService()
	where.ModelContainsFold = in.Model
	if in.Online != nil {
		online, err := strconv.ParseBool(*in.Online)
		if err != nil {
			return nil, badQuery("online must be true or false")
		}
		where.Online = &online
	}
	if in.SiteID != "" {
		at, err := a.findSite(ctx, in.SiteID)
		if err != nil {
			return nil, err
		}
		where.SiteID = &at.ID
	}
	return where, nil
}

func (a *api) getDevice(ctx context.Context, in byID) (device, error) {
	return deviceOf(a.findDevice(ctx, in.ID))
}

// deviceDetails may be given with a new device and with a change.
type deviceDetails struct {
	Firmware nullable[string] `json:"fw_version,omitempty" jsonschema:"nullable"`
	Notes    nullable[string] `json:"notes,omitempty" jsonschema:"nullable"`
	DevEUI   nullable[string] `json:"dev_eui,omitempty" jsonschema:"nullable"`
	Cadence  *int32           `json:"cadence_s,omitempty"`
}

func (d deviceDetails) named(name *string) model.PushedDeviceDetails {
	return model.PushedDeviceDetails{
		Name: name, Firmware: d.Firmware.orEmpty(), Notes: d.Notes.orEmpty(), DevEui: d.DevEUI.orEmpty(),
		Cadence: durationOf(d.Cadence, time.Second),
	}
}

type newDevice struct {
	Body struct {
		SiteID  string `json:"site_id"`
		LocalID string `json:"local_id"`
		Name    string `json:"name"`
		Model   string `json:"model"`
		deviceDetails
	}
}

func (a *api) createDevice(ctx context.Context, in newDevice) (issuedToken, error) {
	at, err := a.findSite(ctx, in.Body.SiteID)
	if err != nil {
		return issuedToken{}, err
	}
	return a.issuedTokenOf(a.graph.Mutation().CreatePushedDevice(ctx, model.PushedDeviceInput{
		SiteKey: at.Key, LocalID: in.Body.LocalID, Model: &in.Body.Model, PushedDeviceDetails: in.Body.named(&in.Body.Name),
	}))
}

type deviceChange struct {
	byID
	Body struct {
		Name    *string `json:"name,omitempty"`
		LocalID *string `json:"local_id,omitempty"`
		deviceDetails
		// These may only repeat what the device has.
		SiteID *string `json:"site_id,omitempty"`
		Model  *string `json:"model,omitempty"`
	}
}

func (a *api) updateDevice(ctx context.Context, in deviceChange) (device, error) {
	old, err := a.findDevice(ctx, in.ID)
	switch body := in.Body; {
	case err != nil:
		return device{}, err
	case body.SiteID != nil && siteIDs.parse(*body.SiteID) != *old.SiteID:
		return device{}, errs.New(errs.Invalid, "site_id cannot be changed here; move the device")
	case body.Model != nil && *body.Model != model.Or(old.Model, ""):
		return device{}, errs.New(errs.Invalid, "model cannot be changed")
	}
	return deviceOf(a.graph.Mutation().UpdatePushedDevice(ctx, old.Key, model.PushedDeviceUpdate{
		LocalID: in.Body.LocalID, PushedDeviceDetails: in.Body.named(in.Body.Name),
	}))
}

func (a *api) deleteDevice(ctx context.Context, id string) error {
	old, err := a.findDevice(ctx, id)
	if err == nil {
		_, err = a.graph.Mutation().RetireDevice(ctx, old.Key)
	}
	return err
}

type move struct {
	byID
	Body struct {
		ToSiteID    string  `json:"to_site_id"`
		EffectiveAt *string `json:"effective_at,omitempty"`
	}
}

func (a *api) moveDevice(ctx context.Context, in move) (device, error) {
	old, err := a.findDevice(ctx, in.ID)
	if err != nil {
		return device{}, err
	}
	to, err := a.findSite(ctx, in.Body.ToSiteID)
	if err != nil {
		return device{}, err
	}
	at, err := parseTime("effective_at", in.Body.EffectiveAt)
	if err != nil {
		return device{}, err
	}
	return deviceOf(a.graph.Mutation().MoveDevice(ctx, old.Key, to.Key, at))
}

func (a *api) rotateToken(ctx context.Context, in byID) (issuedToken, error) {
	old, err := a.findDevice(ctx, in.ID)
	if err != nil {
		return issuedToken{}, err
	}
	return a.issuedTokenOf(a.graph.Mutation().RotateDeviceToken(ctx, old.Key))
}

package opencrate

import (
	"cmp"
	"context"
	"net/http"

	"github.com/fieldgraph/fieldgraph/ent"
	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/platform/access"
	"github.com/fieldgraph/fieldgraph/rest"
)

func (a *api) energyRoutes() []rest.Route {
	read, manage := rest.Needing(access.EnergyRead), rest.Needing(access.EnergyManage)
	return []rest.Route{
		{Method: get, Pattern: "/api/energy/meters", Handler: rest.JSON(a.listEnergyMeters), Summary: "List energy meters"},
		{Method: post, Pattern: "/api/energy/meters", Handler: rest.JSON(a.createEnergyMeter), Summary: "Create a meter", Admit: manage},
		{Method: put, Pattern: "/api/energy/meters/{id}", Handler: rest.JSON(a.updateEnergyMeter), Summary: "Change a meter", Admit: manage},
		{Method: del, Pattern: "/api/energy/meters/{id}", Handler: rest.JSON(a.deleteEnergyMeter), Summary: "Delete a meter", Admit: manage},

		{Method: get, Pattern: "/api/energy/rates", Handler: rest.JSON(a.listEnergyRates), Summary: "List utility rates"},
		{Method: post, Pattern: "/api/energy/rates", Handler: rest.JSON(a.createEnergyRate), Summary: "Create a rate", Admit: manage},
		{Method: put, Pattern: "/api/energy/rates/{id}", Handler: rest.JSON(a.updateEnergyRate), Summary: "Change a rate", Admit: manage},
		{Method: del, Pattern: "/api/energy/rates/{id}", Handler: rest.JSON(a.deleteEnergyRate), Summary: "Delete a rate", Admit: manage},

		{Method: get, Pattern: "/api/energy/summary", Handler: rest.JSON(a.getEnergySummary), Summary: "Sum up recent consumption", Admit: read},
		{Method: get, Pattern: "/api/energy/consumption", Handler: rest.JSON(a.listEnergyRollups), Summary: "List days or months", Admit: read},
		{Method: get, Pattern: "/api/energy/export", Handler: rest.Raw(http.StatusOK, a.exportEnergy), Summary: "Download them as CSV", Admit: read},
	}
}

type energyID struct {
	ID int64 `path:"id" doc:"The id of the meter or rate."`
}

type energyMeter struct {
	ID            int64   `json:"id"`
	Name          string  `json:"name"`
	NodeID        string  `json:"node_id"`
	EnergyNodeID  *string `json:"energy_node_id" jsonschema:"nullable"`
	UtilityRateID *int64  `json:"utility_rate_id" jsonschema:"nullable"`
	MeterType     string  `json:"meter_type"`
	Unit          string  `json:"unit"`
	CreatedMS     int64   `json:"created_ms"`
}

func energyMeterOf(m *ent.EnergyMeter) energyMeter {
	return energyMeter{
		ID: m.ID, Name: m.Name, NodeID: m.PointKey, EnergyNodeID: m.CounterKey, UtilityRateID: m.TariffID,
		MeterType: lower(m.Kind), Unit: model.Or(m.Unit, "kW"), CreatedMS: m.CreatedAt.UnixMilli(),
	}
}

// listEnergyMeters gives all of them, since a realm's are bounded.
func (a *api) listEnergyMeters(ctx context.Context, _ rest.None) ([]energyMeter, error) {
	list := []energyMeter{}
	for after := (*model.Cursor)(nil); ; {
		found, err := a.graph.Query().EnergyMeters(ctx, new(a.graph.MaxPage()), after, nil, nil, nil)
		if err != nil {
			return nil, err
		}
		for _, edge := range found.Edges {
			list = append(list, energyMeterOf(edge.Node))
		}
		if !found.PageInfo.HasNextPage {
			return list, nil
		}
		after = overrideCursor(found.PageInfo.EndCursor)
	}
}

type energyMeterBody struct {
	Name          string `json:"name"`
	NodeID        string `json:"node_id"`
	EnergyNodeID  string `json:"energy_node_id,omitempty"`
	UtilityRateID *int64 `json:"utility_rate_id,omitempty"`
	MeterType     string `json:"meter_type,omitempty"`
	Unit          string `json:"unit,omitempty"`
}

// input replaces all that the dialect knows of a meter, and leaves the rest.
func (b energyMeterBody) input() (model.EnergyMeterInput, error) {
	var names faultNames
	kind := faultEnum[model.EnergyMeterKind](&names, "meter_type", cmp.Or(b.MeterType, "electric"))
	return model.EnergyMeterInput{
		Name: &b.Name, Kind: &kind, PointKey: &b.NodeID, CounterKey: &b.EnergyNodeID, Unit: &b.Unit,
		TariffID: b.UtilityRateID, RemoveTariff: new(b.UtilityRateID == nil),
	}, names.err
}

func (a *api) createEnergyMeter(ctx context.Context, in struct{ Body energyMeterBody }) (reply createdReply[int64], err error) {
	input, err := in.Body.input()
	if err != nil {
		return reply, err
	}
	meter, err := a.graph.Mutation().CreateEnergyMeter(ctx, input)
	if err != nil {
		return reply, err
	}
	return created(meter.ID), nil
}

type energyMeterUpdate struct {
	energyID
	Body energyMeterBody
}

func (a *api) updateEnergyMeter(ctx context.Context, in energyMeterUpdate) (okReply, error) {
	input, err := in.Body.input()
	if err == nil {
		_, err = a.graph.Mutation().UpdateEnergyMeter(ctx, in.ID, input)
	}
	return ok, err
}

func (a *api) deleteEnergyMeter(ctx context.Context, in energyID) (okReply, error) {
	_, err := a.graph.Mutation().DeleteEnergyMeter(ctx, in.ID)
	return ok, err
}

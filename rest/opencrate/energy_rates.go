package opencrate

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"slices"
	"strings"

	"github.com/fieldgraph/fieldgraph/ent"
	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/platform/errs"
	"github.com/fieldgraph/fieldgraph/rest"
)

const defaultRatchetMonths = 11

var energyRateKinds = map[string]model.EnergyTariffKind{
	"flat": model.TariffFlat, "tou": model.TariffTimeOfUse, "time_of_use": model.TariffTimeOfUse,
	"tiered": model.TariffTiered, "demand": model.TariffDemand,
}

type energyRateConfig struct {
	Type          string             `json:"type,omitempty"`
	EnergyRate    *float64           `json:"energy_rate,omitempty"`
	Periods       []energyRatePeriod `json:"periods,omitempty"`
	Tiers         []energyTier       `json:"tiers,omitempty"`
	DemandRate    *float64           `json:"demand_rate,omitempty"`
	DemandTiers   []energyDemandTier `json:"demand_tiers,omitempty"`
	RatchetPct    *float64           `json:"ratchet_pct,omitempty"`
	RatchetMonths *int               `json:"ratchet_months,omitempty"`
	MonthlyCharge float64            `json:"monthly_charge,omitempty"`

	// unknown is a key that means nothing. It is refused, as a misspelt rate would give a wrong bill.
	unknown string
}

// UnmarshalJSON also takes the text that a list gives, so that a client can send back what it got.
func (c *energyRateConfig) UnmarshalJSON(data []byte) error {
	var text string
	if json.Unmarshal(data, &text) == nil {
		data = []byte(text)
	}
	type plain energyRateConfig
	if err := json.Unmarshal(data, (*plain)(c)); err != nil {
		return err
	}
	strict := json.NewDecoder(bytes.NewReader(data))
	strict.DisallowUnknownFields()
	if err := strict.Decode(new(plain)); err != nil {
		c.unknown = strings.TrimPrefix(err.Error(), "json: unknown field ")
	}
	return nil
}

type energyRatePeriod struct {
	Name      string   `json:"name"`
	Rate      *float64 `json:"rate"`
	StartHour int      `json:"weekday_start_hour"`
	EndHour   int      `json:"weekday_end_hour"`
	Weekend   bool     `json:"weekend"`
}

type energyTier struct {
	UpTo *float64 `json:"up_to_kwh" jsonschema:"nullable"`
	Rate *float64 `json:"rate"`
}

type energyDemandTier struct {
	UpTo *float64 `json:"up_to_kw" jsonschema:"nullable"`
	Rate *float64 `json:"rate"`
}

func (c energyRateConfig) rates(kind model.EnergyTariffKind) (rates *model.EnergyRates, err error) {
	rates = &model.EnergyRates{
		Kind: kind, EnergyRate: c.EnergyRate, DemandRate: model.Or(c.DemandRate, 0), MonthlyCharge: c.MonthlyCharge,
		RatchetPercent: model.Or(c.RatchetPct, 0), RatchetMonths: model.Or(c.RatchetMonths, defaultRatchetMonths),
	}
	if rates.RatchetPercent <= 1 { // No ratchet is as low as 0.8 percent, so that means 80.
		rates.RatchetPercent *= 100
	}
	needed := func(rate *float64) float64 {
		if rate == nil {
			err = errs.New(errs.Invalid, "each period and tier needs a rate")
		}
		return model.Or(rate, 0)
	}
	// Unless some period is for weekends, the others hold all week.
	usualDays := model.EnergyEveryDay
	if slices.ContainsFunc(c.Periods, func(p energyRatePeriod) bool { return p.Weekend }) {
		usualDays = model.EnergyWeekdays
	}
	for _, p := range c.Periods {
		period := &model.EnergyRatePeriod{Name: p.Name, Rate: needed(p.Rate), Days: usualDays, StartHour: p.StartHour, EndHour: p.EndHour}
		if p.Weekend {
			period.Days = model.EnergyWeekends
		}
		rates.Periods = append(rates.Periods, period)
	}
	for _, tier := range c.Tiers {
		rates.Tiers = append(rates.Tiers, &model.EnergyTier{UpTo: tier.UpTo, Rate: needed(tier.Rate)})
	}
	for _, tier := range c.DemandTiers {
		rates.DemandTiers = append(rates.DemandTiers, &model.EnergyTier{UpTo: tier.UpTo, Rate: needed(tier.Rate)})
	}
	return rates, err
}

func energyRateConfigOf(r *model.EnergyRates) energyRateConfig {
	c := energyRateConfig{Type: lower(r.Kind), EnergyRate: r.EnergyRate, MonthlyCharge: r.MonthlyCharge}
	if r.Kind == model.TariffTimeOfUse {
		c.Type = "tou"
	}
	if r.Kind != model.TariffDemand {
		c.DemandRate = &r.DemandRate
	}
	if r.Kind == model.TariffDemand || r.RatchetPercent > 0 {
		c.RatchetPct = &r.RatchetPercent
	}
	if r.RatchetMonths != defaultRatchetMonths {
		c.RatchetMonths = &r.RatchetMonths
	}
	weekendsDiffer := slices.ContainsFunc(r.Periods, func(p *model.EnergyRatePeriod) bool { return p.Days == model.EnergyWeekends })
	for _, p := range r.Periods {
		period := energyRatePeriod{Name: p.Name, Rate: &p.Rate, StartHour: p.StartHour, EndHour: p.EndHour, Weekend: p.Days == model.EnergyWeekends}
		if c.Periods = append(c.Periods, period); p.Days == model.EnergyEveryDay && weekendsDiffer {
			period.Weekend = true
			c.Periods = append(c.Periods, period)
		}
	}
	for _, tier := range r.Tiers {
		c.Tiers = append(c.Tiers, energyTier{tier.UpTo, &tier.Rate})
	}
	for _, tier := range r.DemandTiers {
		c.DemandTiers = append(c.DemandTiers, energyDemandTier{tier.UpTo, &tier.Rate})
	}
	return c
}

type energyRate struct {
	ID        int64  `json:"id"`
	Name      string `json:"name"`
	RateType  string `json:"rate_type" jsonschema:"enum=flat,enum=tou,enum=tiered,enum=demand"`
	Config    string `json:"config" jsonschema:"description=The config as JSON text."`
	Currency  string `json:"currency"`
	CreatedMS int64  `json:"created_ms"`
	UpdatedMS int64  `json:"updated_ms"`
}

func energyRateOf(t *ent.EnergyTariff) energyRate {
	config := energyRateConfigOf(t.Rates)
	text, _ := json.Marshal(config) // Its numbers were read from JSON.
	return energyRate{
		ID: t.ID, Name: t.Name, RateType: config.Type, Config: string(text), Currency: t.Currency,
		CreatedMS: t.CreatedAt.UnixMilli(), UpdatedMS: t.UpdatedAt.UnixMilli(),
	}
}

// listEnergyRates gives all of them, since a realm's are bounded.
func (a *api) listEnergyRates(ctx context.Context, _ rest.None) ([]energyRate, error) {
	list := []energyRate{}
	for after := (*model.Cursor)(nil); ; {
		found, err := a.graph.Query().EnergyTariffs(ctx, new(a.graph.MaxPage()), after, nil, nil, nil)
		if err != nil {
			return nil, err
		}
		for _, edge := range found.Edges {
			list = append(list, energyRateOf(edge.Node))
		}
		if !found.PageInfo.HasNextPage {
			return list, nil
		}
		after = overrideCursor(found.PageInfo.EndCursor)
	}
}

type energyRateBody struct {
	Name     string           `json:"name"`
	RateType string           `json:"rate_type" jsonschema:"enum=flat,enum=tou,enum=tiered,enum=demand"`
	Config   energyRateConfig `json:"config"`
	Currency string           `json:"currency,omitempty"`
}

func (b energyRateBody) input() (input model.EnergyTariffInput, err error) {
	kind, known := energyRateKinds[lower(b.RateType)]
	switch {
	case !known:
		return input, errs.New(errs.Invalid, "rate_type must be flat, tou, tiered or demand")
	case b.Config.unknown != "":
		return input, errs.New(errs.Invalid, "config has the unknown key %.60s", b.Config.unknown)
	case b.Config.Type != "" && energyRateKinds[lower(b.Config.Type)] != kind:
		return input, errs.New(errs.Invalid, "config.type is %.40q, and rate_type is %q", b.Config.Type, b.RateType)
	}
	rates, err := b.Config.rates(kind)
	return model.EnergyTariffInput{Name: &b.Name, Currency: new(cmp.Or(b.Currency, "USD")), Rates: rates}, err
}

func (a *api) createEnergyRate(ctx context.Context, in struct{ Body energyRateBody }) (reply createdReply[int64], err error) {
	input, err := in.Body.input()
	if err != nil {
		return reply, err
	}
	tariff, err := a.graph.Mutation().CreateEnergyTariff(ctx, input)
	if err != nil {
		return reply, err
	}
	return created(tariff.ID), nil
}

type energyRateUpdate struct {
	energyID
	Body energyRateBody
}

func (a *api) updateEnergyRate(ctx context.Context, in energyRateUpdate) (okReply, error) {
	input, err := in.Body.input()
	if err == nil {
		_, err = a.graph.Mutation().UpdateEnergyTariff(ctx, in.ID, input)
	}
	return ok, err
}

func (a *api) deleteEnergyRate(ctx context.Context, in energyID) (okReply, error) {
	_, err := a.graph.Mutation().DeleteEnergyTariff(ctx, in.ID)
	return ok, err
}

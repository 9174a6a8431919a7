package energy

import (
	"cmp"
	"context"
	"regexp"
	"strings"

	"github.com/fieldgraph/fieldgraph/ent"
	"github.com/fieldgraph/fieldgraph/internal/audit"
	"github.com/fieldgraph/fieldgraph/internal/energy/tariff"
	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/platform/errs"
	"github.com/fieldgraph/fieldgraph/internal/platform/store"
)

const (
	maxTariffs      = 200
	tariffAuditType = "utility_rate"
)

var currencyCode = regexp.MustCompile(`^[A-Za-z]{3}$`)

// setTariff lays input over a tariff's settings, if they are valid then.
func setTariff(m *ent.EnergyTariffMutation, old *ent.EnergyTariff, input model.EnergyTariffInput) error {
	name, currency, rates := model.Or(input.Name, old.Name), model.Or(input.Currency, old.Currency), cmp.Or(input.Rates, old.Rates)
	switch {
	case rates == nil:
		return errs.New(errs.Invalid, "a tariff needs rates")
	case !currencyCode.MatchString(currency):
		return errs.New(errs.Invalid, "the currency must be three letters, such as EUR, and %.20q is not", currency)
	}
	m.SetName(name)
	m.SetCurrency(strings.ToUpper(currency))
	m.SetRates(rates)
	return cmp.Or(checkName(name), tariff.Check(rates))
}

// CreateTariff creates a tariff.
func (s *Service) CreateTariff(ctx context.Context, input model.EnergyTariffInput) (made *ent.EnergyTariff, err error) {
	action := audit.Action{Verb: "create", Type: tariffAuditType, Details: input}
	err = s.change(ctx, action, func(ctx context.Context, tx *store.Tx) (int64, error) {
		create := tx.EnergyTariff.Create().SetUpdatedAt(tx.Now)
		if err := cmp.Or(
			setTariff(create.Mutation(), &ent.EnergyTariff{Currency: "USD"}, input),
			checkRoom(ctx, tx.EnergyTariff.Query().Count, maxTariffs, "tariffs"),
		); err != nil {
			return 0, err
		}
		if made, err = create.Save(ctx); err != nil {
			return 0, err
		}
		return made.ID, nil
	})
	return made, err
}

// UpdateTariff changes a tariff, and with it the costs of the past.
func (s *Service) UpdateTariff(ctx context.Context, id int64, input model.EnergyTariffInput) (changed *ent.EnergyTariff, err error) {
	action := audit.Action{Verb: "update", Type: tariffAuditType, Details: input}
	err = s.change(ctx, action, func(ctx context.Context, tx *store.Tx) (int64, error) {
		old, err := s.findTariff(ctx, id)
		if err != nil {
			return 0, err
		}
		update := old.Update().SetUpdatedAt(tx.Now)
		if err = setTariff(update.Mutation(), old, input); err == nil {
			changed, err = update.Save(ctx)
		}
		return id, err
	})
	return changed, err
}

// DeleteTariff deletes a tariff. Its meters are left with none.
func (s *Service) DeleteTariff(ctx context.Context, id int64) error {
	return s.change(ctx, audit.Action{Verb: "delete", Type: tariffAuditType}, func(ctx context.Context, tx *store.Tx) (int64, error) {
		old, err := s.findTariff(ctx, id)
		if err != nil {
			return 0, err
		}
		return id, tx.EnergyTariff.DeleteOne(old).Exec(ctx)
	})
}

func (s *Service) findTariff(ctx context.Context, id int64) (*ent.EnergyTariff, error) {
	found, err := s.store.EnergyTariff.Get(ctx, id)
	return found, store.OrNotFound(err, "there is no tariff with the id %d", id)
}

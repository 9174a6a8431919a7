// Package demo sets a server up to show the simulated building.
package demo

import (
	"context"
	"slices"

	"github.com/fieldgraph/fieldgraph/ent"
	"github.com/fieldgraph/fieldgraph/ent/alarmrule"
	"github.com/fieldgraph/fieldgraph/ent/device"
	"github.com/fieldgraph/fieldgraph/ent/point"
	"github.com/fieldgraph/fieldgraph/internal/alarms"
	"github.com/fieldgraph/fieldgraph/internal/assets"
	"github.com/fieldgraph/fieldgraph/internal/demo/building"
	"github.com/fieldgraph/fieldgraph/internal/devices"
	"github.com/fieldgraph/fieldgraph/internal/energy"
	"github.com/fieldgraph/fieldgraph/internal/faults"
	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/platform/errs"
	"github.com/fieldgraph/fieldgraph/internal/platform/store"
	"github.com/fieldgraph/fieldgraph/internal/programs"
	"github.com/fieldgraph/fieldgraph/internal/schedules"
	"github.com/fieldgraph/fieldgraph/internal/telemetry"
)

// tag marks the demo's points, which tells its devices from a user's own of the same key.
const tag = "demo"

// Server is what the demo is installed in.
type Server struct {
	Store     *store.Store
	Points    *telemetry.Service
	Devices   *devices.Service
	Alarms    *alarms.Service
	Assets    *assets.Service
	Schedules *schedules.Service
	Programs  *programs.Service
	Faults    *faults.Service
	Energy    *energy.Service
}

// Install has the building polled at url. It creates what is missing, and keeps whatever the user
// has changed since the last run.
func (s Server) Install(ctx context.Context, url string) error {
	if err := s.installDevices(ctx, url); err != nil {
		return err
	}
	for _, rule := range building.AlarmRules() {
		if err := s.installRule(ctx, ruleInput(rule)); err != nil {
			return err
		}
	}
	for _, install := range []func(context.Context) error{s.installTree, s.installSchedule, s.installProgram, s.installFaultRule, s.installMeter} {
		if err := install(ctx); !mayGoOn(err) {
			return err
		}
	}
	return nil
}

// mayGoOn reports whether a step has succeeded, or has met what the user has kept, changed or deleted.
func mayGoOn(err error) bool {
	return slices.Contains([]errs.Code{"", errs.Conflict, errs.NotFound, errs.Invalid}, errs.CodeOf(err))
}

func (s Server) installDevices(ctx context.Context, url string) error {
	for _, simulated := range building.Devices() {
		existing, err := s.Store.Device.Query().Where(device.Key(simulated.Key)).WithPoints().Only(ctx)
		switch {
		case ent.IsNotFound(err):
			_, err = s.Devices.CreateModbus(ctx, deviceInput(simulated, url))
		case err == nil && !isDemo(existing):
			err = errs.New(errs.Conflict, "the device %q is not the demo's; give the demo a folder of its own with --data", existing.Key)
		case err == nil:
			_, err = s.Devices.UpdateModbus(ctx, simulated.Key, model.ModbusDeviceUpdate{URL: &url})
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func isDemo(d *ent.Device) bool {
	for _, p := range d.Edges.Points {
		if slices.Contains(p.Tags, tag) {
			return true
		}
	}
	return len(d.Edges.Points) == 0
}

func (s Server) installRule(ctx context.Context, input model.AlarmRuleInput) error {
	exists, err := s.Store.AlarmRule.Query().Where(alarmrule.KindEQ(input.Kind), alarmrule.HasPointWith(point.Key(input.PointKey))).Exist(ctx)
	if err != nil || exists {
		return err
	}
	if _, err := s.Alarms.CreateRule(ctx, input); errs.CodeOf(err) != errs.NotFound { // The user may have deleted the point.
		return err
	}
	return nil
}

func deviceInput(d building.Device, url string) model.ModbusDeviceInput {
	input := model.ModbusDeviceInput{Key: d.Key, ModbusDeviceUpdate: model.ModbusDeviceUpdate{Name: &d.Name, URL: &url, Unit: &d.Unit}}
	for _, p := range d.Points {
		r := p.Register
		details := model.PointDetails{Label: &p.DisplayName, Tags: append([]string{tag}, p.Tags...), Writable: &p.Writable, Min: p.Min, Max: p.Max}
		if p.Unit != "" {
			details.Unit = &p.Unit
		}
		input.Points = append(input.Points, model.ModbusPointInput{
			Name: p.Name, Table: r.Table, Address: r.Address, Type: r.Type, ByteOrder: r.ByteOrder, Bit: r.Bit, Length: r.Length,
			Scale: &r.Scale, Offset: &r.Offset, ScaleFactorAddress: r.ScaleFactorAddress, NoValue: r.NoValue, PointDetails: details,
		})
	}
	return input
}

func ruleInput(rule building.AlarmRule) model.AlarmRuleInput {
	kind := model.LowLimit
	if rule.High {
		kind = model.HighLimit
	}
	return model.AlarmRuleInput{PointKey: rule.PointKey, Kind: kind, AlarmRuleUpdate: model.AlarmRuleUpdate{
		Limit: &rule.Limit, Deadband: &rule.Deadband, OnDelay: new(model.Span(rule.OnDelay)), OffDelay: new(model.Span(rule.OffDelay)),
		Severity: new(model.Severity(rule.Severity)), Message: &rule.Message,
	}}
}

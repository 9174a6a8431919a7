package demo

import (
	"context"
	"strings"
	"time"

	"github.com/fieldgraph/fieldgraph/internal/model"
)

const occupiedKey = siteKey + "/occupied"

// installSchedule gets no further than the point if that exists.
func (s Server) installSchedule(ctx context.Context) error {
	_, err := s.Points.CreatePoint(ctx, model.PointInput{
		Key: occupiedKey, ValueType: new(model.TypeBoolean), Virtual: new(true), TreeDetails: under(siteKey),
		PointDetails: model.PointDetails{Label: new("Office hours"), Tags: tagged("occupied sp"), Writable: new(true)},
	})
	if err != nil {
		return err
	}
	_, err = s.Schedules.Create(ctx, model.ScheduleInput{
		Name: "Occupancy", ValueType: model.ScheduleBinary, DefaultValue: model.Bool(false),
		ScheduleDetails: model.ScheduleDetails{
			SiteKey: new(siteKey),
			Weekly: []model.ScheduleDays{{
				Days:  []model.ScheduleWeekday{"MONDAY", "TUESDAY", "WEDNESDAY", "THURSDAY", "FRIDAY"},
				Slots: []model.ScheduleSlot{{Time: "07:00", Value: model.Bool(true)}, {Time: "19:00", Value: model.Bool(false)}},
			}},
			Exceptions: []model.ScheduleException{
				{Name: "New Year's Day", Date: model.ScheduleDate{Kind: model.ScheduleFixed, Month: 1, Day: new(1)}, UseDefault: true},
			},
			Assignments: []model.ScheduleAssignmentInput{{PointKey: occupiedKey}},
		},
	})
	return err
}

func (s Server) installProgram(ctx context.Context) error {
	type params = model.ProgramBlockParams
	block := func(key string, kind model.ProgramBlockType, given params) *model.ProgramBlock {
		return &model.ProgramBlock{Key: key, Type: kind, Enabled: true, ProgramBlockParams: given}
	}
	wire := func(from, fromPort, to, toPort string) *model.ProgramWire {
		return &model.ProgramWire{FromBlock: from, FromPort: fromPort, ToBlock: to, ToPort: toPort}
	}
	_, err := s.Programs.Create(ctx, model.ProgramInput{
		Key: "hot-water", Name: "Hot water", Description: new("Holds the tank at 60 °C in office hours, and else at 50 °C."),
		Trigger: &model.ProgramTrigger{Kind: model.ProgramPeriodic, Interval: new(model.Span(2 * time.Second))},
		Blocks: []*model.ProgramBlock{
			block("occupied", model.BlockPointRead, params{PointKey: new(occupiedKey)}),
			block("comfort", model.BlockConstant, params{Value: new(model.Float(60))}),
			block("setback", model.BlockConstant, params{Value: new(model.Float(50))}),
			block("setpoint", model.BlockSelect, params{}),
			block("temp", model.BlockPointRead, params{PointKey: new("tank/temp")}),
			block("loop", model.BlockPID, params{Kp: new(5.0), Ki: new(1.0), Kd: new(0.0), OutputMin: new(0.0), OutputMax: new(100.0)}),
			block("valve", model.BlockPointWrite, params{PointKey: new("tank/valve")}),
		},
		Wires: []*model.ProgramWire{
			wire("occupied", "value", "setpoint", "condition"),
			wire("comfort", "value", "setpoint", "if_true"),
			wire("setback", "value", "setpoint", "if_false"),
			wire("setpoint", "result", "loop", "setpoint"),
			wire("temp", "value", "loop", "process_variable"),
			wire("loop", "output", "valve", "value"),
		},
	})
	return err
}

// installFaultRule adds a rule of its own. The built-in ones compare supply and mixed air, and between
// those the cooling coil hides the leak.
func (s Server) installFaultRule(ctx context.Context) error {
	ref := func(role, tags string) model.FaultPointRef {
		return model.FaultPointRef{Role: role, Tags: strings.Fields(tags)}
	}
	_, err := s.Faults.CreateRule(ctx, model.FaultRuleInput{
		Name: new("The heating valve leaks"), Category: new(model.FaultOfAHU), EquipmentTags: tagged("ahu"),
		Description: new("The air warms up across the heating coil while its valve is shut."),
		Guidance:    new("Shut the coil's isolation valve, and have the control valve's seat checked."),
		Condition: &model.FaultCondition{
			Kind: model.FaultAllTrue, Delay: new(model.Span(20 * time.Second)),
			Predicates: []*model.FaultPredicate{
				{Point: ref("FAN", "fan run cmd"), Op: model.FaultGT, Value: new(0.0)},
				{Point: ref("HV", "heating valve cmd"), Op: model.FaultLTE, Value: new(0.0)},
				{Point: ref("HCLT", "heating coil leaving temp"), Op: model.FaultGT, Other: new(ref("MAT", "mixed air temp"))},
			},
		},
	})
	return err
}

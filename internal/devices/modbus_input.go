package devices

import (
	"cmp"
	"time"

	"github.com/fieldgraph/fieldgraph/ent"
	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/platform/errs"
	"github.com/fieldgraph/fieldgraph/internal/telemetry"
)

// newModbusDevice returns an unsaved device with every default.
func newModbusDevice(key string) *ent.Device {
	return &ent.Device{
		Key: key, Name: key, Protocol: model.ProtocolModbus, Enabled: true, PollEvery: model.Span(time.Second),
		Modbus: &model.ModbusSettings{Unit: 1, Timeout: model.Span(time.Second), MaxBlock: 125, MaxGap: 8},
	}
}

// changed returns a copy of d with the settings that input gives.
func changed(d *ent.Device, input model.ModbusDeviceUpdate) *ent.Device {
	next, old := *d, d.Modbus
	next.Name = model.Or(input.Name, d.Name)
	next.Enabled = model.Or(input.Enabled, d.Enabled)
	next.PollEvery = model.Or(input.PollEvery, d.PollEvery)
	next.Modbus = &model.ModbusSettings{
		URL:           model.Or(input.URL, old.URL),
		Unit:          model.Or(input.Unit, old.Unit),
		Timeout:       model.Or(input.Timeout, old.Timeout),
		ConnectPause:  model.Or(input.ConnectPause, old.ConnectPause),
		RequestGap:    model.Or(input.RequestGap, old.RequestGap),
		WriteMultiple: model.Or(input.WriteMultiple, old.WriteMultiple),
		MaxBlock:      model.Or(input.MaxBlock, old.MaxBlock),
		MaxGap:        model.Or(input.MaxGap, old.MaxGap),
	}
	return &next
}

// pointPlan is a point as it is to be stored.
type pointPlan struct {
	key      string
	settings telemetry.Settings
	register *model.ModbusRegister
	deadband float64
}

func planPoints(deviceKey string, inputs []model.ModbusPointInput) ([]pointPlan, error) {
	plans := make([]pointPlan, len(inputs))
	seen := make(map[string]int, len(inputs))
	for i, input := range inputs {
		var err error
		if plans[i], err = planPoint(deviceKey, input); err != nil {
			return nil, errs.In(err, "points[%d]", i)
		}
		if first, ok := seen[input.Name]; ok {
			return nil, errs.New(errs.Invalid, "points[%d] has the same name as points[%d]: %q", i, first, input.Name)
		}
		seen[input.Name] = i
	}
	return plans, nil
}

func planPoint(deviceKey string, input model.ModbusPointInput) (pointPlan, error) {
	register := &model.ModbusRegister{
		Table: cmp.Or(input.Table, model.TableHolding), Address: input.Address,
		Type: cmp.Or(input.Type, model.ModbusUint16), ByteOrder: cmp.Or(input.ByteOrder, model.OrderABCD),
		Bit: input.Bit, Length: input.Length, Scale: model.Or(input.Scale, 1), Offset: model.Or(input.Offset, 0),
		ScaleFactorAddress: input.ScaleFactorAddress, NoValue: input.NoValue,
	}
	if len(register.NoValue) == 0 {
		register.NoValue = nil // As it comes back from the database.
	}
	// UINT16 is the default, so it may not have been meant. Any other type is left for the gateway to refuse.
	oneBit := register.Table == model.TableCoil || register.Table == model.TableDiscrete || register.Bit != nil
	if oneBit && register.Type == model.ModbusUint16 {
		register.Type = model.ModbusBool
	}
	plan := pointPlan{
		key: deviceKey + "/" + input.Name, register: register, deadband: model.Or(input.Deadband, 0),
		settings: telemetry.Settings{Name: input.Name}.With(input.PointDetails),
	}
	return plan, cmp.Or(
		checkDeadband(plan.deadband),
		model.CheckName("the name", input.Name, maxNameBytes),
		model.CheckEnum(register.Table), model.CheckEnum(register.Type), model.CheckEnum(register.ByteOrder),
		plan.settings.Check(plan.key, register.ValueType()),
	)
}

package model

import (
	"io"
	"time"
)

// Protocol is how a device is spoken to.
type Protocol string

// The protocols.
const (
	ProtocolModbus Protocol = "MODBUS"
	ProtocolPush   Protocol = "PUSH"
	ProtocolBacnet Protocol = "BACNET"
)

// Values lists the protocols.
func (Protocol) Values() []string { return names(ProtocolModbus, ProtocolPush, ProtocolBacnet) }

// MarshalGQL writes the enum value.
func (p Protocol) MarshalGQL(w io.Writer) { writeQuoted(w, string(p)) }

// UnmarshalGQL reads the enum value.
func (p *Protocol) UnmarshalGQL(input any) error { return readEnum(p, input) }

// ModbusDeviceInput describes a new Modbus device.
type ModbusDeviceInput struct {
	Key string `json:"key"`
	ModbusDeviceUpdate
}

// ModbusDeviceUpdate changes the settings that are not nil. See ModbusSettings for their meaning.
type ModbusDeviceUpdate struct {
	Name          *string   `json:"name,omitzero"`
	Enabled       *bool     `json:"enabled,omitzero"`
	PollEvery     *Duration `json:"pollEvery,omitzero"`
	URL           *string   `json:"url,omitzero"`
	Unit          *int      `json:"unit,omitzero"`
	Timeout       *Duration `json:"timeout,omitzero"`
	ConnectPause  *Duration `json:"connectPause,omitzero"`
	RequestGap    *Duration `json:"requestGap,omitzero"`
	WriteMultiple *bool     `json:"writeMultiple,omitzero"`
	MaxBlock      *int      `json:"maxBlock,omitzero"`
	MaxGap        *int      `json:"maxGap,omitzero"`
	// Points are added, or replace the settings of those with the same names.
	Points      []ModbusPointInput `json:"points,omitzero"`
	IfUpdatedAt *time.Time         `json:"ifUpdatedAt,omitzero"`
}

// ModbusPointInput describes one point of a Modbus device. See ModbusRegister.
type ModbusPointInput struct {
	Name               string      `json:"name"`
	Table              ModbusTable `json:"table"`
	Address            int         `json:"address"`
	Type               ModbusType  `json:"type"`
	ByteOrder          ByteOrder   `json:"byteOrder"`
	Bit                *int        `json:"bit,omitzero"`
	Length             *int        `json:"length,omitzero"`
	Scale              *float64    `json:"scale,omitzero"`
	Offset             *float64    `json:"offset,omitzero"`
	ScaleFactorAddress *int        `json:"scaleFactorAddress,omitzero"`
	NoValue            []string    `json:"noValue,omitzero"`
	Deadband           *float64    `json:"deadband,omitzero"`
	PointDetails
}

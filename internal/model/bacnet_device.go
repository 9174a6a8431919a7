package model

import "time"

// BacnetDeviceInput describes a new BACnet device. See BacnetSettings.
type BacnetDeviceInput struct {
	Key      string `json:"key"`
	Address  string `json:"address"`
	Instance int    `json:"instance"`
	BacnetDeviceOptions
}

// BacnetDeviceOptions are the settings of a BACnet device that have defaults.
type BacnetDeviceOptions struct {
	Name              *string   `json:"name,omitzero"`
	Enabled           *bool     `json:"enabled,omitzero"`
	PollEvery         *Duration `json:"pollEvery,omitzero"`
	Network           *int      `json:"network,omitzero"`
	Station           *string   `json:"station,omitzero"`
	Timeout           *Duration `json:"timeout,omitzero"`
	Retries           *int      `json:"retries,omitzero"`
	COV               *bool     `json:"cov,omitzero"`
	COVLifetime       *Duration `json:"covLifetime,omitzero"`
	RegisterForEvents *bool     `json:"registerForEvents,omitzero"`
}

// BacnetDeviceUpdate changes the settings that are not nil.
type BacnetDeviceUpdate struct {
	Address *string `json:"address,omitzero"`
	BacnetDeviceOptions
	Points      []BacnetPointUpdate `json:"points,omitzero"`
	IfUpdatedAt *time.Time          `json:"ifUpdatedAt,omitzero"`
}

// BacnetPointUpdate changes those settings of a point that are set with its device.
type BacnetPointUpdate struct {
	// Name is the last part of the point's key, such as analog-value-1.
	Name     string   `json:"name"`
	Writable *bool    `json:"writable,omitzero"`
	Deadband *float64 `json:"deadband,omitzero"`
}

// DeviceAcknowledgement is where a device stands with the acknowledgement of an alarm that it has reported.
type DeviceAcknowledgement string

// The stages of an acknowledgement. They are part of the stored format.
const (
	AcknowledgementNotRequired DeviceAcknowledgement = "NOT_REQUIRED"
	AcknowledgementAwaited     DeviceAcknowledgement = "AWAITED"
	AcknowledgementConfirmed   DeviceAcknowledgement = "CONFIRMED"
	AcknowledgementRefused     DeviceAcknowledgement = "REFUSED"
)

package model

import "strings"

// BacnetObjectType is a kind of BACnet object whose present value can be a point.
type BacnetObjectType string

// The object types.
const (
	BacnetAnalogInput      BacnetObjectType = "ANALOG_INPUT"
	BacnetAnalogOutput     BacnetObjectType = "ANALOG_OUTPUT"
	BacnetAnalogValue      BacnetObjectType = "ANALOG_VALUE"
	BacnetBinaryInput      BacnetObjectType = "BINARY_INPUT"
	BacnetBinaryOutput     BacnetObjectType = "BINARY_OUTPUT"
	BacnetBinaryValue      BacnetObjectType = "BINARY_VALUE"
	BacnetMultiStateInput  BacnetObjectType = "MULTI_STATE_INPUT"
	BacnetMultiStateOutput BacnetObjectType = "MULTI_STATE_OUTPUT"
	BacnetMultiStateValue  BacnetObjectType = "MULTI_STATE_VALUE"
)

// Values lists the object types.
func (BacnetObjectType) Values() []string {
	return names(BacnetAnalogInput, BacnetAnalogOutput, BacnetAnalogValue,
		BacnetBinaryInput, BacnetBinaryOutput, BacnetBinaryValue,
		BacnetMultiStateInput, BacnetMultiStateOutput, BacnetMultiStateValue)
}

// IsBinary reports whether the object's value is a boolean.
func (t BacnetObjectType) IsBinary() bool { return strings.HasPrefix(string(t), "BINARY_") }

// IsMultiState reports whether the object's value is the number of a state, from 1.
func (t BacnetObjectType) IsMultiState() bool { return strings.HasPrefix(string(t), "MULTI_STATE_") }

// IsInput reports whether the object is a measurement, which cannot be written.
func (t BacnetObjectType) IsInput() bool { return strings.HasSuffix(string(t), "_INPUT") }

// BacnetSettings says how to reach a BACnet device, with every default filled in.
// It is stored as JSON, so the field tags are part of the stored format.
type BacnetSettings struct {
	// Instance is the number of the device object, from 0 to 4194302.
	Instance int `json:"instance"`
	// Address is the IPv4 address of the device or of its router, with an optional port. If it is
	// empty, the device is sought by broadcast.
	Address string `json:"address"`
	// Network is that of a device behind a router. If it is 0, any route is learnt from the device.
	Network int `json:"network,omitempty"`
	// Station is the address on Network: a number up to 255, or bytes in hex such as 0a:00:00:05:ba:c0.
	Station string `json:"station,omitempty"`
	// Timeout is how long one reply may take.
	Timeout Duration `json:"timeout"`
	// Retries is how often an unanswered request is sent again.
	Retries int `json:"retries"`
	// COV subscribes to changes of value, where the device offers that.
	COV bool `json:"cov"`
	// COVLifetime is how long the device is asked to keep a subscription.
	COVLifetime Duration `json:"covLifetime"`
	// RegisterForEvents adds this server to the recipients of the device's notification classes.
	RegisterForEvents bool `json:"registerForEvents,omitempty"`
}

// BacnetObject says which object of a BACnet device a point is.
// It is stored as JSON, so the field tags are part of the stored format.
type BacnetObject struct {
	Type     BacnetObjectType `json:"type"`
	Instance int              `json:"instance"`
	// Commandable says that the object has a priority array.
	Commandable bool `json:"commandable,omitempty"`
	// StateTexts names false and true of a binary object, or the states of a multi-state one from 1.
	StateTexts []string `json:"stateTexts,omitempty"`
}

// ValueType returns the type of the values that the object yields.
func (o BacnetObject) ValueType() ValueType {
	if o.Type.IsBinary() {
		return TypeBoolean
	}
	return TypeNumber
}

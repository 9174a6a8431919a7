package model

import "io"

// MqttBrokerInput describes a new connection to a broker.
type MqttBrokerInput struct {
	Key string `json:"key"`
	MqttBrokerUpdate
}

// MqttBrokerUpdate changes the settings that are not nil. An empty text removes an optional one.
// The secrets have no JSON form, which keeps them out of the audit log.
type MqttBrokerUpdate struct {
	URL               *string   `json:"url,omitzero"`
	ClientID          *string   `json:"clientId,omitzero"`
	Username          *string   `json:"username,omitzero"`
	Password          *string   `json:"-"`
	CaCertificate     *string   `json:"caCertificate,omitzero"`
	ClientCertificate *string   `json:"clientCertificate,omitzero"`
	ClientKey         *string   `json:"-"`
	KeepAlive         *Duration `json:"keepAlive,omitzero"`
	Enabled           *bool     `json:"enabled,omitzero"`
}

// MqttSourceInput describes a new source.
type MqttSourceInput struct {
	BrokerKey string `json:"brokerKey"`
	MqttSourceUpdate
}

// MqttSourceUpdate changes the settings that are not nil.
type MqttSourceUpdate struct {
	Topic    *string       `json:"topic,omitzero"`
	TimePath *string       `json:"timePath,omitzero"`
	Points   []MqttMapping `json:"points,omitzero"`
}

// MqttMapping says which point a part of a message is for. Its JSON tags are part of the stored format.
type MqttMapping struct {
	// Key and CommandTopic hold {1}, {2} and so on for what the topic's wildcards have matched.
	Key  string    `json:"key"`
	Type ValueType `json:"type"`
	// Path leads to the value in a JSON payload. Without one, the payload is the value.
	Path           *string  `json:"path,omitzero"`
	TrueText       *string  `json:"trueText,omitzero"`
	FalseText      *string  `json:"falseText,omitzero"`
	Unit           *string  `json:"unit,omitzero"`
	Tags           []string `json:"tags,omitzero"`
	CommandTopic   *string  `json:"commandTopic,omitzero"`
	CommandPayload *string  `json:"commandPayload,omitzero"`
}

// MqttEventKind is what a publisher sends.
type MqttEventKind string

// The kinds.
const (
	MqttValue  MqttEventKind = "VALUE"
	MqttAlarm  MqttEventKind = "ALARM"
	MqttStatus MqttEventKind = "STATUS"
)

// Values lists the kinds.
func (MqttEventKind) Values() []string { return names(MqttValue, MqttAlarm, MqttStatus) }

// MarshalGQL writes the enum value.
func (k MqttEventKind) MarshalGQL(w io.Writer) { writeQuoted(w, string(k)) }

// UnmarshalGQL reads the enum value.
func (k *MqttEventKind) UnmarshalGQL(input any) error { return readEnum(k, input) }

// MqttPublisherInput describes a new publisher.
type MqttPublisherInput struct {
	BrokerKey string        `json:"brokerKey"`
	Kind      MqttEventKind `json:"kind"`
	MqttPublisherUpdate
}

// MqttPublisherUpdate changes the settings that are not nil.
type MqttPublisherUpdate struct {
	Topic       *string  `json:"topic,omitzero"`
	KeyPrefixes []string `json:"keyPrefixes,omitzero"`
	Qos         *int     `json:"qos,omitzero"`
	Retain      *bool    `json:"retain,omitzero"`
	Enabled     *bool    `json:"enabled,omitzero"`
}

package mqtt

import "fmt"

// Reason codes from firstFailure on say that something was refused.
const (
	firstFailure  = 0x80
	quotaExceeded = 0x97
)

var reasons = map[byte]string{
	0x84: "it does not speak MQTT 5",
	0x85: "the client id is not valid",
	0x86: "bad username or password",
	0x87: "not authorized",
	0x88: "it is unavailable",
	0x89: "it is busy",
	0x8A: "this client is banned",
	0x8B: "it is shutting down",
	0x8D: "the keep-alive ran out",
	0x8E: "another client has connected with the same client id",
	0x8F: "the topic filter is not valid",
	0x90: "the topic is not valid",
	0x95: "the packet is too large",
	0x97: "a quota is exceeded",
	0xA2: "it takes no wildcards",
}

func reasonFor(code byte) string {
	if reason, ok := reasons[code]; ok {
		return reason
	}
	return fmt.Sprintf("reason code 0x%02X", code)
}

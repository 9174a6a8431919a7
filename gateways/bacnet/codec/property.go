package codec

// Property names a part of an object.
type Property uint32

// The properties that a client of points and alarms uses.
const (
	PropAckedTransitions           Property = 0
	PropActiveText                 Property = 4
	PropAll                        Property = 8
	PropApplicationSoftwareVersion Property = 12
	PropNotificationClass          Property = 17
	PropCOVIncrement               Property = 22
	PropDescription                Property = 28
	PropEventState                 Property = 36
	PropFirmwareRevision           Property = 44
	PropInactiveText               Property = 46
	PropLocation                   Property = 58
	PropMaxAPDULengthAccepted      Property = 62
	PropMaxPresValue               Property = 65
	PropMinPresValue               Property = 69
	PropModelName                  Property = 70
	PropNumberOfStates             Property = 74
	PropObjectIdentifier           Property = 75
	PropObjectList                 Property = 76
	PropObjectName                 Property = 77
	PropObjectType                 Property = 79
	PropOutOfService               Property = 81
	PropPresentValue               Property = 85
	PropPriorityArray              Property = 87
	PropProtocolServicesSupported  Property = 97
	PropRecipientList              Property = 102
	PropReliability                Property = 103
	PropRelinquishDefault          Property = 104
	PropSegmentationSupported      Property = 107
	PropStateText                  Property = 110
	PropStatusFlags                Property = 111
	PropSystemStatus               Property = 112
	PropUnits                      Property = 117
	PropVendorIdentifier           Property = 120
	PropVendorName                 Property = 121
	PropEventTimeStamps            Property = 130
	PropDatabaseRevision           Property = 155
	PropSerialNumber               Property = 372
)

var propertyNames = map[Property]string{
	0: "acked-transitions", 4: "active-text", 8: "all", 12: "application-software-version",
	17: "notification-class", 22: "cov-increment", 28: "description", 36: "event-state",
	44: "firmware-revision", 46: "inactive-text", 58: "location", 62: "max-apdu-length-accepted",
	65: "max-pres-value", 69: "min-pres-value", 70: "model-name", 74: "number-of-states",
	75: "object-identifier", 76: "object-list", 77: "object-name", 79: "object-type", 81: "out-of-service",
	85: "present-value", 87: "priority-array", 97: "protocol-services-supported", 102: "recipient-list",
	103: "reliability", 104: "relinquish-default", 107: "segmentation-supported", 110: "state-text",
	111: "status-flags", 112: "system-status", 117: "units", 120: "vendor-identifier", 121: "vendor-name",
	130: "event-time-stamps", 155: "database-revision", 372: "serial-number",
}

func (p Property) String() string { return nameOf(propertyNames, p, "property") }

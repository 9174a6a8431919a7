package codec

// Error is a device's refusal of a request that it understood.
type Error struct {
	Class ErrorClass
	Code  ErrorCode
}

func (e Error) Error() string { return e.Class.String() + ": " + e.Code.String() }

func (e Error) values() []Value { return []Value{Enumerated(e.Class), Enumerated(e.Code)} }

// Encode returns the Data of an ErrorPDU.
func (e Error) Encode() []byte { return EncodeValues(e.values()...) }

// EncodeForList is Encode for the list services, which also say which element failed, from 1 on.
func (e Error) EncodeForList(element uint32) []byte {
	return EncodeValues(group(0, e.values()...), Tagged(1, Unsigned(element)))
}

// DecodeError is the inverse of both Encode and EncodeForList.
func DecodeError(data []byte) (Error, error) {
	return decode("Error", data, func(f *fields) Error {
		if !f.has(0) {
			return readError(f)
		}
		e := within(f, 0, readError)
		f.rest = nil // The details differ from service to service.
		return e
	})
}

func readError(f *fields) Error {
	return Error{ErrorClass(plain[Enumerated](f)), ErrorCode(plain[Enumerated](f))}
}

// ErrorClass says what an Error is about.
type ErrorClass uint32

// The classes of error.
const (
	ClassDevice        ErrorClass = 0
	ClassObject        ErrorClass = 1
	ClassProperty      ErrorClass = 2
	ClassResources     ErrorClass = 3
	ClassSecurity      ErrorClass = 4
	ClassServices      ErrorClass = 5
	ClassCommunication ErrorClass = 7
)

var errorClassNames = map[ErrorClass]string{
	0: "device", 1: "object", 2: "property", 3: "resources", 4: "security", 5: "services", 6: "vt",
	7: "communication",
}

func (c ErrorClass) String() string { return nameOf(errorClassNames, c, "class") }

// ErrorCode says what went wrong.
type ErrorCode uint32

// The codes that a client acts on.
const (
	CodeOther                             ErrorCode = 0
	CodeDeviceBusy                        ErrorCode = 3
	CodeInvalidDataType                   ErrorCode = 9
	CodeInvalidTimeStamp                  ErrorCode = 14
	CodeNoSpaceToAddListElement           ErrorCode = 19
	CodePropertyIsNotAList                ErrorCode = 22
	CodeReadAccessDenied                  ErrorCode = 27
	CodeServiceRequestDenied              ErrorCode = 29
	CodeUnknownObject                     ErrorCode = 31
	CodeUnknownProperty                   ErrorCode = 32
	CodeValueOutOfRange                   ErrorCode = 37
	CodeWriteAccessDenied                 ErrorCode = 40
	CodeInvalidArrayIndex                 ErrorCode = 42
	CodeCOVSubscriptionFailed             ErrorCode = 43
	CodeOptionalFunctionalityNotSupported ErrorCode = 45
	CodePropertyIsNotAnArray              ErrorCode = 50
	CodeInvalidEventState                 ErrorCode = 73
	CodeListElementNotFound               ErrorCode = 81
)

var errorCodeNames = map[ErrorCode]string{
	0: "other", 1: "authentication-failed", 2: "configuration-in-progress", 3: "device-busy",
	4: "dynamic-creation-not-supported", 5: "file-access-denied", 6: "incompatible-security-levels",
	7: "inconsistent-parameters", 8: "inconsistent-selection-criterion", 9: "invalid-data-type",
	13: "invalid-parameter-data-type", 14: "invalid-time-stamp", 16: "missing-required-parameter",
	17: "no-objects-of-specified-type", 18: "no-space-for-object", 19: "no-space-to-add-list-element",
	20: "no-space-to-write-property", 22: "property-is-not-a-list", 25: "operational-problem",
	26: "password-failure", 27: "read-access-denied", 28: "security-not-supported",
	29: "service-request-denied", 30: "timeout", 31: "unknown-object", 32: "unknown-property",
	36: "unsupported-object-type", 37: "value-out-of-range", 40: "write-access-denied",
	41: "character-set-not-supported", 42: "invalid-array-index", 43: "cov-subscription-failed",
	44: "not-cov-property", 45: "optional-functionality-not-supported", 46: "invalid-configuration-data",
	47: "datatype-not-supported", 48: "duplicate-name", 49: "duplicate-object-id",
	50: "property-is-not-an-array", 51: "abort-buffer-overflow", 54: "abort-segmentation-not-supported",
	70: "unknown-device", 71: "unknown-route", 72: "value-not-initialized", 73: "invalid-event-state",
	74: "no-alarm-configured", 79: "unknown-subscription", 80: "parameter-out-of-range",
	81: "list-element-not-found", 82: "busy", 83: "communication-disabled", 85: "access-denied",
}

func (c ErrorCode) String() string { return nameOf(errorCodeNames, c, "code") }

// RejectReason says why a device did not understand a request.
type RejectReason uint8

// The common reasons to reject.
const (
	RejectOther               RejectReason = 0
	RejectBufferOverflow      RejectReason = 1
	RejectInvalidTag          RejectReason = 4
	RejectParameterOutOfRange RejectReason = 6
	RejectTooManyArguments    RejectReason = 7
	RejectUnrecognizedService RejectReason = 9
)

var rejectNames = map[RejectReason]string{
	0: "other", 1: "buffer-overflow", 2: "inconsistent-parameters", 3: "invalid-parameter-data-type",
	4: "invalid-tag", 5: "missing-required-parameter", 6: "parameter-out-of-range", 7: "too-many-arguments",
	8: "undefined-enumeration", 9: "unrecognized-service",
}

func (r RejectReason) Error() string { return "rejected: " + nameOf(rejectNames, r, "reason") }

// AbortReason says why one side gave up a transaction.
type AbortReason uint8

// The common reasons to abort.
const (
	AbortOther                    AbortReason = 0
	AbortBufferOverflow           AbortReason = 1
	AbortInvalidAPDUInThisState   AbortReason = 2
	AbortSegmentationNotSupported AbortReason = 4
	AbortWindowSizeOutOfRange     AbortReason = 7
	AbortOutOfResources           AbortReason = 9
	AbortAPDUTooLong              AbortReason = 11
)

var abortNames = map[AbortReason]string{
	0: "other", 1: "buffer-overflow", 2: "invalid-apdu-in-this-state", 3: "preempted-by-higher-priority-task",
	4: "segmentation-not-supported", 5: "security-error", 6: "insufficient-security",
	7: "window-size-out-of-range", 8: "application-exceeded-reply-time", 9: "out-of-resources",
	10: "tsm-timeout", 11: "apdu-too-long",
}

func (r AbortReason) Error() string { return "aborted: " + nameOf(abortNames, r, "reason") }

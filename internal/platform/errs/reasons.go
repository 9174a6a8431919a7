package errs

// Reason tells apart refusals that share a Code. GraphQL shows it in extensions.reason.
type Reason string

// The reasons. Clients match on them, so none is ever renamed.
const (
	BadQuery     Reason = "BAD_QUERY"
	MissingField Reason = "MISSING_FIELD"
	NoCredential Reason = "NO_CREDENTIAL"
	Expired      Reason = "EXPIRED"
	OwnAccount   Reason = "OWN_ACCOUNT"

	NoMeasurements     Reason = "NO_MEASUREMENTS"
	InvalidMeasurement Reason = "INVALID_MEASUREMENT"
	UnknownKind        Reason = "UNKNOWN_KIND"
	OutOfRange         Reason = "OUT_OF_RANGE"
	TimeInFuture       Reason = "TIME_IN_FUTURE"
	TimeTooOld         Reason = "TIME_TOO_OLD"
	InvalidRange       Reason = "INVALID_RANGE"

	DeviceNotInToken Reason = "DEVICE_NOT_IN_TOKEN"
	DeviceNotFound   Reason = "DEVICE_NOT_FOUND"
	SiteNotFound     Reason = "SITE_NOT_FOUND"
	SiteNotEmpty     Reason = "SITE_NOT_EMPTY"
	LocalIDTaken     Reason = "LOCAL_ID_TAKEN"
	DevEUITaken      Reason = "DEV_EUI_TAKEN"

	UnknownTemplate Reason = "UNKNOWN_TEMPLATE"
	PeriodEmpty     Reason = "PERIOD_EMPTY"
	PeriodTooLong   Reason = "PERIOD_TOO_LONG"
	ReportNotReady  Reason = "REPORT_NOT_READY"
)

// Because returns the same refusal with a reason.
func (e *Error) Because(reason Reason) *Error {
	explained := *e
	explained.Reason = reason
	return &explained
}

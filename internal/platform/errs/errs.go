// Package errs gives errors a code and a message that is safe to show to a caller.
// Any other error is internal: it is logged, and its text never leaves the server.
package errs

import (
	"context"
	"errors"
	"fmt"
	"time"
)

// Code says what kind of refusal an error is. GraphQL shows it in extensions.code.
type Code string

// The codes. Clients match on them, so none is ever renamed.
const (
	Invalid         Code = "INVALID"
	Malformed       Code = "BAD_REQUEST"
	TooLarge        Code = "PAYLOAD_TOO_LARGE"
	LimitExceeded   Code = "LIMIT_EXCEEDED"
	Unauthenticated Code = "UNAUTHENTICATED"
	Forbidden       Code = "FORBIDDEN"
	NotFound        Code = "NOT_FOUND"
	Conflict        Code = "CONFLICT"
	RateLimited     Code = "RATE_LIMITED"
	Unavailable     Code = "UNAVAILABLE"
	Uninitialized   Code = "UNINITIALIZED"
	CursorExpired   Code = "CURSOR_EXPIRED"
	Internal        Code = "INTERNAL"

	RouteNotFound    Code = "ROUTE_NOT_FOUND"
	MethodNotAllowed Code = "METHOD_NOT_ALLOWED"
	UnsupportedMedia Code = "UNSUPPORTED_MEDIA_TYPE"

	IdempotencyConflict  Code = "IDEMPOTENCY_CONFLICT"
	IdempotencyReplyLost Code = "IDEMPOTENCY_REPLY_LOST"
)

// Error is a refusal that may be shown as it is.
type Error struct {
	Code    Code
	Message string
	// Reason is finer than Code, and empty for most refusals.
	Reason Reason
	// RetryAfter is how long the caller should wait before trying again, if that is known.
	RetryAfter time.Duration
}

func (e *Error) Error() string { return e.Message }

// New returns an Error with a formatted message.
func New(code Code, format string, args ...any) *Error {
	return &Error{Code: code, Message: fmt.Sprintf(format, args...)}
}

// In names the part of the input that a coded error is about, as in "samples[3]: ...".
// Nil and internal errors pass unchanged.
func In(err error, format string, args ...any) error {
	coded, ok := errors.AsType[*Error](err)
	if !ok {
		return err
	}
	located := *coded
	located.Message = fmt.Sprintf(format, args...) + ": " + coded.Message
	return &located
}

// Public returns what a caller may learn of err.
func Public(err error) *Error {
	if coded, ok := errors.AsType[*Error](err); ok {
		return coded
	}
	if errors.Is(err, context.Canceled) || errors.Is(err, context.DeadlineExceeded) {
		return New(Unavailable, "the request was cancelled or ran out of time")
	}
	return New(Internal, "internal error")
}

// CodeOf returns the code of err, and the empty code for nil.
func CodeOf(err error) Code {
	if err == nil {
		return ""
	}
	return Public(err).Code
}

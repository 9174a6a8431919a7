package bacnet

import (
	"context"
	"errors"

	"github.com/fieldgraph/fieldgraph/gateways/bacnet/codec"
	"github.com/fieldgraph/fieldgraph/internal/platform/errs"
)

var (
	errSilent   = errors.New("no reply in time")
	errNonsense = errors.New("the reply makes no sense")
	errClosed   = errors.New("the BACnet gateway has shut down")
)

func invalid(format string, args ...any) error { return errs.New(errs.Invalid, format, args...) }

func unavailable(format string, args ...any) error {
	return errs.New(errs.Unavailable, format, args...)
}

// public turns the failure of a request into an error that may be shown.
func public(ctx context.Context, err error) error {
	switch {
	case err == nil:
		return nil
	case ctx.Err() != nil:
		return context.Cause(ctx)
	default:
		return unavailable("%v", err)
	}
}

// isRefusal reports whether the device answered with an error, a reject or an abort.
func isRefusal(err error) bool {
	_, failed := errors.AsType[codec.Error](err)
	_, rejected := errors.AsType[codec.RejectReason](err)
	_, aborted := errors.AsType[codec.AbortReason](err)
	return failed || rejected || aborted
}

// isAnswer reports whether a request failed although the device is there.
func isAnswer(err error) bool { return isRefusal(err) || errors.Is(err, errNonsense) }

func hasCode(err error, code codec.ErrorCode) bool {
	refusal, ok := errors.AsType[codec.Error](err)
	return ok && refusal.Code == code
}

// lacksService reports whether the device says that it does not offer the service at all.
func lacksService(err error) bool {
	return errors.Is(err, codec.RejectUnrecognizedService) || hasCode(err, codec.CodeServiceRequestDenied)
}

package access

import (
	"context"

	"github.com/fieldgraph/fieldgraph/internal/platform/errs"
)

// ErrIngestOnly is what a device token or a webhook secret gets for anything but ingest.
var ErrIngestOnly = errs.New(errs.Forbidden, "a device token or webhook secret is good only for ingest")

// IngestOnly reports whether the principal is a device token or a webhook secret. Caller refuses
// those, so that not even what is open to every login is open to them.
func (p *Principal) IngestOnly() bool { return p.DeviceID != 0 || p.WebhookID != 0 }

// Holder is Caller that also returns a device token or a webhook secret.
func Holder(ctx context.Context) (*Principal, error) {
	if p, ok := ctx.Value(principalKey{}).(*Principal); ok {
		return p, nil
	}
	return Caller(ctx)
}

// Sender is Caller for ingest: it returns a device token, a webhook secret, or whoever has samples:write.
func Sender(ctx context.Context) (*Principal, error) {
	if p, err := Holder(ctx); err == nil && p.IngestOnly() {
		return p, nil
	}
	return Require(ctx, SamplesWrite)
}

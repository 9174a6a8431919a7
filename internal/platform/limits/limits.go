// Package limits holds rates down, in this process or across nodes through Redis.
package limits

import (
	"context"
	"fmt"
	"net/netip"
	"strconv"
	"strings"
	"time"

	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/platform/errs"
)

// Rate allows Count uses at once, and that many again in each Period.
type Rate struct {
	Count  int
	Period time.Duration
}

// UnmarshalText reads a rate such as 10/15m.
func (r *Rate) UnmarshalText(text []byte) error {
	count, period, _ := strings.Cut(string(text), "/")
	var countErr, periodErr error
	r.Count, countErr = strconv.Atoi(count)
	r.Period, periodErr = time.ParseDuration(period)
	if countErr != nil || periodErr != nil || r.Count < 1 || r.Period < time.Duration(r.Count) {
		return fmt.Errorf("%q is not a rate such as 100/1s or 10/15m", text)
	}
	return nil
}

func (r Rate) String() string { return fmt.Sprintf("%d in %s", r.Count, model.Span(r.Period)) }

// Counter counts uses by key.
type Counter interface {
	// Take counts n uses, or else says how long to wait. A negative n gives uses back.
	Take(ctx context.Context, key string, rate Rate, n int) Usage
}

// Usage is where a key stands after a Take. The zero Usage says that nothing is counted.
type Usage struct {
	// Wait is above 0 if the uses were refused.
	Wait      time.Duration
	Remaining int
	// FullIn is how long it takes until all uses are available again.
	FullIn time.Duration
}

// Off is a Counter that allows everything.
type Off struct{}

// Take implements Counter.
func (Off) Take(context.Context, string, Rate, int) Usage { return Usage{} }

// Limit is one named rate limit.
type Limit struct {
	// Name says what is counted, such as "requests per IP address".
	Name    string
	Rate    Rate
	Counter Counter
}

// Allow counts one use by subject, or refuses it with RATE_LIMITED.
func (l Limit) Allow(ctx context.Context, subject string) error {
	_, err := l.Use(ctx, subject)
	return err
}

// Use is Allow that also says what remains.
func (l Limit) Use(ctx context.Context, subject string) (Usage, error) {
	usage := l.Counter.Take(ctx, l.Name+":"+subject, l.Rate, 1)
	if usage.Wait <= 0 {
		return usage, nil
	}
	wait := (usage.Wait + time.Second - 1).Truncate(time.Second)
	refusal := errs.New(errs.RateLimited, "too many %s (the limit is %s); try again in %s", l.Name, l.Rate, model.Span(wait))
	refusal.RetryAfter = wait
	return usage, refusal
}

// Refund takes back a use that Allow counted. Counting first and refunding on success holds a limit
// on failures even when attempts run side by side.
func (l Limit) Refund(ctx context.Context, subject string) {
	l.Counter.Take(ctx, l.Name+":"+subject, l.Rate, -1)
}

// Network returns the subject for an IP address. One IPv6 customer holds a whole /64.
func Network(address string) string {
	ip, err := netip.ParseAddr(address)
	if err != nil || !ip.Is6() {
		return address
	}
	return netip.PrefixFrom(ip, 64).Masked().String()
}

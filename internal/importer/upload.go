package importer

import (
	"context"
	"encoding/json"
	"fmt"
	"regexp"
	"slices"
	"strconv"

	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/platform/errs"
	"github.com/fieldgraph/fieldgraph/internal/remote"
	"github.com/fieldgraph/fieldgraph/internal/trend"
)

const (
	// A server that refuses a body of this size still reads it, so that its refusal arrives.
	batchBytes = 240 << 10
	// Each refused sample costs a call, and so many mean that something else is wrong.
	maxRefusals = 1000

	recordSamples = `mutation($samples: [SampleInput!]!) { recordSamples(samples: $samples) { accepted duplicates } }`
)

var (
	refusedSample = regexp.MustCompile(`(?s)^samples\[(\d+)\]: (.*)`)
	wrongType     = regexp.MustCompile(`^the point ".*" holds \w+ values`)
)

type pending struct {
	trend.Sample
	input json.RawMessage
}

// upload sends samples in batches, which it shrinks until they are within the server's limits.
type upload struct {
	client   *remote.Client
	report   *report
	lastLine int

	queue       []pending
	queuedBytes int
	maxSamples  int
	refusals    int
	// stored has the keys that the server took, and dropped those whose points hold another type.
	stored, dropped map[string]bool
	result          model.RecordResult
}

func newUpload(client *remote.Client, r *report, lastLine int) *upload {
	return &upload{client: client, report: r, lastLine: lastLine, maxSamples: 10_000, stored: map[string]bool{}, dropped: map[string]bool{}}
}

func (u *upload) add(ctx context.Context, s trend.Sample) error {
	if u.drops(pending{Sample: s}) {
		return nil
	}
	input := inputOf(s)
	if u.queue, u.queuedBytes = append(u.queue, pending{s, input}), u.queuedBytes+len(input)+1; u.queuedBytes < batchBytes {
		return nil
	}
	return u.flush(ctx)
}

func (u *upload) drops(p pending) bool {
	if u.dropped[p.Key] {
		u.report.count(p.Line)
	}
	return u.dropped[p.Key]
}

func (u *upload) flush(ctx context.Context) error {
	for size := u.maxSamples; len(u.queue) > 0; {
		batch := u.queue[:min(size, u.maxSamples, len(u.queue))]
		switch err := u.send(ctx, batch); errs.CodeOf(err) {
		case "":
			u.report.progress(batch[len(batch)-1].Line, u.lastLine)
			u.queue, size = u.queue[len(batch):], min(2*size, u.maxSamples)
		case errs.TooLarge, errs.LimitExceeded:
			if u.maxSamples = len(batch) / 2; u.maxSamples == 0 {
				return fmt.Errorf("line %d: %w", batch[0].Line, err)
			}
		case errs.Invalid:
			index, err := u.leaveOut(err, len(batch))
			if err != nil {
				return err
			}
			size = max(index, 1) // Those before it have passed, and its neighbours may be as bad.
		default:
			return err
		}
	}
	u.queue, u.queuedBytes = nil, 0
	return nil
}

func (u *upload) send(ctx context.Context, batch []pending) error {
	inputs := make([]json.RawMessage, len(batch))
	for i, p := range batch {
		inputs[i] = p.input
	}
	var data struct{ RecordSamples model.RecordResult }
	if err := u.client.Call(ctx, recordSamples, map[string]any{"samples": inputs}, &data); err != nil {
		return err
	}
	u.result.Accepted += data.RecordSamples.Accepted
	u.result.Duplicates += data.RecordSamples.Duplicates
	for _, p := range batch {
		u.stored[p.Key] = true
	}
	return nil
}

// leaveOut reports the sample that a refusal names, takes it from the queue, and returns its index.
func (u *upload) leaveOut(refusal error, sent int) (int, error) {
	parts := refusedSample.FindStringSubmatch(refusal.Error())
	if parts == nil {
		return 0, refusal
	}
	index, err := strconv.Atoi(parts[1])
	if err != nil || index >= sent {
		return 0, refusal
	}
	bad, cause := u.queue[index], parts[2]
	u.queue = slices.Delete(u.queue, index, index+1)
	if wrongType.MatchString(cause) {
		u.dropped[bad.Key], cause = true, cause+"; all of its samples are left out"
		u.queue = slices.DeleteFunc(u.queue, u.drops)
	}
	u.report.problem(trend.Problem{Line: bad.Line, Cause: cause})
	if u.refusals++; u.refusals == maxRefusals {
		return 0, fmt.Errorf("stopped at line %d, as the server has refused %d samples", bad.Line, maxRefusals)
	}
	return index, nil
}

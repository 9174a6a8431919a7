package opencrate

import (
	"cmp"
	"context"

	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/platform/errs"
)

// feed opens one of the streams behind /ws. Its channel closes when ctx ends.
type feed func(ctx context.Context) (<-chan []event, error)

func (a *api) feeds() []feed { return []feed{a.pointFeed, a.alarmFeed, a.deviceFeed, a.faultFeed} }

// subscribe opens the feeds that the caller may read, and fails if that is none.
func (a *api) subscribe(ctx context.Context) (opened []<-chan []event, refusal error) {
	for _, open := range a.feeds() {
		switch events, err := open(ctx); {
		case err == nil:
			opened = append(opened, events)
		case errs.CodeOf(err) == errs.Forbidden:
			refusal = cmp.Or(refusal, err)
		default:
			return nil, err
		}
	}
	if len(opened) == 0 {
		return nil, refusal
	}
	return opened, nil
}

func (a *api) pointFeed(ctx context.Context) (<-chan []event, error) {
	changes, err := a.graph.Subscription().PointChanged(ctx, nil, nil, nil, nil, new(false), nil, nil)
	if err != nil {
		return nil, err
	}
	return translate(ctx, changes, func(e *model.PointEvent) []event { return pointEvents(e, a.clock.Now()) }), nil
}

func (a *api) alarmFeed(ctx context.Context) (<-chan []event, error) {
	changes, err := a.graph.Subscription().AlarmChanged(ctx, nil, nil, new(false))
	if err != nil {
		return nil, err
	}
	return translate(ctx, changes, alarmEvents), nil
}

func (a *api) deviceFeed(ctx context.Context) (<-chan []event, error) {
	changes, err := a.graph.Subscription().DeviceChanged(ctx, nil, nil, new(false))
	if err != nil {
		return nil, err
	}
	return translate(ctx, changes, deviceEvents), nil
}

// translate turns a subscription's channel into a feed's.
func translate[T any](ctx context.Context, changes <-chan T, eventsOf func(T) []event) <-chan []event {
	translated := make(chan []event)
	go func() {
		defer close(translated)
		for change := range changes {
			select {
			case translated <- eventsOf(change):
			case <-ctx.Done():
				return
			}
		}
	}()
	return translated
}

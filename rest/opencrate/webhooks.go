package opencrate

import (
	"cmp"
	"context"
	"strings"

	"github.com/fieldgraph/fieldgraph/ent"
	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/model/cratenames"
	"github.com/fieldgraph/fieldgraph/internal/platform/access"
	"github.com/fieldgraph/fieldgraph/internal/platform/errs"
	"github.com/fieldgraph/fieldgraph/rest"
)

const defaultWebhookDeliveries = 200

func (a *api) webhookRoutes() []rest.Route {
	manage := rest.Needing(access.WebhooksManage)
	return []rest.Route{
		{Method: get, Pattern: "/api/webhooks", Handler: rest.JSON(a.listWebhooks), Summary: "List webhooks"},
		{Method: post, Pattern: "/api/webhooks", Handler: rest.JSON(a.createWebhook), Summary: "Create a webhook", Admit: manage},
		{Method: put, Pattern: "/api/webhooks/{id}", Handler: rest.JSON(a.updateWebhook), Summary: "Change a webhook", Admit: manage},
		{Method: del, Pattern: "/api/webhooks/{id}", Handler: rest.JSON(a.deleteWebhook), Summary: "Delete a webhook", Admit: manage},
		{Method: post, Pattern: "/api/webhooks/{id}/test", Handler: rest.JSON(a.testWebhook), Summary: "Send a made-up alarm", Admit: manage},
		{Method: get, Pattern: "/api/webhooks/{id}/deliveries", Handler: rest.JSON(a.listDeliveriesOfWebhook), Summary: "List a webhook's attempts"},
		{Method: get, Pattern: "/api/webhooks/deliveries", Handler: rest.JSON(a.listWebhookDeliveries), Summary: "List attempts, newest first"},
		{Method: get, Pattern: "/api/webhooks/config", Handler: rest.JSON(a.getWebhookConfig), Summary: "Tell whether webhooks are paused"},
		{Method: put, Pattern: "/api/webhooks/config", Handler: rest.JSON(a.setWebhookConfig), Summary: "Pause or resume webhooks", Admit: manage},
	}
}

func (a *api) listWebhooks(ctx context.Context, _ rest.None) ([]webhook, error) {
	found, err := a.graph.Query().Webhooks(ctx)
	list := make([]webhook, len(found))
	for i, w := range found {
		list[i] = webhookOf(w)
	}
	return list, err
}

type webhookInput struct {
	ID string `path:"id" doc:"The id of the webhook."`
}

func (a *api) findWebhook(ctx context.Context, uuid string) (*ent.Webhook, error) {
	all, err := a.graph.Query().Webhooks(ctx)
	for _, w := range all {
		if w.UUID == uuid {
			return w, nil
		}
	}
	return nil, cmp.Or[error](err, errs.New(errs.NotFound, "there is no webhook with the id %.60q", uuid))
}

func (a *api) createWebhook(ctx context.Context, in struct{ Body webhookBody }) (reply createdReply[string], err error) {
	u, err := in.Body.update(nil)
	if err != nil {
		return reply, err
	}
	w, err := a.graph.Mutation().CreateWebhook(ctx, model.WebhookInput{
		Name: *u.Name, URL: *u.URL, Format: u.Format, Secret: u.Secret, Headers: u.Headers,
		Events: u.Events, MinSeverity: u.MinSeverity, TagFilter: u.TagFilter, Enabled: u.Enabled,
	})
	if err != nil {
		return reply, err
	}
	return created(w.UUID), nil
}

type webhookUpdate struct {
	webhookInput
	Body webhookBody
}

func (a *api) updateWebhook(ctx context.Context, in webhookUpdate) (okReply, error) {
	w, err := a.findWebhook(ctx, in.ID)
	if err != nil {
		return ok, err
	}
	update, err := in.Body.update(w)
	if err == nil {
		_, err = a.graph.Mutation().UpdateWebhook(ctx, w.ID, update)
	}
	return ok, err
}

func (a *api) deleteWebhook(ctx context.Context, in webhookInput) (okReply, error) {
	w, err := a.findWebhook(ctx, in.ID)
	if err == nil {
		_, err = a.graph.Mutation().DeleteWebhook(ctx, w.ID)
	}
	return ok, err
}

type webhookTestReply struct {
	OK         bool    `json:"ok"`
	HTTPStatus *int    `json:"http_status" jsonschema:"nullable"`
	Error      *string `json:"error" jsonschema:"nullable"`
}

func (a *api) testWebhook(ctx context.Context, in webhookInput) (reply webhookTestReply, err error) {
	w, err := a.findWebhook(ctx, in.ID)
	if err != nil {
		return reply, err
	}
	attempt, err := a.graph.Mutation().TestWebhook(ctx, w.ID)
	if err != nil {
		return reply, err
	}
	return webhookTestReply{attempt.Outcome == model.WebhookAttemptDelivered, attempt.HTTPStatus, attempt.Error}, nil
}

// webhookDelivery is one attempt.
type webhookDelivery struct {
	ID             int64   `json:"id"`
	EndpointID     string  `json:"endpoint_id"`
	EventType      string  `json:"event_type"`
	TimestampMS    int64   `json:"timestamp_ms"`
	Status         string  `json:"status" jsonschema:"enum=delivered,enum=retrying,enum=failed"`
	HTTPStatus     *int    `json:"http_status" jsonschema:"nullable"`
	Error          *string `json:"error" jsonschema:"nullable"`
	PayloadPreview *string `json:"payload_preview" jsonschema:"nullable"`
}

type webhookLogParams struct {
	Status string `query:"status" doc:"One of delivered, retrying and failed."`
	Limit  *int32 `query:"limit" doc:"How many to give: 200 unless given, and kept between 1 and 1000."`
}

type webhookLogInput struct {
	webhookLogParams
	EndpointID string `query:"endpoint_id" doc:"Only the attempts of this webhook."`
}

type ownWebhookLogInput struct {
	webhookInput
	webhookLogParams
}

func (a *api) listDeliveriesOfWebhook(ctx context.Context, in ownWebhookLogInput) ([]webhookDelivery, error) {
	w, err := a.findWebhook(ctx, in.ID)
	if err != nil {
		return nil, err
	}
	return a.webhookLog(ctx, &w.ID, in.webhookLogParams)
}

func (a *api) listWebhookDeliveries(ctx context.Context, in webhookLogInput) ([]webhookDelivery, error) {
	if in.EndpointID == "" {
		return a.webhookLog(ctx, nil, in.webhookLogParams)
	}
	list, err := a.listDeliveriesOfWebhook(ctx, ownWebhookLogInput{webhookInput{in.EndpointID}, in.webhookLogParams})
	if errs.CodeOf(err) == errs.NotFound { // It is a filter here.
		return []webhookDelivery{}, nil
	}
	return list, err
}

func (a *api) webhookLog(ctx context.Context, webhookID *int64, params webhookLogParams) ([]webhookDelivery, error) {
	var outcome *model.WebhookOutcome
	if params.Status != "" {
		if outcome = new(model.WebhookOutcome(strings.ToUpper(params.Status))); model.CheckEnum(*outcome) != nil {
			return nil, errs.New(errs.Invalid, "status: %.40q is not one of delivered, retrying, failed", params.Status)
		}
	}
	limit := min(max(int(model.Or(params.Limit, defaultWebhookDeliveries)), 1), a.graph.MaxPage())
	attempts, err := a.graph.Query().WebhookAttempts(ctx, &limit, webhookID, outcome)
	list := []webhookDelivery{}
	for _, attempt := range attempts {
		d, err := a.graph.WebhookAttempt().Delivery(ctx, attempt)
		if err != nil {
			return nil, err
		}
		if d == nil { // It has just left the log.
			continue
		}
		w, webhookErr := a.graph.WebhookDelivery().Webhook(ctx, d)
		preview, err := a.graph.WebhookAttempt().PayloadPreview(ctx, attempt)
		if err := cmp.Or(webhookErr, err); err != nil {
			return nil, err
		}
		if w != nil {
			list = append(list, webhookDelivery{
				ID: attempt.ID, EndpointID: w.UUID, EventType: cratenames.Event(d.Event), TimestampMS: attempt.Time.UnixMilli(),
				Status: lower(attempt.Outcome), HTTPStatus: attempt.HTTPStatus, Error: attempt.Error, PayloadPreview: preview,
			})
		}
	}
	return list, err
}

type webhookConfig struct {
	Paused bool `json:"paused"`
}

func (a *api) getWebhookConfig(ctx context.Context, _ rest.None) (webhookConfig, error) {
	paused, err := a.graph.Query().WebhooksPaused(ctx)
	return webhookConfig{paused}, err
}

func (a *api) setWebhookConfig(ctx context.Context, in struct{ Body webhookConfig }) (okReply, error) {
	_, err := a.graph.Mutation().SetWebhooksPaused(ctx, in.Body.Paused)
	return ok, err
}

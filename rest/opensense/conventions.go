package opensense

import (
	"context"
	"encoding/json"
	"net/http"
	"strconv"
	"strings"
	"time"

	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/platform/errs"
	"github.com/fieldgraph/fieldgraph/rest"
)

// idKind spells the ids of one kind of object: a prefix, and the id that GraphQL shows.
type idKind struct{ prefix, noun string }

var (
	siteIDs    = idKind{"site_", "site"}
	deviceIDs  = idKind{"dev_", "device"}
	sensorIDs  = idKind{"snr_", "sensor"}
	channelIDs = idKind{"chn_", "channel"}
	ruleIDs    = idKind{"rul_", "rule"}
	eventIDs   = idKind{"evt_", "event"}
)

func (k idKind) format(id int64) string { return k.prefix + strconv.FormatInt(id, 10) }

func (k idKind) formatOrNil(id *int64) *string {
	if id == nil {
		return nil
	}
	return new(k.format(*id))
}

// parse returns 0, which no object has, for what is not such an id.
func (k idKind) parse(text string) int64 {
	id, err := strconv.ParseInt(strings.TrimPrefix(text, k.prefix), 10, 64)
	if err != nil || k.format(id) != text {
		return 0
	}
	return id
}

func (k idKind) notFound(text string) error {
	return errs.New(errs.NotFound, "there is no %s with the id %.60q in this account", k.noun, text).
		Because(errs.Reason(strings.ToUpper(k.noun) + "_NOT_FOUND"))
}

type byID struct {
	ID string `path:"id" doc:"The id, with its prefix."`
}

func noContent(call func(ctx context.Context, id string) error) rest.Handler {
	return rest.Raw(http.StatusNoContent, func(w http.ResponseWriter, r *http.Request, in byID) error {
		err := call(r.Context(), in.ID)
		if err == nil {
			w.WriteHeader(http.StatusNoContent)
		}
		return err
	})
}

// nullable is a field of a body in which null, which removes a setting, differs from absence.
type nullable[T any] struct {
	given bool
	value *T
}

func (n *nullable[T]) UnmarshalJSON(data []byte) error {
	n.given = true
	return json.Unmarshal(data, &n.value)
}

// JSONSchemaAlias gives the OpenAPI document the type inside.
func (nullable[T]) JSONSchemaAlias() any { return *new(T) }

func (n nullable[T]) isNull() bool { return n.given && n.value == nil }

// orEmpty returns the empty value for null, as the resolvers take that to remove a text.
func (n nullable[T]) orEmpty() *T {
	if n.isNull() {
		return new(T)
	}
	return n.value
}

// stamp is a time that is not a measurement's, and so is given to the second.
func stamp(t time.Time) string { return t.UTC().Format(time.RFC3339) }

func stampOrNil(t *time.Time) *string {
	if t == nil {
		return nil
	}
	return new(stamp(*t))
}

func parseTime(name string, text *string) (*time.Time, error) {
	if text == nil {
		return nil, nil
	}
	t, err := model.ParseTime(*text)
	return &t, errs.In(err, "%s", name)
}

// parseQueryTime mends the plus of an offset, which arrives as a space unless it was escaped.
func parseQueryTime(name string, text *string) (*time.Time, error) {
	if text != nil {
		text = new(strings.ReplaceAll(*text, " ", "+"))
	}
	t, err := parseTime(name, text)
	return t, inQuery(err)
}

// durationOf takes an int32 so that no count of seconds overflows; one of minutes is bounded first.
func durationOf(count *int32, unit time.Duration) *model.Duration {
	if count == nil {
		return nil
	}
	return new(model.Span(time.Duration(*count) * unit))
}

func countOf(d *model.Duration, unit time.Duration) *int32 {
	if d == nil {
		return nil
	}
	return new(int32(d.Length() / unit))
}

func lower[S ~string](name S) string { return strings.ToLower(string(name)) }

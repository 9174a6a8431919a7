package opencrate

import (
	"cmp"
	"strconv"
	"strings"
	"time"

	"github.com/fieldgraph/fieldgraph/internal/model"
)

const defaultLimit = 100

type okReply struct {
	OK bool `json:"ok"`
}

var ok = okReply{OK: true}

// createdReply gives the id of a new object, which is a number or a text.
type createdReply[ID int64 | string] struct {
	OK bool `json:"ok"`
	ID ID   `json:"id"`
}

func created[ID int64 | string](id ID) createdReply[ID] { return createdReply[ID]{OK: true, ID: id} }

// pageParams are the parameters of every list.
type pageParams struct {
	Limit  *int32 `query:"limit" doc:"Items a page: 100 unless given, and kept between 1 and 1000."`
	Offset *int32 `query:"offset" doc:"Items to skip."`
	Cursor *int32 `query:"cursor" doc:"The next_cursor of the page before, in place of offset."`
}

type page[T any] struct {
	Items      []T    `json:"items"`
	Total      int    `json:"total"`
	Limit      int    `json:"limit"`
	Offset     int    `json:"offset"`
	NextCursor string `json:"next_cursor,omitempty"`
}

// newPage returns the empty page that the parameters ask for.
func newPage[T any](params pageParams, maxLimit int) page[T] {
	return page[T]{
		Items:  []T{},
		Limit:  min(max(int(model.Or(params.Limit, defaultLimit)), 1), maxLimit),
		Offset: int(model.Or(cmp.Or(params.Cursor, params.Offset), 0)),
	}
}

func (p *page[T]) finish(total int, more bool) {
	if p.Total = total; more {
		p.NextCursor = strconv.Itoa(p.Offset + len(p.Items))
	}
}

// splitKey reads a point's key as OpenCrate's {device_id}/{point_id}.
func splitKey(key string) (deviceID, pointID string) {
	if deviceID, pointID, found := strings.Cut(key, "/"); found {
		return deviceID, pointID
	}
	return "", key
}

// joinKey is the reverse of splitKey.
func joinKey(deviceID, pointID string) string {
	if deviceID == "" {
		return pointID
	}
	return deviceID + "/" + pointID
}

func millisOrNil(t *time.Time) *int64 {
	if t == nil {
		return nil
	}
	return new(t.UnixMilli())
}

func lowerAll[S ~string](names []S) []string {
	lowered := make([]string, len(names))
	for i, name := range names {
		lowered[i] = lower(name)
	}
	return lowered
}

func lower[S ~string](name S) string { return strings.ToLower(string(name)) }

// pascal turns HIGH_LIMIT into HighLimit.
func pascal[S ~string](name S) string {
	var joined strings.Builder
	for word := range strings.SplitSeq(string(name), "_") {
		joined.WriteString(word[:1] + strings.ToLower(word[1:]))
	}
	return joined.String()
}

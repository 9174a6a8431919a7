package opensense

import (
	"encoding/base64"
	"strings"

	"github.com/fieldgraph/fieldgraph/ent"
	"github.com/fieldgraph/fieldgraph/internal/model"
)

const (
	defaultLimit = 100
	maxLimit     = 500
)

var errBadCursor = badQuery("cursor is not one that this route gave out")

type pageParams struct {
	Limit  *int   `query:"limit" doc:"Items a page, from 1 to 500; 100 unless given."`
	Cursor string `query:"cursor" doc:"The next_cursor of the page before."`
}

type pageEnd struct {
	NextCursor *string `json:"next_cursor" jsonschema:"nullable"`
	HasMore    bool    `json:"has_more"`
}

type list[T any] struct {
	Data []T `json:"data"`
	pageEnd
}

// page returns the arguments first and after of a connection.
func (a *api) page(params pageParams) (*int, *model.Cursor, error) {
	limit := model.Or(params.Limit, defaultLimit)
	if limit < 1 || limit > maxLimit {
		return nil, nil, badQuery("limit must be from 1 to %d", maxLimit)
	}
	limit = min(limit, a.graph.MaxPage())
	if params.Cursor == "" {
		return &limit, nil, nil
	}
	after, err := base64.RawURLEncoding.DecodeString(params.Cursor)
	if err != nil {
		return nil, nil, errBadCursor
	}
	return &limit, new(model.Cursor(after)), nil
}

// listOf words a connection. Its cursor is wrapped, so that it needs no escapes in a URL.
func listOf[Edge, T any](edges []Edge, info ent.PageInfo, word func(Edge) (T, error)) (page list[T], err error) {
	page.Data = make([]T, len(edges))
	for i, edge := range edges {
		if page.Data[i], err = word(edge); err != nil {
			return page, err
		}
	}
	if info.HasNextPage {
		var quoted strings.Builder
		info.EndCursor.MarshalGQL(&quoted)
		page.pageEnd = pageEnd{new(base64.RawURLEncoding.EncodeToString([]byte(strings.Trim(quoted.String(), `"`)))), true}
	}
	return page, nil
}

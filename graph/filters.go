package graph

import (
	"reflect"
	"strings"

	"github.com/fieldgraph/fieldgraph/internal/platform/errs"
)

type whereInput[Q any] interface {
	Filter(query Q) (Q, error)
}

// filterOf returns the filter of one of entgql's where inputs, with coded errors.
func filterOf[Q any](where whereInput[Q]) func(Q) (Q, error) {
	return func(query Q) (Q, error) {
		honourEmptyLists(reflect.ValueOf(where))
		filtered, err := where.Filter(query)
		if err != nil { // The only one that it has.
			return filtered, errs.New(errs.Invalid, "where: and, or and not each need a condition inside")
		}
		return filtered, nil
	}
}

// honourEmptyLists makes "one of none" match nothing. entgql would drop the condition and match all.
func honourEmptyLists(where reflect.Value) {
	if where.IsNil() {
		return
	}
	conditions := where.Elem()
	honourEmptyLists(conditions.FieldByName("Not"))
	for field, value := range conditions.Fields() {
		if value.Kind() != reflect.Slice || value.IsNil() {
			continue
		}
		if field.Name == "And" || field.Name == "Or" {
			for _, nested := range value.Seq2() {
				honourEmptyLists(nested)
			}
		}
		oneOf := field.Name == "Or" || (strings.HasSuffix(field.Name, "In") && !strings.HasSuffix(field.Name, "NotIn"))
		if oneOf && value.Len() == 0 {
			conditions.FieldByName("IDIn").Set(reflect.ValueOf([]int64{0})) // No row has it.
		}
	}
}

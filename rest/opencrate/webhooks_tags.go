package opencrate

import (
	"encoding/json"
	"regexp"
	"slices"
	"strings"

	"github.com/fieldgraph/fieldgraph/internal/platform/errs"
)

// tagFilter is one of a webhook's tag_filters, all of which must match. They are stored as a tag
// expression, such as: ahu and floor == 2 and not use == "test rig".
type tagFilter struct {
	Tag   string  `json:"tag"`
	Op    string  `json:"op"`
	Value *string `json:"value,omitempty"`
}

const tagText = `[\w.-]+|"(?:[^"\\]|\\.)*"`

var (
	bareTagText = regexp.MustCompile(`^[\w.-]+$`)
	tagTerm     = regexp.MustCompile(`^(not )?(` + tagText + `)(?: == (` + tagText + `))?(?: and |$)`)
)

func tagExpressionOf(encoded string) (*string, error) {
	var filters []tagFilter
	if encoded != "" && json.Unmarshal([]byte(encoded), &filters) != nil {
		return nil, errs.New(errs.Invalid, `tag_filters must be a text that holds a JSON list, such as [{"tag": "floor", "op": "=", "value": "2"}]`)
	}
	terms := make([]string, len(filters))
	for i, f := range filters {
		switch terms[i] = quoteTagText(f.Tag); {
		case f.Tag == "" || strings.Contains(f.Tag, "="):
			return nil, errs.New(errs.Invalid, "tag_filters[%d]: tag must be a name, with no =", i)
		case f.Op == "exists":
		case f.Op != "=" && f.Op != "!=":
			return nil, errs.New(errs.Invalid, "tag_filters[%d]: the op %.40q is not one of =, !=, exists", i, f.Op)
		case f.Value == nil:
			return nil, errs.New(errs.Invalid, "tag_filters[%d]: the op %s needs a value", i, f.Op)
		case f.Op == "=":
			terms[i] += " == " + quoteTagText(*f.Value)
		default: // An expression's own != would leave out what lacks the tag.
			terms[i] = "not " + terms[i] + " == " + quoteTagText(*f.Value)
		}
	}
	return new(strings.Join(terms, " and ")), nil
}

// tagFiltersOf is the reverse of tagExpressionOf, and nil for an expression of any other form.
func tagFiltersOf(expression *string) *string {
	if expression == nil {
		return nil
	}
	var filters []tagFilter
	for rest := *expression; rest != ""; {
		term := tagTerm.FindStringSubmatch(rest)
		if term == nil || (term[1] != "" && term[3] == "") {
			return nil
		}
		f := tagFilter{Tag: unquoteTagText(term[2]), Op: "exists"}
		if term[3] != "" {
			if f.Op, f.Value = "=", new(unquoteTagText(term[3])); term[1] != "" {
				f.Op = "!="
			}
		}
		filters, rest = append(filters, f), rest[len(term[0]):]
	}
	encoded, _ := json.Marshal(filters) // Texts can always be marshalled.
	return new(string(encoded))
}

func quoteTagText(text string) string {
	if bareTagText.MatchString(text) && !slices.Contains([]string{"and", "or", "not"}, text) {
		return text
	}
	quoted, _ := json.Marshal(text)
	return string(quoted)
}

func unquoteTagText(text string) (plain string) {
	if text[0] != '"' || json.Unmarshal([]byte(text), &plain) != nil {
		return text
	}
	return plain
}

package tagexpr

import (
	"strings"

	"github.com/fieldgraph/fieldgraph/internal/platform/errs"
)

const (
	maxBytes      = 4096
	maxConditions = 64
	maxNesting    = 16
)

// Parse reads an expression. Its errors say at which character the trouble begins.
//
//	or        = and { "or" and }
//	and       = term { "and" term }
//	term      = "not" term | "(" or ")" | name [ operator value ]
//	operator  = "==" | "!=" | "<" | "<=" | ">" | ">="
//	name      = word | quoted
//	value     = word | quoted | "@" word | "@" quoted
func Parse(text string) (Expr, error) {
	if len(text) > maxBytes {
		return nil, errs.New(errs.LimitExceeded, "the expression is %d bytes long, and the limit is %d", len(text), maxBytes)
	}
	tokens, err := scan(text)
	if err != nil {
		return nil, err
	}
	p := &parser{tokens: tokens}
	expr, err := p.or(0)
	if err == nil && p.tokens[0].kind != end {
		return nil, p.expected(`"and", "or" or the end`)
	}
	return expr, err
}

type parser struct {
	// tokens are those that are left. The last is never taken.
	tokens     []token
	conditions int
}

func (p *parser) take() token {
	taken := p.tokens[0]
	p.tokens = p.tokens[1:]
	return taken
}

func (p *parser) accept(kind tokenKind, text string) bool {
	found := p.tokens[0].is(kind, text)
	if found {
		p.take()
	}
	return found
}

func (p *parser) expected(what string) error {
	return refuse(p.tokens[0].at, "expected %s, and found %s", what, p.tokens[0])
}

func (p *parser) exceeds(limit int, what string) error {
	return errs.New(errs.LimitExceeded, "at character %d: the expression has more than its limit of %d %s", p.tokens[0].at, limit, what)
}

func (p *parser) or(depth int) (Expr, error) { return joined[or](p, "or", depth, p.and) }

func (p *parser) and(depth int) (Expr, error) { return joined[and](p, "and", depth, p.term) }

// joined reads parts with a keyword between them.
func joined[List interface {
	~[]Expr
	Expr
}](p *parser, keyword string, depth int, part func(depth int) (Expr, error)) (Expr, error) {
	var parts List
	for more := true; more; more = p.accept(word, keyword) {
		next, err := part(depth)
		if err != nil {
			return nil, err
		}
		parts = append(parts, next)
	}
	if len(parts) == 1 {
		return parts[0], nil
	}
	return parts, nil
}

func (p *parser) term(depth int) (Expr, error) {
	switch {
	case depth > maxNesting:
		return nil, p.exceeds(maxNesting, "levels of nesting")
	case p.accept(word, "not"):
		part, err := p.term(depth + 1)
		return not{part}, err
	case p.accept(symbol, "("):
		inner, err := p.or(depth + 1)
		if err == nil && !p.accept(symbol, ")") {
			return nil, p.expected(`"and", "or" or ")"`)
		}
		return inner, err
	default:
		return p.condition()
	}
}

func (t token) isText() bool {
	return t.kind == quoted || (t.kind == word && t.text != "and" && t.text != "or" && t.text != "not")
}

func (p *parser) condition() (Expr, error) {
	if next := p.tokens[0]; !next.isText() || next.text == "" || strings.Contains(next.text, "=") {
		return nil, p.expected("the name of a tag")
	}
	if p.conditions++; p.conditions > maxConditions {
		return nil, p.exceeds(maxConditions, "conditions")
	}
	name := p.take().text
	if next := p.tokens[0]; next.kind != symbol || next.text == "(" || next.text == ")" {
		return has(name), nil
	}
	operator := p.take().text
	if next := p.tokens[0]; !next.isText() && next.kind != ref {
		return nil, p.expected("a number, a text or a ref")
	}
	value := p.take()
	compared := comparison{name: name, operator: operator, text: value.text, refsOnly: value.kind == ref}
	if number, ok := numberIn(value.text); ok && value.kind == word {
		compared.number = &number
	}
	return compared, nil
}

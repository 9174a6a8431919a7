package compiler

import (
	_ "embed"
	"fmt"
	"regexp"
	"strings"

	"github.com/fieldgraph/fieldgraph/internal/model"
)

var (
	//go:embed runtime.js
	runtimeSource string
	//go:embed blocks.js
	blocksSource string

	functions = splitFunctions(blocksSource)
)

// splitFunctions indexes the paragraphs of a source by the function that each declares.
func splitFunctions(source string) map[string]string {
	declaration, byName := regexp.MustCompile(`(?m)^function (\w+)`), map[string]string{}
	for paragraph := range strings.SplitSeq(strings.TrimSpace(source), "\n\n") {
		if match := declaration.FindStringSubmatch(paragraph); match != nil {
			byName[match[1]] = paragraph
		}
	}
	return byName
}

// emit writes one line for each block, and then only the functions that those lines need.
func emit(ordered []*node) string {
	var lines, library strings.Builder
	variables, included := map[*node]string{}, map[string]bool{}
	for i, n := range ordered {
		if !n.Enabled && n.kind.output == "" {
			continue
		}
		function, params, inputs := n.call(variables)
		if !included[function] {
			included[function] = true
			library.WriteString("\n" + functions[function] + "\n")
		}
		if n.kind.output != "" {
			variables[n] = fmt.Sprintf("b%d", i+1)
			fmt.Fprintf(&lines, "const %s = ", variables[n])
		}
		fmt.Fprintf(&lines, "block(%s, %s, {%s}, {%s});\n", model.Text(n.Key), function, strings.Join(params, ", "), strings.Join(inputs, ", "))
	}
	var isolation string
	if included["custom_script"] {
		isolation = "\n" + functions["isolate"] + "\nisolate();\n"
	}
	return "// JavaScript, compiled from a graph of blocks. The blocks are at the end.\n(function () {\n" +
		runtimeSource + library.String() + isolation + "\n" + lines.String() + "})();\n"
}

// call returns the function of a block, and the members of its two arguments.
func (n *node) call(variables map[*node]string) (function string, params, inputs []string) {
	switch {
	case !n.Enabled && n.kind.boolean:
		return "constant", []string{"value: false"}, nil
	case !n.Enabled:
		return "constant", []string{"value: 0"}, nil
	}
	for _, p := range paramsOf(n.ProgramBlock) {
		params = append(params, p.name+": "+p.value.String())
	}
	for _, input := range n.kind.inputs {
		value := "0"
		if source := n.sources[input]; source != nil {
			value = variables[source]
		}
		inputs = append(inputs, input+": "+value)
	}
	switch {
	case n.Op != nil:
		return strings.ToLower(string(*n.Op)), params, inputs
	case n.Type == model.BlockLog:
		return "log_value", params, inputs // The script function has the name log.
	default:
		return strings.ToLower(string(n.Type)), params, inputs
	}
}

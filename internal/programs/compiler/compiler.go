// Package compiler turns a graph of blocks into one JavaScript script, or says what is wrong with it.
//
// Nothing that a user wrote becomes code: keys, texts and even the code of a custom script enter
// the script as JSON strings.
package compiler

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/platform/errs"
)

// The bounds of a graph. No block has more than three inputs, so that bounds the wires.
const (
	MaxBlocks   = 500
	maxKeyBytes = 128
)

type node struct {
	*model.ProgramBlock
	kind kind
	// sources has the block that feeds each wired input.
	sources map[string]*node
}

// Compile returns the script for a graph. Its errors are INVALID or LIMIT_EXCEEDED, and name the block or wire.
func Compile(blocks []*model.ProgramBlock, wires []*model.ProgramWire) (string, error) {
	switch {
	case len(blocks) == 0:
		return "", errs.New(errs.Invalid, "the program is empty: it needs blocks or a script")
	case len(blocks) > MaxBlocks:
		return "", errs.New(errs.LimitExceeded, "the program has %d blocks, and the limit is %d", len(blocks), MaxBlocks)
	}
	nodes, byKey := make([]*node, len(blocks)), map[string]*node{}
	for i, block := range blocks {
		if err := model.CheckName("its key", block.Key, maxKeyBytes); err != nil {
			return "", errs.In(err, "blocks[%d]", i)
		}
		if byKey[block.Key] != nil {
			return "", errs.New(errs.Invalid, "two blocks are called %q", block.Key)
		}
		k, err := kindOf(block)
		if err == nil {
			err = checkParams(block, k)
		}
		if err != nil {
			return "", InBlock(err, block.Key)
		}
		nodes[i] = &node{ProgramBlock: block, kind: k, sources: map[string]*node{}}
		byKey[block.Key] = nodes[i]
	}
	for i, wire := range wires {
		if err := connect(byKey, wire); err != nil {
			return "", errs.In(err, "wires[%d], from %.128q to %.128q", i, wire.FromBlock, wire.ToBlock)
		}
	}
	ordered, err := sourcesFirst(nodes)
	if err := cmp.Or(err, checkOneWriterEach(blocks)); err != nil {
		return "", err
	}
	return emit(ordered), nil
}

// Part names a block in a message. The empty key stands for a script that replaces the graph.
func Part(key string) string {
	if key == "" {
		return "the script"
	}
	return fmt.Sprintf("block %q", key)
}

// InBlock names the block that an error is about.
func InBlock(err error, key string) error { return errs.In(err, "%s", Part(key)) }

func connect(nodes map[string]*node, wire *model.ProgramWire) error {
	from, to := nodes[wire.FromBlock], nodes[wire.ToBlock]
	switch {
	case from == nil:
		return errs.New(errs.Invalid, "there is no block %.128q", wire.FromBlock)
	case to == nil:
		return errs.New(errs.Invalid, "there is no block %.128q", wire.ToBlock)
	case from.kind.output == "" || wire.FromPort != from.kind.output:
		return errs.New(errs.Invalid, "block %q has no output %.40q; it has %s", from.Key, wire.FromPort, cmp.Or(from.kind.output, "none"))
	case !slices.Contains(to.kind.inputs, wire.ToPort):
		return errs.New(errs.Invalid, "block %q has no input %.40q; it has %s",
			to.Key, wire.ToPort, cmp.Or(strings.Join(to.kind.inputs, ", "), "none"))
	case to.sources[wire.ToPort] != nil:
		return errs.New(errs.Invalid, "the input %q of block %q has a wire already, from %q", wire.ToPort, to.Key, to.sources[wire.ToPort].Key)
	}
	to.sources[wire.ToPort] = from
	return nil
}

// sourcesFirst puts each block after those that feed it, and else keeps their order.
func sourcesFirst(nodes []*node) ([]*node, error) {
	var ordered, path []*node
	placed := map[*node]bool{}
	var place func(n *node) error
	place = func(n *node) error {
		if n == nil || placed[n] {
			return nil
		}
		if start := slices.Index(path, n); start >= 0 {
			return cycleError(path[start:])
		}
		path = append(path, n)
		for _, input := range n.kind.inputs {
			if err := place(n.sources[input]); err != nil {
				return err
			}
		}
		path, ordered, placed[n] = path[:len(path)-1], append(ordered, n), true
		return nil
	}
	for _, n := range nodes {
		if err := place(n); err != nil {
			return nil, err
		}
	}
	return ordered, nil
}

// cycleError is given the blocks against the direction of their wires.
func cycleError(cycle []*node) error {
	text := fmt.Sprintf("%q", cycle[0].Key)
	for _, n := range slices.Backward(cycle) {
		text += fmt.Sprintf(" -> %q", n.Key)
	}
	return errs.New(errs.Invalid, "the wires form a cycle: %s", text)
}

// checkOneWriterEach refuses two blocks that would undo each other's write in every run.
func checkOneWriterEach(blocks []*model.ProgramBlock) error {
	type target struct {
		key      string
		priority int
	}
	writers := map[target]string{}
	for _, b := range blocks {
		if !b.Enabled || (b.Type != model.BlockPointWrite && b.Type != model.BlockVirtualPoint) {
			continue
		}
		to := target{*b.PointKey, model.Or(b.Priority, DefaultPriority)}
		if other, taken := writers[to]; taken {
			return errs.New(errs.Invalid, "the blocks %q and %q both write to the point %q at one level", other, b.Key, to.key)
		}
		writers[to] = b.Key
	}
	return nil
}

package compiler

import (
	"encoding/json"
	"fmt"
	"math"
	"math/rand/v2"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/dop251/goja/parser"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/platform/errs"
)

// parseGraph reads blocks as JSON objects, and wires as from.port>to.port.
func parseGraph(blocksJSON, wiresText string) (blocks []*model.ProgramBlock, wires []*model.ProgramWire) {
	_ = json.Unmarshal([]byte("["+blocksJSON+"]"), &blocks)
	blocks = slices.DeleteFunc(blocks, func(b *model.ProgramBlock) bool { return b == nil })
	for _, block := range blocks {
		block.Enabled = true
	}
	for _, m := range regexp.MustCompile(`(\w+)\.(\w+)>(\w+)\.(\w+)`).FindAllStringSubmatch(wiresText, -1) {
		wires = append(wires, &model.ProgramWire{FromBlock: m[1], FromPort: m[2], ToBlock: m[3], ToPort: m[4]})
	}
	return blocks, wires
}

const threeSums = `{"key":"a","type":"MATH","op":"ADD"},{"key":"b","type":"MATH","op":"ADD"},{"key":"c","type":"MATH","op":"ADD"}`

var refusals = []struct{ blocks, wires, message string }{
	{``, ``, `the program is empty`},
	{threeSums, `a.result>b.a b.result>c.a c.result>a.b`, `cycle: "a" -> "b" -> "c" -> "a"`},
	{threeSums, `b.result>a.a c.result>b.a c.result>c.b`, `cycle: "c" -> "c"`},
	{threeSums, `a.result>z.a`, `wires[0], from "a" to "z": there is no block "z"`},
	{threeSums, `z.result>a.a`, `there is no block "z"`},
	{threeSums, `a.value>b.a`, `block "a" has no output "value"; it has result`},
	{threeSums, `a.result>b.c`, `block "b" has no input "c"; it has a, b`},
	{threeSums, `a.result>c.a b.result>c.a`, `wires[1], from "b" to "c": the input "a" of block "c" has a wire already, from "a"`},
	{threeSums + `,{"key":"l","type":"LOG"}`, `l.result>a.a`, `has no output "result"; it has none`},
	{threeSums + `,{"key":"b","type":"LOG"}`, ``, `two blocks are called "b"`},
	{`{"key":"","type":"LOG"}`, ``, `blocks[0]: its key must not be empty`},
	{`{"key":"a","type":"FOO"}`, ``, `block "a": its type: "FOO" is not one of`},
	{`{"key":"a","type":"MATH","op":"AND"}`, ``, `must be one of ADD, SUB, MUL, DIV, MIN, MAX, ABS, CLAMP`},
	{`{"key":"a","type":"MATH"}`, ``, `the op of a MATH block`},
	{`{"key":"a","type":"LATCH","op":"AND"}`, ``, `a LATCH block has no op`},
	{`{"key":"a","type":"LATCH","kp":1}`, ``, `a LATCH block has no kp`},
	{`{"key":"a","type":"CONSTANT"}`, ``, `a CONSTANT block needs value`},
	{`{"key":"a","type":"CONSTANT","value":"\u0000"}`, ``, `no NUL`},
	{`{"key":"a","type":"TIMING","op":"DELAY_ON","period":"0s"}`, ``, `period must be from`},
	{`{"key":"a","type":"PID","kp":1,"ki":0,"kd":0,"outputMin":5,"outputMax":5}`, ``, `outputMin (5) must be below`},
	{`{"key":"a","type":"SCALE","inMin":1,"inMax":1,"outMin":0,"outMax":5}`, ``, `must differ`},
	{`{"key":"a","type":"RAMP_LIMIT","maxRate":-1}`, ``, `maxRate must be above 0`},
	{`{"key":"a","type":"POINT_WRITE","pointKey":"p","priority":17}`, ``, `priority must be from 1`},
	{`{"key":"a","type":"ALARM_TRIGGER","pointKey":"p","message":"","severity":"BAD"}`, ``, `severity: "BAD"`},
	{`{"key":"a","type":"POINT_WRITE","pointKey":"p"},{"key":"b","type":"POINT_WRITE","pointKey":"p","priority":16}`, ``, `"a" and "b" both write`},
}

func TestABadGraphIsRefusedNamingThePart(t *testing.T) {
	for _, c := range refusals {
		_, err := Compile(parseGraph(c.blocks, c.wires))
		assert.ErrorContains(t, err, c.message)
		assert.Equal(t, errs.Invalid, errs.CodeOf(err), c.message)
	}
	_, err := Compile([]*model.ProgramBlock{{Key: "r", Type: model.BlockRampLimit, ProgramBlockParams: model.ProgramBlockParams{MaxRate: new(math.NaN())}}}, nil)
	assert.ErrorContains(t, err, "maxRate must be finite")
	_, err = Compile(make([]*model.ProgramBlock, MaxBlocks+1), nil)
	assert.Equal(t, errs.LimitExceeded, errs.CodeOf(err))
}

func TestTheScriptHasALineForEachBlockAndOnlyTheFunctionsThatItNeeds(t *testing.T) {
	source, err := Compile(parseGraph(
		`{"key":"fan","type":"POINT_WRITE","pointKey":"7/fan"},{"key":"hot","type":"COMPARE","op":"GT"},{"key":"t","type":"POINT_READ","pointKey":"7/t"}`,
		`t.value>hot.a hot.result>fan.value`))
	require.NoError(t, err)
	assert.Contains(t, source, `const b1 = block("t", point_read, {pointKey: "7/t"}, {});
const b2 = block("hot", gt, {}, {a: b1, b: 0});
block("fan", point_write, {pointKey: "7/fan"}, {value: b2});
`)
	assert.Contains(t, source, "function gt(")
	assert.NotContains(t, source, "function pid(")
}

// randomGraph returns a valid graph, in no order. text makes every text of it.
func randomGraph(r *rand.Rand, text func(i int) string) (blocks []*model.ProgramBlock, wires []*model.ProgramWire) {
	var outputs [][2]string
	for i := range 1 + r.IntN(30) {
		k := kinds[r.IntN(len(kinds))]
		fields := map[string]any{"key": text(i), "type": k.blockType, "enabled": r.IntN(10) > 0}
		if k.ops != nil {
			fields["op"] = k.ops[r.IntN(len(k.ops))]
		}
		for place, name := range slices.Concat(k.params, k.optional) {
			fixed := map[string]any{"period": "5s", "severity": "INFO", "priority": 9}
			if fields[name] = fixed[name]; slices.Contains(words("pointKey value message prefix code"), name) {
				fields[name] = text(i)
			} else if fixed[name] == nil {
				fields[name] = place + 1
			}
		}
		encoded, _ := json.Marshal(fields)
		blocks = append(blocks, new(model.ProgramBlock))
		_ = json.Unmarshal(encoded, blocks[i])
		for _, input := range k.inputs {
			if len(outputs) > 0 && r.IntN(4) > 0 {
				from := outputs[r.IntN(len(outputs))]
				wires = append(wires, &model.ProgramWire{FromBlock: from[0], FromPort: from[1], ToBlock: text(i), ToPort: input})
			}
		}
		if k.output != "" {
			outputs = append(outputs, [2]string{text(i), k.output})
		}
	}
	r.Shuffle(len(blocks), func(i, j int) { blocks[i], blocks[j] = blocks[j], blocks[i] })
	return blocks, wires
}

var stringLiteral = regexp.MustCompile(`"(?:[^"\\\n]|\\.)*"`)

func TestUsersTextsChangeNothingButStringLiterals(t *testing.T) {
	hostile := []string{`");write("x",1);("`, `\`, "`${x}`", "*/", "</script>", "\u2028x", "'", "__proto__", "//"}
	for seed := range uint64(200) {
		var shapes []string
		for _, prefix := range []string{"k", "k" + hostile[int(seed)%len(hostile)]} {
			source, err := Compile(randomGraph(rand.New(rand.NewPCG(seed, 1)), func(i int) string { return fmt.Sprint(prefix, i) }))
			require.NoError(t, err)
			_, err = parser.ParseFile(nil, "", source, 0)
			require.NoError(t, err)
			shapes = append(shapes, stringLiteral.ReplaceAllString(source, `""`))
		}
		require.Equal(t, shapes[0], shapes[1], "seed %d", seed)
	}
}

func TestEveryBlockComesAfterItsSourcesAndHasItsFunction(t *testing.T) {
	for seed := range uint64(200) {
		blocks, wires := randomGraph(rand.New(rand.NewPCG(seed, 2)), func(i int) string { return fmt.Sprint("k", i) })
		source, err := Compile(blocks, wires)
		require.NoError(t, err)
		line := func(key string) int { return strings.Index(source, `block("`+key+`"`) }
		for _, wire := range wires {
			if to := line(wire.ToBlock); to >= 0 { // Else it has no output, and is not enabled.
				require.True(t, line(wire.FromBlock) > 0 && line(wire.FromBlock) < to, "seed %d", seed)
			}
		}
		for _, call := range regexp.MustCompile(`block\("k\d+", (\w+)`).FindAllStringSubmatch(source, -1) {
			require.Contains(t, source, "function "+call[1]+"(")
		}
	}
}

func FuzzCompile(f *testing.F) {
	f.Add(threeSums+`,{"key":"s","type":"CUSTOM_SCRIPT","code":"}); out = \"1"}`, `a.result>s.in1 s.out>b.b`)
	for _, c := range refusals {
		f.Add(c.blocks, c.wires)
	}
	f.Fuzz(func(t *testing.T, blocks, wires string) {
		source, err := Compile(parseGraph(blocks, wires))
		if err != nil {
			require.Contains(t, []errs.Code{errs.Invalid, errs.LimitExceeded}, errs.CodeOf(err))
			return
		}
		_, err = parser.ParseFile(nil, "", source, 0, parser.WithDisableSourceMaps)
		require.NoError(t, err)
	})
}

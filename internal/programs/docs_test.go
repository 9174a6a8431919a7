package programs_test

import (
	"os"
	"regexp"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestTheManualsExamplesWork(t *testing.T) {
	manual, err := os.ReadFile("../../docs/programs.md")
	require.NoError(t, err)
	examples := regexp.MustCompile("(?s)```(?:graphql|js)\n(.*?)```").FindAllStringSubmatch(string(manual), -1)
	require.Len(t, examples, 3)
	p := start(t)
	p.Record(sample("room/temp", 19))
	p.Admin.Must(`mutation { createPoint(input: {key: "room/valve", writable: true}) { id } }`)
	assert.Contains(t, p.Admin.Must(examples[0][1]).Get("createProgram.compiledScript").Str, examples[1][1])
	assert.Equal(t, "41", p.value("room/valve"))

	p.update("heating", script(examples[2][1]))
	p.record("room/temp", nil)
	p.run("heating")
	assert.Equal(t, "50", p.value("room/valve"))
	assert.Contains(t, p.activeAlarms(), "No temperature")
}

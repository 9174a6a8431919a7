package importer

import (
	"fmt"
	"io"
	"strings"
)

const barWidth = 30

// console writes messages, and below them a progress bar. Where it is no terminal, the bar gets a
// line for each tenth.
type console struct {
	out      io.Writer
	terminal bool
	percent  int
	// bar is what stands in a terminal's last line.
	bar string
}

func (c *console) say(format string, args ...any) {
	bar := c.bar
	c.draw("")
	fmt.Fprintf(c.out, format+"\n", args...)
	c.draw(bar)
}

func (c *console) progress(done, total int) {
	percent := min(100*done/max(total, 1), 100)
	filled := barWidth * percent / 100
	bar := fmt.Sprintf("[%s%s] %3d%%", strings.Repeat("#", filled), strings.Repeat("-", barWidth-filled), percent)
	if c.terminal {
		c.draw(bar)
	} else if percent/10 > c.percent/10 {
		fmt.Fprintln(c.out, bar)
	}
	c.percent = percent
}

func (c *console) draw(bar string) {
	if bar != c.bar {
		fmt.Fprintf(c.out, "\r%s\r%s", strings.Repeat(" ", len(c.bar)), bar)
		c.bar = bar
	}
}

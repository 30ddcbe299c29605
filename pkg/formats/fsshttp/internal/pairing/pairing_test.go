package pairing

import (
	"strings"
	"testing"
)

// A script has a letter for each request, "<" for a response, "!" for a loss and "|" for the next input. Each
// response gives the letter of its request, in upper case if that is sure, or "-".
func TestPairing(t *testing.T) {
	for script, want := range map[string]string{
		"a<b<":    "AB",
		"ab<<":    "aB",
		"<a<":     "-A",
		"a!b<c<":  "bC",
		"ab|<<<":  "ab-",
		"a|b<":    "B",
		"a|!<":    "a",
		"ab|!<<":  "ab",
		"a!<b<c<": "aBC",
	} {
		var c Conversation[rune]
		got := ""
		for order, step := range script {
			switch step {
			case '<':
				request, isSure := c.Answer(order)
				switch {
				case request == nil:
					got += "-"
				case isSure:
					got += strings.ToUpper(string(*request))
				default:
					got += string(*request)
				}
			case '!':
				c.Lose()
			case '|':
				c.NextInput()
			default:
				c.Ask(&step, order)
			}
		}
		if got != want {
			t.Errorf("%s: got %s, want %s", script, got, want)
		}
	}
}

func TestFindingARequestDropsThoseBeforeIt(t *testing.T) {
	var c Conversation[int]
	for n := range 3 {
		c.Ask(&n, 0)
	}
	is := func(want int) func(*int) bool { return func(n *int) bool { return *n == want } }
	if c.Find(is(7)) != nil || *c.Find(is(1)) != 1 || len(c.Unanswered()) != 1 || c.HasBothSides() {
		t.Errorf("got %+v", c)
	}
}

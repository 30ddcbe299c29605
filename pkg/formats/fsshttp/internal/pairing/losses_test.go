package pairing

import "testing"

func TestAfterALossAResponseAnswersTheNewestRequestBeforeIt(t *testing.T) {
	for order, want := range map[int]int{0: 10, 19: 10, 20: 20, 29: 20, 30: 30, 99: 30} {
		var c Conversation[int]
		for _, sent := range []int{10, 20, 30} {
			c.Ask(&sent, sent)
		}
		c.Lose()
		if got, isSure := c.Answer(order); *got != want || isSure || !c.HasBothSides() {
			t.Errorf("packet %d: answers %d, sure: %v", order, *got, isSure)
		}
	}
}

func TestOnlyTheNext64RequestsAreSearched(t *testing.T) {
	for wanted, isFound := range map[int]bool{63: true, 64: false} {
		var c Conversation[int]
		for n := range 70 {
			c.Ask(&n, 0)
		}
		if got := c.Find(func(n *int) bool { return *n == wanted }); (got != nil) != isFound {
			t.Errorf("request %d: got %v", wanted, got)
		}
	}
}

package status_test

import (
	"fmt"
	"reflect"
	"slices"
	"strings"
	"testing"

	. "github.com/specctl/specctl/internal/fixture"
	"github.com/specctl/specctl/pkg/formats/knowledge"
	"github.com/specctl/specctl/pkg/formats/knowledge/status"
)

// knows reads ticks such as "a3 b5". The first replica is the store's own.
func knows(ticks string) *knowledge.Knowledge {
	if ticks == "NULL" {
		return nil
	}
	var replicas []knowledge.ID
	var elements []knowledge.Element
	for _, word := range strings.Fields(ticks) {
		version := knowledge.Version{Replica: knowledge.ID(word[:1]), Tick: uint64(word[1] - '0')}
		replicas, elements = append(replicas, version.Replica), append(elements, knowledge.Element{Version: version})
	}
	one := knowledge.IDFormat{MaxLength: 1}
	return knowledge.Uniform(knowledge.Formats{Replica: one, Item: one, ChangeUnit: one}, replicas, knowledge.ClockOf(elements))
}

// stores reads rows such as "input,name,ticks,forgotten ticks".
func stores(rows ...string) (all []status.Store) {
	for i, row := range rows {
		cells := strings.Split(row+",NULL", ",")
		all = append(all, status.Store{
			Source: fmt.Sprint(i), Input: cells[0], Name: cells[1], Knowledge: knows(cells[2]), Forgotten: knows(cells[3]),
		})
	}
	return all
}

func TestGroup(t *testing.T) {
	for want, rows := range map[string][]string{
		"[[0 2] [1 3]]": {"x,Orders,a1", "x,Stock,c1", "y,Orders,b1", "y,,d1 c1"},
		"[[0] [1]]":     {"x,Orders,a1", "x,Orders,b1"},
		"[[0 1 2 3]]":   {"x,,a1", "y,,b1", "z,,c1 a1", "z,,d1 b1 c1"},
		"[[0 1 2]]":     {"x,Laptop,a1 b1", "x,Server,b1", "x,Shop,NULL"},
		"[[0] [1 2]]":   {"x,Orders,a1", "x,Stock,NULL", "y,Stock,b1"},
		"[[0] [1] [2]]": {"x,Orders,a1", "x,Stock,b1", "x,Staff,NULL"},
	} {
		if got := fmt.Sprint(status.Group(stores(rows...))); got != want {
			t.Errorf("%v: got %s, want %s", rows, got, want)
		}
	}
}

func TestCompare(t *testing.T) {
	for _, c := range []struct {
		rows         []string
		want, scope  string
		equal        bool
		findingRules []string
	}{
		{[]string{"x,S,a3 b5", "y,S,b5 a3"}, "current current", "S", true, nil},
		{[]string{"x,S,a3 b4", "y,T,b5 a2"}, "behind behind", "", false, nil},
		{[]string{"x,,a2 b5", "y,,b5 a3"}, "restored current", "", false, []string{"knowledge.restored"}},
		{[]string{"x,,a2 b5", "y,,b5 a3", "z,,a3 b4"}, "old_copy current behind", "", false, []string{"knowledge.old-copy"}},
		{[]string{"x,,a1", "y,,b5 a3", "z,,a2 b5"}, "restored current restored", "", false, []string{"knowledge.restored"}},
		{[]string{"x,S,a3", "y,S,NULL"}, "current empty", "S", false, []string{"knowledge.null"}},
		{[]string{"x,,a3 b5,a2", "y,,b5 a1", "z,,c0 a2 b5"}, "current behind[0] behind", "", false, nil},
		{[]string{"x,S,a3"}, "current", "S", true, []string{"knowledge.one-store"}},
	} {
		scope := Must(status.Compare(stores(c.rows...)))
		var states []string
		for _, s := range scope.Stores {
			states = append(states, string(s.State)+strings.TrimSuffix(fmt.Sprint(s.MissedDeletions), "[]"))
		}
		WantRules(t, scope.Findings, c.findingRules...)
		if got := []any{strings.Join(states, " "), scope.Name, scope.IsEqual()}; !reflect.DeepEqual(got, []any{c.want, c.scope, c.equal}) {
			t.Errorf("%v: got %v", c.rows, got)
		}
	}
}

func TestLiveAndReplicas(t *testing.T) {
	if best, found := status.Live([]*knowledge.Knowledge{knows("a1"), knows("a2 b1"), knows("a2")}); best != 1 || !found {
		t.Errorf("got %d, %v", best, found)
	}
	if _, found := status.Live([]*knowledge.Knowledge{knows("a2"), knows("a1 b1")}); found {
		t.Error("neither contains the other")
	}
	if got := status.Replicas(stores("x,,c1 a1", "x,,NULL", "x,,b1 a1")); !slices.Equal(got, []knowledge.ID{"a", "b", "c"}) {
		t.Errorf("got %q", got)
	}
}

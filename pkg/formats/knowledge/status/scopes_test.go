package status_test

import (
	"fmt"
	"strings"
	"testing"

	. "github.com/specctl/specctl/internal/fixture"
	"github.com/specctl/specctl/pkg/formats/knowledge"
	"github.com/specctl/specctl/pkg/formats/knowledge/status"
)

func TestANULLJoinsOnlyATableOfOneScope(t *testing.T) {
	for want, rows := range map[string][]string{
		"[[0] [1]]":       {"x,Orders,a1", "x,Stock,NULL"},
		"[[0 1] [2]]":     {"x,Laptop,a1", "x,Server,a1", "y,Shop,NULL"},
		"[[0 1] [2] [3]]": {"x,Laptop,a1", "x,Server,a1", "x,Stock,b1", "x,Shop,NULL"},
		"[[0 1] [2 3]]":   {"x,Laptop,a1", "x,Server,a1", "x,Stock,NULL", "y,Stock,b1"},
	} {
		if got := fmt.Sprint(status.Group(stores(rows...))); got != want {
			t.Errorf("%v: got %s, want %s", rows, got, want)
		}
	}
}

func TestStoresThatKnowNothingAreNeverEqualToOthers(t *testing.T) {
	for want, rows := range map[string][]string{
		"empty empty":            {"x,S,NULL", "y,S,NULL"},
		"behind current":         {"x,S,", "y,S,a1"},
		"empty restored current": {"x,S,NULL", "y,S,a1", "z,S,b1 a2"},
	} {
		scope := Must(status.Compare(stores(rows...)))
		var states []string
		for _, s := range scope.Stores {
			states = append(states, string(s.State))
		}
		if got := strings.Join(states, " "); got != want || scope.IsEqual() {
			t.Errorf("%v: got %s", rows, got)
		}
	}
}

func TestAFindingNamesTheStoreThatHasTheLostTicks(t *testing.T) {
	for want, rows := range map[string][]string{
		"its own tick is 2, but 1 has seen its tick 3": {"x,,a2", "y,,b1 a3", "z,,c1 a2"},
		"an old copy of 2,":                            {"x,,a2", "y,,b1 a3", "z,,a3"},
	} {
		f := Must(status.Compare(stores(rows...))).Findings
		if len(f) != 1 || f[0].Source != "0" || !strings.Contains(f[0].Message, want) {
			t.Errorf("%v: got %+v", rows, f)
		}
	}
}

func TestMissedDeletionsAloneMakeAScopeUnequal(t *testing.T) {
	scope := Must(status.Compare(stores("x,,a1,a2", "y,,a1")))
	if got := fmt.Sprint(scope.Stores[0].MissedDeletions, scope.Stores[1].MissedDeletions); got != "[] [0]" || scope.IsEqual() {
		t.Errorf("got %s", got)
	}
}

func TestStoresOfDifferentIDFormatsAreRefused(t *testing.T) {
	all := stores("x,S,a1", "y,S,a1")
	all[1].Formats.Item = knowledge.IDFormat{Variable: true, MaxLength: 3}
	if _, err := status.Compare(all); err == nil || !strings.Contains(err.Error(), "item IDs") {
		t.Errorf("got %v", err)
	}
	if _, found := status.Live([]*knowledge.Knowledge{all[0].Knowledge, all[1].Knowledge}); found {
		t.Error("one is taken to contain the other")
	}

	// An override that only repeats its item's clock is not in the union, so the clash shows only later.
	all = stores("x,S,a1", "y,S,a1")
	all[0].Units = []knowledge.Unit{{Item: "i", ChangeUnit: "u"}}
	all[1].Units = []knowledge.Unit{{Item: "i", ChangeUnit: "uu"}}
	all[1].Formats.ChangeUnit.MaxLength = 2
	all[1].Ranges[0].Clock = nil
	if _, err := status.Compare(all); err == nil || !strings.HasPrefix(err.Error(), "1: ") {
		t.Errorf("got %v", err)
	}
}

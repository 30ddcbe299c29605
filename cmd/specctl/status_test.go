package main

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/specctl/specctl/internal/fixture"
	"github.com/specctl/specctl/pkg/formats/fsvca"
	"github.com/specctl/specctl/pkg/formats/knowledge"
)

// knowledgeCell returns a knowledge such as "a3 b5" as a query prints it. The first replica is the store's own.
func knowledgeCell(ticks string) string {
	var replicas []knowledge.ID
	var elements []knowledge.Element
	for _, word := range strings.Fields(ticks) {
		version := knowledge.Version{Replica: knowledge.ID(strings.Repeat(word[:1], 16)), Tick: uint64(word[1] - '0')}
		replicas = append(replicas, version.Replica)
		elements = append(elements, knowledge.Element{Version: version})
	}
	model := knowledge.Uniform(fsvca.Formats(), replicas, knowledge.ClockOf(elements))
	return fmt.Sprintf("0x%X", fixture.Must(fsvca.NewKnowledge(model)).Encode())
}

// withKnowledge replaces each knowledge in braces by its cell.
func withKnowledge(text string) string {
	before, rest, found := strings.Cut(text, "{")
	if !found {
		return text
	}
	ticks, after, _ := strings.Cut(rest, "}")
	return before + knowledgeCell(ticks) + withKnowledge(after)
}

func workbookOf(cells ...string) string {
	table := "<sst><si><t>" + strings.Join(cells, "</t></si><si><t>") + "</t></si></sst>"
	return string(fixture.DeflatedZIP("[Content_Types].xml", "<Types/>", "xl/workbook.xml", "<workbook/>",
		"xl/worksheets/sheet1.xml", "<worksheet/>", "xl/sharedStrings.xml", withKnowledge(table)))
}

type statusOfStores struct {
	Stores []struct {
		Source, Scope, State string
		Group                int
		NeedsRecovery        []string `json:"needs_recovery_with"`
		Lacks                []struct {
			Replica knowledge.ID
			First   int `json:"first_tick"`
			Last    int `json:"last_tick"`
		}
	}
}

// words gives each store's group, scope and state, the ticks that it lacks, and with whom it needs a recovery sync.
func (s statusOfStores) words() (stores []string) {
	for _, store := range s.Stores {
		words := fmt.Sprintf("%d/%s %s", store.Group, store.Scope, store.State)
		for _, lack := range store.Lacks {
			words += fmt.Sprintf(" %c%d-%d", lack.Replica[0], lack.First, lack.Last)
		}
		for _, source := range store.NeedsRecovery {
			words += " recovers with " + filepath.Base(source)
		}
		stores = append(stores, words)
	}
	return stores
}

func TestStatusOfSavedQueryResults(t *testing.T) {
	const heading = "sync_scope_name,scope_sync_knowledge\n"
	const wideHeading = "sync_scope_name,scope_tombstone_cleanup_knowledge,scope_sync_knowledge\n"
	table := func(text string) string { return withKnowledge(heading + text) }
	for _, c := range []struct {
		name          string
		files         []string // names and contents in turn
		status        int
		stores, rules []string
		says          string
	}{
		{
			name: "two scopes that are each equal",
			files: []string{
				"shop.csv", table("Orders,{a3 b5}\nStock,{c1 d2}\n"), "office.csv", table("Stock,{d2 c1}\nOrders,{b5 a3}\n"),
			},
			stores: []string{"1/Orders current", "2/Stock current", "2/Stock current", "1/Orders current"},
			says:   "4 stores in 2 scopes: all are equal within each",
		},
		{
			name: "two scopes, of which only the first differs",
			files: []string{
				"shop.csv", table("Orders,{a3 b4}\nStock,{c1 d2}\n"), "office.csv", table("Orders,{b5 a3}\nStock,{d2 c1}\n"),
			},
			status: 1,
			stores: []string{"1/Orders behind b5-5", "2/Stock current", "1/Orders current", "2/Stock current"},
			says:   "4 stores in 2 scopes: 1 not equal, 1 equal",
		},
		{
			name:   "forgotten deletions that all have seen",
			files:  []string{"shop.csv", table("Orders,{a3 b5}\n"), "office.csv", withKnowledge(wideHeading + "Orders,{b5},{b5 a3}\n")},
			stores: []string{"1/Orders current", "1/Orders current"},
			says:   "2 stores: all are equal",
		},
		{
			name:   "forgotten deletions that one has missed",
			files:  []string{"shop.csv", table("Orders,{a3 b2}\n"), "office.csv", withKnowledge(wideHeading + "Orders,{b3},{b5 a3}\n")},
			status: 1,
			stores: []string{"1/Orders behind b3-5 recovers with office.csv!line2.2", "1/Orders current"},
			says:   "A recovery sync is needed",
		},
		{
			name:   "a NULL row",
			files:  []string{"shop.csv", table("Orders,NULL\n"), "office.csv", table("Orders,{b5}\n")},
			status: 1,
			stores: []string{"1/Orders empty b1-5", "1/Orders current"},
			rules:  []string{"knowledge.null"},
			says:   "2 stores: 1 empty, 1 current",
		},
		{
			name:   "a NULL row among stores that are equal",
			files:  []string{"all.csv", table("Laptop,{a3 b5}\nShop,NULL\nServer,{b5 a3}\n")},
			status: 1,
			stores: []string{"1/ current", "1/ empty a1-3 b1-5", "1/ current"},
			rules:  []string{"knowledge.null"},
			says:   "3 stores: 1 empty, 2 current",
		},
		{
			name:   "a restored store",
			files:  []string{"shop.csv", table("Orders,{a2 b5}\n"), "office.csv", table("Orders,{b5 a3}\n")},
			status: 1,
			stores: []string{"1/Orders restored a3-3", "1/Orders current"},
			rules:  []string{"knowledge.restored"},
			says:   "2 stores: 1 restored, 1 current",
		},
		{
			name:   "a workbook with a stale copy",
			files:  []string{"all.xlsx", workbookOf("scope_sync_knowledge", "{a1 b1}", "{a3 b4}", "{b5 a3}")},
			status: 1,
			stores: []string{"1/ behind b5-5", "1/ current"},
			rules:  []string{"knowledge.carved"},
			says:   "2 stores: 1 behind, 1 current",
		},
	} {
		t.Run(c.name, func(t *testing.T) {
			folder, args := t.TempDir(), []string{"fsvca", "status"}
			for file := range slices.Chunk(c.files, 2) {
				path := filepath.Join(folder, file[0])
				fixture.Must(0, os.WriteFile(path, []byte(file[1]), 0o666))
				args = append(args, path)
			}
			if r := run(nil, args...); r.status != c.status || !strings.Contains(r.stdout, c.says) {
				t.Errorf("got status %d, want %d and %q:\n%s%s", r.status, c.status, c.says, r.stdout, r.stderr)
			}
			r := run(nil, append(args, "-o", "json")...)
			documents := decodeAll[document[statusOfStores]](t, r.stdout)
			if r.status != c.status || len(documents) != 1 {
				t.Fatalf("got %+v", r)
			}
			if got := documents[0].Data.words(); !slices.Equal(got, c.stores) {
				t.Errorf("got %q, want %q", got, c.stores)
			}
			fixture.WantRules(t, documents[0].Findings, c.rules...)
		})
	}
}

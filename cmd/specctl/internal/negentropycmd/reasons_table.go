package negentropycmd

import (
	"cmp"
	"maps"
	"slices"
	"time"

	"github.com/specctl/specctl/cmd/specctl/internal/show"
	"github.com/specctl/specctl/pkg/formats/nostr/reasons"
	"github.com/specctl/specctl/pkg/render"
)

func reasonTables(p *render.Page, rows []reasonRow) {
	groupTable(p, "By reason", "REASON", rows, func(r reasonRow) string { return string(r.Reason) })
	groupTable(p, "By kind", "KIND AND REASON", rows, func(r reasonRow) string {
		return show.OrNone(r.Kind, show.Number) + ", " + string(r.Reason)
	})
	missing := slices.DeleteFunc(slices.Clone(rows), func(r reasonRow) bool { return r.Reason != reasons.Missing })
	author := func(r reasonRow) string { return *cmp.Or(r.Author, new(show.None)) }
	groupTable(p, "The missing, by author", "AUTHOR", missing, author)
	missingChart(p, missing)
	if p.Full() {
		columns := []render.Column{render.Left("SIDE"), render.Left("REASON"), render.Left("ID")}
		show.Table(p, "", columns, rows, func(r reasonRow) []string {
			return []string{r.Side, string(r.Reason), r.ID.String()}
		})
	} else if len(rows) > 0 {
		p.Section("")
		p.Aside("--full lists every group and every ID.")
	}
}

func groupTable(p *render.Page, heading, column string, rows []reasonRow, groupOf func(reasonRow) string) {
	const mostShown = 8
	counts := map[string]map[string]int{}
	for _, row := range rows {
		if counts[groupOf(row)] == nil {
			counts[groupOf(row)] = map[string]int{}
		}
		counts[groupOf(row)][row.Side]++
	}
	total := func(group string) int { return counts[group]["have"] + counts[group]["need"] }
	largestFirst := func(a, b string) int { return cmp.Or(total(b)-total(a), cmp.Compare(a, b)) }
	groups := slices.SortedFunc(maps.Keys(counts), largestFirst)
	columns := []render.Column{render.Right("HAVE"), render.Right("NEED"), render.Left(column)}
	show.TopRows(p, heading, columns, groups, mostShown, func(group string) []string {
		return []string{show.Number(counts[group]["have"]), show.Number(counts[group]["need"]), group}
	})
}

func missingChart(p *render.Page, missing []reasonRow) {
	const mostBars, width = 10, 30
	var times []uint64
	for _, row := range missing {
		if row.CreatedAt != nil {
			times = append(times, *row.CreatedAt)
		}
	}
	if len(times) == 0 {
		return
	}
	first, last := slices.Min(times), slices.Max(times)
	step := uint64(1)
	for _, factor := range []uint64{60, 10, 6, 6, 4} { // a minute, ten, an hour, six, a day
		if last/step-first/step >= mostBars {
			step *= factor
		}
	}
	for last/step-first/step >= mostBars {
		step *= 2
	}
	counts := make([]int64, last/step-first/step+1)
	for _, t := range times {
		counts[t/step-first/step]++
	}
	var rows [][]string
	for i, count := range counts {
		start := (first/step + uint64(i)) * step
		from := cmp.Or(dateOf(start), show.Number(start))
		rows = append(rows, []string{from, show.Number(count), render.Bar(count, slices.Max(counts), width)})
	}
	columns := []render.Column{render.Left("FROM"), render.Right("EVENTS"), render.Left("")}
	p.Table("The missing, over time", columns, slices.Values(rows))
}

// Timestamps outside these are hardly in seconds.
const year1973, year5138 = 1e8, 1e11

// dateOf returns a timestamp as a date, or "" if it is hardly one in seconds. The protocol gives them no unit.
func dateOf(timestamp uint64) string {
	if timestamp < year1973 || timestamp > year5138 {
		return ""
	}
	return show.Time(time.Unix(int64(timestamp), 0))
}

package hrl

import (
	"cmp"
	"slices"

	"github.com/google/uuid"

	"github.com/specctl/specctl/pkg/formats/wire"
)

// Relation says how a log stands to the one listed before it.
type Relation string

// The relations in a chain. Any but First and Follows is a fault, and so is First for a log that is not listed first.
const (
	First     Relation = "first"
	Follows   Relation = "follows"
	AfterGap  Relation = "gap"
	Forks     Relation = "fork"
	Duplicate Relation = "duplicate"
	InCycle   Relation = "cycle"
)

// A Link is a log in its place in a chain.
type Link struct {
	Log      *Log
	Relation Relation
}

// Chain orders logs by their IDs, oldest first, and reports what keeps them from being one unbroken
// chain. Runs that no IDs connect are ordered by their times of creation.
func Chain(logs []*Log) ([]Link, []wire.Finding) {
	c := newChain(logs)
	return c.links, c.findings
}

func newChain(logs []*Log) *chain {
	logs = slices.Clone(logs)
	slices.SortStableFunc(logs, func(a, b *Log) int {
		return cmp.Or(a.Header.Timestamp.Compare(b.Header.Timestamp), cmp.Compare(a.Name(), b.Name()))
	})
	c := &chain{
		copies: map[uuid.UUID][]*Log{},
		next:   map[uuid.UUID][]*Log{},
		listed: map[*Log]bool{},
		ofDisk: map[uuid.UUID]*Log{},
	}
	var distinct []*Log
	for _, l := range logs {
		h := l.Header
		c.copies[h.UniqueID] = append(c.copies[h.UniqueID], l)
		if len(c.copies[h.UniqueID]) == 1 {
			distinct = append(distinct, l)
			if h.PreviousUniqueID != uuid.Nil {
				c.next[h.PreviousUniqueID] = append(c.next[h.PreviousUniqueID], l)
			}
		}
	}
	for _, l := range distinct {
		if previous := l.Header.PreviousUniqueID; previous == uuid.Nil || c.copies[previous] == nil {
			c.list(l, c.startRun(l))
		}
	}
	for _, l := range distinct {
		if !c.listed[l] {
			c.report(ruleChainCycle, l, previousIDAt, "its previous IDs lead round in a circle, so no log is the oldest")
			c.list(l, InCycle)
		}
	}
	return c
}

type chain struct {
	copies   map[uuid.UUID][]*Log // by their ID
	next     map[uuid.UUID][]*Log // by the ID of the log that they follow
	listed   map[*Log]bool
	ofDisk   map[uuid.UUID]*Log // the last listed with each data-write GUID
	links    []Link
	findings []wire.Finding
}

// startRun relates l, whose previous log is not among those given, to what is listed already.
func (c *chain) startRun(l *Log) Relation {
	if len(c.links) == 0 {
		return First
	} else if c.forks(l) {
		return Forks
	}
	last := c.links[len(c.links)-1].Log
	if disk := l.Header.DataWriteGUID; disk != nil && len(c.ofDisk) > 0 {
		if c.ofDisk[*disk] == nil {
			c.report(ruleOtherChain, l, dataWriteGUIDAt,
				"it starts another chain: it follows none of the logs, and none has its data-write GUID %s", disk)
			return First
		}
		last = c.ofDisk[*disk]
	}
	if previous := l.Header.PreviousUniqueID; previous == uuid.Nil {
		c.report(ruleChainGap, l, previousIDAt, "it follows no log, so it starts a new chain after %s", last.Name())
	} else {
		c.report(ruleChainGap, l, previousIDAt, "it follows log %s, which is missing; the last log before the gap is %s",
			previous, last.Name())
	}
	return AfterGap
}

// forks reports whether an earlier log follows the same log as l does, and records that finding.
func (c *chain) forks(l *Log) bool {
	siblings := c.next[l.Header.PreviousUniqueID]
	if len(siblings) == 0 || siblings[0] == l {
		return false
	}
	c.report(ruleChainFork, l, previousIDAt, "it follows log %s, and so does %s", l.Header.PreviousUniqueID,
		siblings[0].Name())
	return true
}

// list lists l, its copies, and all that follows it.
func (c *chain) list(l *Log, relation Relation) {
	c.listed[l] = true
	if disk := l.Header.DataWriteGUID; disk != nil {
		c.ofDisk[*disk] = l
	}
	c.links = append(c.links, Link{l, relation})
	for _, twin := range c.copies[l.Header.UniqueID][1:] {
		c.report(ruleChainDuplicate, twin, uniqueIDAt, "it has the ID %s, and so does %s", l.Header.UniqueID, l.Name())
		c.links = append(c.links, Link{twin, Duplicate})
	}
	for _, next := range c.next[l.Header.UniqueID] {
		if c.listed[next] {
			continue
		}
		if was, now := l.Header.DataWriteGUID, next.Header.DataWriteGUID; was != nil && now != nil && *was != *now {
			c.report(ruleDataWriteGUID, next, dataWriteGUIDAt,
				"the data-write GUID is %s, but was %s in %s: the disk was opened again in between", now, was,
				l.Name())
		}
		if c.forks(next) {
			c.list(next, Forks)
		} else {
			c.list(next, Follows)
		}
	}
}

// report records a finding about the GUID at offset in l's header.
func (c *chain) report(rule *wire.Rule, l *Log, offset int64, format string, args ...any) {
	f := rule.At(l.options.Start+offset, 16, format, args...)
	f.Source = l.Name()
	c.findings = append(c.findings, f)
}

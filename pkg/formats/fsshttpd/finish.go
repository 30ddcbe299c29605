package fsshttpd

import (
	"slices"
	"strings"

	"github.com/specctl/specctl/pkg/formats/fsshttpb"
	"github.com/specctl/specctl/pkg/formats/wire"
)

// Finish tries the incomplete versions once more, since later messages may have brought what they
// lacked, and returns the findings of all the work.
func (b *Rebuilder) Finish() ([]wire.Finding, error) {
	for _, s := range b.files.stores {
		s.base = nil // it may lack what has come since
	}
	waiting := b.waiting
	b.waiting = nil
	for _, v := range waiting {
		if v.index.IsNull() {
			b.waiting = append(b.waiting, v)
		} else {
			b.follow(v, id{})
		}
	}
	for _, v := range b.waiting {
		b.buildOrReport(v)
	}
	b.reportUnfinished()
	b.waiting, b.assemblies, b.wanted = nil, nil, nil
	var findings []wire.Finding
	for _, source := range b.sources {
		findings = append(findings, wire.From(source, b.traces[source].Findings())...)
	}
	b.Close()
	return findings, b.err
}

func (b *Rebuilder) buildOrReport(v version) {
	missing := []string{"storage index " + v.index.String()}
	if v.index.IsNull() {
		missing = b.build(v)
	}
	switch {
	case len(missing) == 0:
	case v.hasContent:
		b.report(ruleIncomplete, v.place, "a document cannot be completed; missing: %s", strings.Join(missing, ", "))
		v.expectsDocument = false
		for _, revision := range v.fallbacks {
			v.revision = revision
			b.build(v)
		}
	default:
		b.report(ruleNoContent, v.place, "a version is named here, but no input holds its %s", missing[0])
	}
}

// reportUnfinished reports the transfers, fragments and references that nothing has completed.
func (b *Rebuilder) reportUnfinished() {
	for _, s := range b.files.stores {
		if s.partial != nil {
			b.report(ruleIncomplete, *s.partial,
				"a document cannot be completed; missing: the last part of a partial transfer, which names its storage index")
			s.partial = nil
		}
	}
	for _, a := range b.assemblies {
		if !a.done && a.store.elements[a.element] == nil { // a fragment may be sent again once its element is whole
			b.report(ruleFragments, a.place, "the fragments of %s stop at byte %d of %d", a.element, a.firstGap(), a.size)
		}
	}
	reported := map[id]bool{}
	for _, blob := range b.wanted {
		if !reported[blob.id] && !blob.id.IsNull() && blob.store.held(blob.id, fsshttpb.Blob) == nil {
			b.report(ruleIncomplete, blob.place, "an attachment is referred to, but is not there; missing: BLOB %s", blob.id)
			reported[blob.id] = true
		}
	}
}

// Check is [Rebuilder.Add] for validating: it returns at once what is wrong with the files that the
// message completes. That one is incomplete is no fault there, since a message may be a delta.
func (b *Rebuilder) Check(m *fsshttpb.Message, origin Origin) ([]wire.Finding, error) {
	b.isChecking = true
	b.err = b.Add(m, origin)
	for _, v := range b.waiting {
		revision, _ := b.revisionOf(v)
		if revision == nil {
			continue
		}
		a := b.attempt(v, revision, 0)
		b.reportAll(a.faults, v.place)
		if a.lacksObjects {
			b.report(ruleLacking, v.place, "revision %s needs %s, which is not here", revision.Revision.RevisionID, a.missing[0])
		}
	}
	findings := b.traces[origin.Source].Findings()
	b.waiting, b.wanted, b.sources = nil, nil, nil
	clear(b.traces)
	// Validating the message has reported a wrong hash already, and the other notes are about extracting.
	isRedundant := func(f wire.Finding) bool {
		return f.Severity == wire.Note && f.Rule != ruleLacking.Name || f.Rule == ruleElementHash.Name
	}
	return slices.DeleteFunc(findings, isRedundant), b.err
}

package onenotecmd

import (
	"slices"

	"github.com/specctl/specctl/cmd/specctl/internal/command"
	"github.com/specctl/specctl/pkg/formats"
	"github.com/specctl/specctl/pkg/formats/fsshttp"
	"github.com/specctl/specctl/pkg/formats/onenote"
	"github.com/specctl/specctl/pkg/formats/wire"
)

// A sectionView is a section, and how much of it the user has asked for.
type sectionView struct {
	onenote.Member
	format, source     string
	findings           []wire.Finding
	history, halfTyped bool

	// inNotebook is set for a file that was met in a folder or an archive.
	inNotebook bool
	// groups are the folders that lead to it in its notebook. Those from firstNewGroup on have had no heading yet.
	groups        []string
	firstNewGroup int
}

// newSectionView reads the section that a part is, and reports whether it is one.
func newSectionView(env *command.Env, file command.File, part formats.Part, history bool) (sectionView, bool) {
	// The history is read in any case, to say what it holds.
	options := onenote.Options{History: true, VersionContent: history}
	var section *onenote.Section
	switch value := part.Value.(type) {
	case *onenote.File:
		section = value.Read(options)
	case *fsshttp.Payload:
		section = onenote.Read(value.Message, options)
	}
	if section == nil { // it is lost, or cut before its header
		return sectionView{}, false
	}
	findings := slices.Concat(command.WithoutNotes(part.Findings), section.Findings)
	if history {
		findings = append(findings, section.HistoryFindings...)
	}
	return sectionView{
		Member:     onenote.NewMember(pathOf(part.Source), section),
		format:     file.Format,
		source:     part.Source,
		findings:   findings,
		history:    history,
		halfTyped:  env.Flags.Full,
		inNotebook: file.Member,
	}, true
}

// arrange puts the files of notebooks in their order, and gives each the groups below the folder that holds them all.
func arrange(views []sectionView) (arranged []sectionView) {
	if len(views) == 0 {
		return nil
	}
	members := make([]onenote.Member, len(views))
	shared := len(views[0].Groups())
	for i, v := range views {
		members[i] = v.Member
		shared = min(shared, sharedLength(views[0].Groups(), v.Groups()))
	}
	var headed []string // the groups of the last section that had a heading
	for _, i := range onenote.Order(members) {
		v := views[i]
		v.groups = v.Groups()[shared:]
		v.firstNewGroup = sharedLength(headed, v.groups)
		if v.isHeaded() {
			headed = v.groups
		}
		arranged = append(arranged, v)
	}
	return arranged
}

func sharedLength(a, b []string) (n int) {
	for n < len(a) && n < len(b) && a[n] == b[n] {
		n++
	}
	return n
}

// isInBin reports whether the section's pages count as history. One that the user has named is shown as it is.
func (v sectionView) isInBin() bool { return v.inNotebook && v.IsRecycled() }

// isHeaded reports whether the section stands under a heading of its own.
func (v sectionView) isHeaded() bool {
	return v.inNotebook && !v.IsTableOfContents && (v.history || !v.isInBin())
}

func (v sectionView) currentPages() []*onenote.Page {
	if v.isInBin() {
		return nil
	}
	return v.Pages
}

func (v sectionView) formerPages() []*onenote.Page {
	if v.isInBin() {
		return slices.Concat(v.Pages, v.Former)
	}
	return v.Former
}

// shownPages returns the current pages, and with --history the others after them.
func (v sectionView) shownPages() []*onenote.Page {
	if v.history {
		return slices.Concat(v.Pages, v.Former)
	}
	return v.currentPages()
}

// shownTexts leaves out the half-typed states, unless all was asked for.
func (v sectionView) shownTexts(texts []onenote.FormerText) []onenote.FormerText {
	isLeftOut := func(t onenote.FormerText) bool { return t.HalfTyped && !v.halfTyped }
	return slices.DeleteFunc(slices.Clone(texts), isLeftOut)
}

func (v sectionView) recovered() []onenote.RecoveredText {
	isLeftOut := func(t onenote.RecoveredText) bool { return !v.history || t.HalfTyped && !v.halfTyped }
	return slices.DeleteFunc(slices.Clone(v.Recovered), isLeftOut)
}

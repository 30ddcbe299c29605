// Package onenotecmd holds the commands for OneNote files, both those from a desktop and those from OneDrive.
package onenotecmd

import (
	"cmp"
	"fmt"
	"iter"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/specctl/specctl/cmd/specctl/internal/command"
	"github.com/specctl/specctl/cmd/specctl/internal/inventory"
	"github.com/specctl/specctl/cmd/specctl/internal/show"
	"github.com/specctl/specctl/pkg/formats"
	"github.com/specctl/specctl/pkg/formats/fsshttp"
	"github.com/specctl/specctl/pkg/formats/fsshttpb"
	"github.com/specctl/specctl/pkg/formats/onenote"
	"github.com/specctl/specctl/pkg/formats/wire"
)

// The formats of the two containers.
const (
	desktop  = "onenote"
	packaged = "fsshttpb"
)

// Format returns the entry of OneNote in the list of command groups.
func Format() command.Format {
	return command.Format{
		Name:      desktop,
		Command:   newGroup,
		Print:     printDesktop,
		Answer:    PrintPages,
		Shape:     command.ShapeOf(fileData{}, regionRow{}),
		Summarize: summarize,
	}
}

func newGroup(env *command.Env) *cobra.Command {
	return command.Group(desktop, "OneNote sections and notebooks, from a desktop or from OneDrive (MS-ONESTORE, MS-ONE)",
		Pages(desktop)(env), exportCommand(env), decodeCommand(env), validateCommand(env))
}

// eachFile gives use the OneNote files under the paths, in either container.
func eachFile(env *command.Env, paths []string, validate bool, use func(command.File) error) error {
	walker := env.Walker(desktop, packaged)
	walker.Validate = validate
	return env.EachFile(paths, walker, func(file command.File) error {
		head, _, err := file.Input.Head()
		if err != nil {
			return err
		} else if file.Format != desktop && fsshttpb.Detect(head) != fsshttpb.KindOneNote {
			return file.PassOver(fmt.Errorf("this is %s, not a OneNote section; 'specctl inspect' shows what it holds",
				cmp.Or(file.What, "FSSHTTPB")))
		}
		return use(file)
	})
}

// readSection returns the pages of a part, and what is wrong with its container. It returns no section for one that is
// lost, or cut before its header.
func readSection(part formats.Part, options onenote.Options) (*onenote.Section, []wire.Finding) {
	findings := command.WithoutNotes(part.Findings)
	switch value := part.Value.(type) {
	case *onenote.File:
		return value.Read(options), findings
	case *fsshttp.Payload:
		return onenote.Read(value.Message, options), findings
	default:
		return nil, findings
	}
}

// pathOf splits a source into the folders and archives that lead to the file, and its name.
func pathOf(source string) []string {
	isSeparator := func(r rune) bool { return r == '/' || r == '\\' }
	var path []string
	for _, name := range strings.FieldsFunc(source, isSeparator) {
		// An exclamation mark can also be part of a section's name.
		for end := archiveEnd(name); end > 0; end = archiveEnd(name) {
			path, name = append(path, name[:end]), name[end+1:]
		}
		if name != "" && name != "." {
			path = append(path, name)
		}
	}
	if len(path) == 0 {
		return []string{source}
	}
	return path
}

// archiveEnd returns the index of the exclamation mark after the name of an archive, or -1.
func archiveEnd(name string) int {
	for i, r := range name {
		if r != '!' {
			continue
		}
		dot := strings.LastIndexByte(name[:i], '.')
		extensions := []string{".zip", ".tar", ".gz", ".tgz", ".bz2", ".xz"}
		if name[:i] == "-" || dot >= 0 && slices.Contains(extensions, strings.ToLower(name[dot:i])) {
			return i
		}
	}
	return -1
}

func summarize(_ formats.Part, parts iter.Seq[formats.Part]) (summary inventory.Summary) {
	for part := range parts {
		f := part.Value.(*onenote.File)
		summary.Text = "a desktop OneNote " + show.SectionSummary(f.Section())
		if len(f.Stored) > 0 {
			summary.Text += "; " + wire.Count(len(f.Stored), "attachment")
		}
	}
	return summary
}
